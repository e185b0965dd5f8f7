package store

import (
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Assignment describes an UPDATE that gives all its rows the same values.
type Assignment struct {
	Table *model.Table
	Filter
	// Set maps column names to arguments or expressions.
	Set      map[string]any
	Unscoped bool
	// Where holds further conditions.
	Where []clause.Expression
	// Rows are the structs of the rows, if there are any, for plugins to see.
	Rows []reflect.Value
	// OwnStatement is as in Insertion.
	OwnStatement bool
}

func (a *Assignment) statements(s *Session) (statements []statement, err error) {
	for where := range s.conditions(a.Filter, len(a.Set)) {
		statements = append(statements, statement{a.Table, a.Keys.Len(), func() (int64, error) {
			return s.update(a, where, nil, a.OwnStatement && len(statements) == 1)
		}})
	}
	return statements, nil
}

// IsSQL reports whether an argument of Set is an expression rather than a value.
func IsSQL(arg any) bool {
	switch arg.(type) {
	case clause.Expression, []any, *gorm.DB:
		return true
	default:
		return false
	}
}

// AddedConditions returns those that other plugins gave the last UPDATE of t.
func (s *Session) AddedConditions(t *model.Table) []clause.Expression { return s.added[t] }

// Increment returns an expression that adds one to c.
func Increment(c *model.Column) clause.Expr { return gorm.Expr("COALESCE(?, 0) + 1", qualified(c)) }

// Unversioned returns the condition that c has never been incremented.
func Unversioned(c *model.Column) clause.Expr { return gorm.Expr("COALESCE(?, 0) = 0", qualified(c)) }

// Defaults returns, for Assignment.Set, the columns at their defaults.
func (s *Session) Defaults(t *model.Table, columns model.Columns) (map[string]any, error) {
	expressions, err := s.defaults(t, columns)
	set := map[string]any{}
	for i, sql := range expressions {
		set[columns[i].DBName] = clause.Expr{SQL: sql}
	}
	return set, err
}

// update sends one statement in the form of Updates(map), which is the form in
// which a plugin's SetColumn reaches every row.
func (s *Session) update(a *Assignment, where []clause.Expression, from clause.Expression, own bool) (int64, error) {
	t := a.Table
	set := maps.Clone(a.Set)
	managed, ours := len(t.Managed()) > 0, 0
	db := s.step(t, a.Unscoped, func(db *gorm.DB, handler Handler) {
		stmt := db.Statement
		s.adoptPluginColumns(a, set)
		if all := ConditionsOf(stmt); len(all) > ours {
			if s.added == nil {
				s.added = map[*model.Table][]clause.Expression{}
			}
			s.added[t] = slices.Clone(all[ours:])
		}
		if _, returning := stmt.Clauses["RETURNING"]; !managed || len(a.Rows) != 1 {
			// Otherwise GORM would add the structs' keys as a second condition, and
			// try to store expressions in their fields.
			seen := stmt.ReflectValue
			defer func() { stmt.ReflectValue = seen }()
			stmt.ReflectValue = reflect.Zero(t.ModelType)
			if returning {
				stmt.ReflectValue = t.New()
			}
		}
		s.handOver(db, handler)
	})

	stmt := db.Statement
	stmt.Dest = set
	switch len(a.Rows) {
	case 0:
		stmt.Model = t.New().Addr().Interface()
	case 1:
		stmt.Model = a.Rows[0].Addr().Interface()
	default:
		stmt.Model = PointersTo(t, a.Rows).Interface()
	}
	// Whether an update moves these is for the caller to say.
	stmt.Omits = t.Touched.Where(func(c *model.Column) bool { return set[c.DBName] == nil }).Names()
	conditions := a.Where
	if joined, ok := soleJoin(conditions); ok && from == nil {
		// The values may read those tables too.
		from, conditions = joined.from, joined.conditions
	}
	stmt.AddClause(clause.Where{Exprs: append(where, grouped(conditions)...)})
	ours = len(ConditionsOf(stmt))
	if from != nil {
		stmt.Clauses["FROM"] = clause.Clause{Name: "FROM", Expression: from}
	}
	s.execute(db, t, updates, own)
	return db.RowsAffected, db.Error
}

// adoptPluginColumns lets what a plugin added to set replace our own value for
// the column, and stores it in the structs as GORM would.
func (s *Session) adoptPluginColumns(a *Assignment, set map[string]any) {
	for name, arg := range set {
		field := a.Table.LookUpField(name)
		if _, ours := a.Set[name]; ours || field == nil {
			continue
		}
		if name != field.DBName {
			delete(set, field.DBName)
		}
		if _, isSQL := arg.(clause.Expression); isSQL {
			continue
		}
		for _, row := range a.Rows {
			// As in GORM, a value that the field cannot take is still written.
			_ = field.Set(s.Context(), row, arg)
		}
	}
}
