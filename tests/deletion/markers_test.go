package deletion_test

import (
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"
)

// These soft-delete fields are known to GORM by their clause interfaces alone, as
// those of gorm.io/plugin/soft_delete are. Zero marks a live row.

// flag is 1 in a deleted row.
type flag uint8

// seconds, millis and nanos hold the Unix time of the delete.
type (
	seconds int64
	millis  int64
	nanos   int64
)

// datedFlag is a flag that puts the time in the column removed_at.
type datedFlag uint8

func (flag) QueryClauses(f *schema.Field) []clause.Interface      { return onlyLive(f) }
func (seconds) QueryClauses(f *schema.Field) []clause.Interface   { return onlyLive(f) }
func (millis) QueryClauses(f *schema.Field) []clause.Interface    { return onlyLive(f) }
func (nanos) QueryClauses(f *schema.Field) []clause.Interface     { return onlyLive(f) }
func (datedFlag) QueryClauses(f *schema.Field) []clause.Interface { return onlyLive(f) }

func (flag) UpdateClauses(f *schema.Field) []clause.Interface      { return onlyLive(f) }
func (seconds) UpdateClauses(f *schema.Field) []clause.Interface   { return onlyLive(f) }
func (millis) UpdateClauses(f *schema.Field) []clause.Interface    { return onlyLive(f) }
func (nanos) UpdateClauses(f *schema.Field) []clause.Interface     { return onlyLive(f) }
func (datedFlag) UpdateClauses(f *schema.Field) []clause.Interface { return onlyLive(f) }

func (flag) DeleteClauses(f *schema.Field) []clause.Interface {
	return markInstead(f, func(time.Time) int64 { return 1 }, "")
}

func (seconds) DeleteClauses(f *schema.Field) []clause.Interface {
	return markInstead(f, time.Time.Unix, "")
}

func (millis) DeleteClauses(f *schema.Field) []clause.Interface {
	return markInstead(f, time.Time.UnixMilli, "")
}

func (nanos) DeleteClauses(f *schema.Field) []clause.Interface {
	return markInstead(f, time.Time.UnixNano, "")
}

func (datedFlag) DeleteClauses(f *schema.Field) []clause.Interface {
	return markInstead(f, func(time.Time) int64 { return 1 }, "removed_at")
}

// modifier is a clause that only changes the statement that it is added to.
type modifier func(*gorm.Statement)

func (modifier) Name() string                           { return "" }
func (modifier) Build(clause.Builder)                   {}
func (modifier) MergeClause(*clause.Clause)             {}
func (m modifier) ModifyStatement(stmt *gorm.Statement) { m(stmt) }

func onlyLive(f *schema.Field) []clause.Interface {
	return []clause.Interface{modifier(func(stmt *gorm.Statement) {
		// GORM's guard against missing conditions knows this name.
		const applied = "soft_delete_enabled"
		if _, done := stmt.Clauses[applied]; done || stmt.Unscoped {
			return
		}
		stmt.Clauses[applied] = clause.Clause{}
		column := clause.Column{Table: clause.CurrentTable, Name: f.DBName}
		stmt.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: column, Value: 0}}})
	})}
}

// markInstead turns a DELETE into an UPDATE of f, and of timeColumn if it is given.
func markInstead(f *schema.Field, mark func(time.Time) int64, timeColumn string) []clause.Interface {
	return []clause.Interface{modifier(func(stmt *gorm.Statement) {
		if stmt.SQL.Len() > 0 || stmt.Unscoped {
			return
		}
		now := stmt.NowFunc()
		set := map[string]any{f.DBName: mark(now)}
		if timeColumn != "" {
			set[timeColumn] = now
		}
		stmt.AddClause(clause.Assignments(set))
		for column, value := range set {
			stmt.SetColumn(column, value, true)
		}
		_, keys := schema.GetIdentityFieldValuesMap(stmt.Context, stmt.ReflectValue, stmt.Schema.PrimaryFields)
		if column, values := schema.ToQueryValues(stmt.Table, stmt.Schema.PrimaryFieldDBNames, keys); len(values) > 0 {
			stmt.AddClause(clause.Where{Exprs: []clause.Expression{clause.IN{Column: column, Values: values}}})
		}
		stmt.AddClause(onlyLive(f)[0])
		stmt.AddClauseIfNotExists(clause.Update{})
		stmt.Build(stmt.DB.Callback().Update().Clauses...)
	})}
}
