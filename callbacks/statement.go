package callbacks

import (
	"maps"

	"gorm.io/gorm"
)

// checkpoint notes the fields of a statement that a run of its callbacks may change, and
// returns a function that puts them back.
func checkpoint(stmt *gorm.Statement) (restore func()) {
	was := &gorm.Statement{
		DB: stmt.DB, ConnPool: stmt.ConnPool, Context: stmt.Context, Table: stmt.Table, TableExpr: stmt.TableExpr,
		Model: stmt.Model, Dest: stmt.Dest, ReflectValue: stmt.ReflectValue, Unscoped: stmt.Unscoped, SkipHooks: stmt.SkipHooks,
		Clauses: maps.Clone(stmt.Clauses), BuildClauses: stmt.BuildClauses, Selects: stmt.Selects, Omits: stmt.Omits,
		Joins: stmt.Joins, Preloads: stmt.Preloads, Vars: stmt.Vars,
	}
	sql := stmt.SQL.String()
	if stmt.Result != nil {
		result := *stmt.Result
		was.Result = &result
	}
	return func() {
		if was.Result != nil {
			*stmt.Result = *was.Result
		}
		stmt.DB, stmt.ConnPool, stmt.Context, stmt.Table, stmt.TableExpr = was.DB, was.ConnPool, was.Context, was.Table, was.TableExpr
		stmt.Model, stmt.Dest, stmt.ReflectValue, stmt.Unscoped, stmt.SkipHooks = was.Model, was.Dest, was.ReflectValue, was.Unscoped, was.SkipHooks
		stmt.Clauses, stmt.BuildClauses, stmt.Selects, stmt.Omits = maps.Clone(was.Clauses), was.BuildClauses, was.Selects, was.Omits
		stmt.Joins, stmt.Preloads, stmt.Vars = was.Joins, was.Preloads, was.Vars
		stmt.SQL.Reset()
		stmt.SQL.WriteString(sql)
	}
}
