package store

import (
	"database/sql"
	"hash/crc32"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Conditions returns the conditions of the call, as it has them now.
func (s *Session) Conditions() []clause.Expression {
	call := s.call.Statement
	conditions := ConditionsOf(call)
	from, _ := call.Clauses["FROM"].Expression.(clause.From)
	if len(from.Tables) > 0 && updates.runs(call) && slices.Contains(call.BuildClauses, "FROM") {
		return []clause.Expression{joinedConditions{from, conditions}}
	}
	return conditions
}

// joinedConditions are those of an UPDATE whose FROM brings in other tables. As a
// subquery they fit any statement, and find no root twice.
type joinedConditions struct {
	from       clause.From
	conditions []clause.Expression
}

// Build implements clause.Expression.
func (j joinedConditions) Build(builder clause.Builder) {
	if len(j.conditions) == 0 {
		gorm.Expr("EXISTS (SELECT 1 ?)", j.from).Build(builder)
		return
	}
	gorm.Expr("EXISTS (SELECT 1 ? WHERE ?)", j.from, grouped(j.conditions)[0]).Build(builder)
}

func soleJoin(conditions []clause.Expression) (joined joinedConditions, ok bool) {
	if len(conditions) == 1 {
		joined, ok = conditions[0].(joinedConditions)
	}
	return joined, ok
}

// ConditionsOf returns the conditions of a statement.
func ConditionsOf(stmt *gorm.Statement) []clause.Expression {
	switch where := stmt.Clauses["WHERE"].Expression.(type) {
	case nil:
		return nil
	case clause.Where:
		return where.Exprs
	default:
		return []clause.Expression{where}
	}
}

// Guarded reports whether the call limits which roots it applies to.
func (s *Session) Guarded() bool {
	return len(s.Conditions()) > 0 || len(s.call.Statement.Joins) > 0
}

// LimitsRoots reports whether the call has joins or a limit, which GORM's own
// DELETE would ignore.
func (s *Session) LimitsRoots() bool {
	_, limited := s.call.Statement.Clauses["LIMIT"]
	return limited || len(s.call.Statement.Joins) > 0
}

// guard gives stmt the call's joins, and returns its conditions. A limit applies too,
// but not to roots that are named by key: there it is left over from paging.
func (s *Session) guard(stmt *gorm.Statement, byKey bool) []clause.Expression {
	call := s.call.Statement
	stmt.Joins = call.Joins
	if limit, ok := call.Clauses["LIMIT"]; ok && !byKey {
		stmt.Clauses["LIMIT"] = limit
		if order, ok := call.Clauses["ORDER BY"].Expression.(clause.OrderBy); ok {
			order.Columns = slices.Clip(order.Columns)
			stmt.AddClause(order)
		}
	}
	return grouped(s.Conditions())
}

// guardParams is the room to leave for the call's conditions, whose parameters
// cannot be counted without building them.
func (s *Session) guardParams() int {
	if s.Guarded() {
		return s.maxParams / 2
	}
	return 0
}

// grouped puts conditions in parentheses, so that an OR among them cannot widen
// what they are joined to.
func grouped(conditions []clause.Expression) []clause.Expression {
	if len(conditions) == 0 {
		return nil
	}
	return []clause.Expression{expression(func(stmt *gorm.Statement) {
		write(stmt, "(")
		clause.Where{Exprs: slices.Clone(conditions)}.Build(stmt)
		write(stmt, ")")
	})}
}

// AwaitTurn waits for the transactions in which a call with the same conditions on the same table
// has done so. Unlike row locks it also works where no row meets them yet.
func (s *Session) AwaitTurn() error {
	if s.Dialect.TurnQuery == "" {
		return nil
	}
	stmt := &gorm.Statement{DB: s.call, Table: s.call.Statement.Table, Schema: s.call.Statement.Schema}
	clause.Where{Exprs: slices.Clone(ConditionsOf(s.call.Statement))}.Build(stmt)
	name := stmt.Table + " " + s.call.Explain(stmt.SQL.String(), stmt.Vars...)
	return ask(s.call.Statement, func(*sql.Rows) error { return nil }, s.Dialect.TurnQuery, int64(crc32.ChecksumIEEE([]byte(name))>>1))
}
