package store

import (
	"reflect"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// chain is one of GORM's chains of callbacks for writing.
type chain struct {
	verb    string
	execute func(*gorm.DB) *gorm.DB
	handler func(*Driver) Handler
}

var (
	inserts = chain{
		"INSERT", func(db *gorm.DB) *gorm.DB { return db.Callback().Create().Execute(db) },
		func(d *Driver) Handler { return d.Create },
	}
	updates = chain{
		"UPDATE", func(db *gorm.DB) *gorm.DB { return db.Callback().Update().Execute(db) },
		func(d *Driver) Handler { return d.Update },
	}
	deletes = chain{
		"DELETE", func(db *gorm.DB) *gorm.DB { return db.Callback().Delete().Execute(db) },
		func(d *Driver) Handler { return d.Delete },
	}
)

// runs reports whether stmt is passing through the chain.
func (c chain) runs(stmt *gorm.Statement) bool {
	return len(stmt.BuildClauses) > 0 && stmt.BuildClauses[0] == c.verb
}

// execute sends a step on t through the chain, or as the call's own if it can be that.
func (s *Session) execute(db *gorm.DB, t *model.Table, c chain, own bool) {
	stmt, call := db.Statement, s.call.Statement
	if !own || t.Schema != call.Schema || !c.runs(call) || call.SQL.Len() > 0 {
		c.execute(db)
		s.redirected = s.redirected || tableOf(stmt, t) != s.nameOf(t)
		return
	}

	// The caller's conditions have chosen the roots. Those of other plugins are meant for this statement.
	if all := ConditionsOf(call); len(all) > s.callersConditions {
		stmt.AddClause(clause.Where{Exprs: grouped(all[s.callersConditions:])})
	}
	if stmt.Model == nil {
		stmt.Model = stmt.Dest
	}
	stmt.Schema, stmt.BuildClauses, stmt.ReflectValue = t.Schema, call.BuildClauses, reflect.ValueOf(stmt.Model).Elem()
	stmt.Clauses[Marker].Expression.(*Step).Send(db, c.handler(s.driver))
	write(call, stmt.SQL.String())
	call.Vars = stmt.Vars
}
