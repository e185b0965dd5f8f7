package callbacks

import (
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/store"
)

// A statement carries the plugin's state in one clause, from which no SQL is built.
// Unlike Set values, clauses do not pass to preloads or to queries made in hooks.
// The state is a *scope until the call begins, then a *write or a *read, and a
// *store.Step on the statements that the plugin sends itself.

// noSQL makes a type a clause.Expression.
type noSQL struct{}

func (noSQL) Build(clause.Builder) {}

// scope is what the caller has asked for.
type scope struct {
	noSQL
	options *call.Options
	intent  call.Intent
}

// Use returns db under the options, in place of any earlier ones.
func Use(db *gorm.DB, options *call.Options) *gorm.DB {
	return amend(db, func(s *scope) { s.options = options })
}

// Intend returns db with its next Updates standing for another verb.
func Intend(db *gorm.DB, intent call.Intent) *gorm.DB {
	return amend(db, func(s *scope) { s.intent = intent })
}

// Options returns the options that Use has put on db, or nil.
func Options(db *gorm.DB) *call.Options {
	if s, ok := stateOf(db.Statement).(*scope); ok {
		return s.options
	}
	return nil
}

func amend(db *gorm.DB, change func(*scope)) *gorm.DB {
	// With no arguments, this only gives us a statement that is ours to modify.
	db = db.Clauses()
	var s scope
	if earlier, ok := stateOf(db.Statement).(*scope); ok {
		s = *earlier
	}
	change(&s)
	setState(db.Statement, &s)
	return db
}

// stateOf returns nil for a running state that stmt has only as a clone of another.
func stateOf(stmt *gorm.Statement) clause.Expression {
	state := stmt.Clauses[store.Marker].Expression
	if running, ok := state.(interface{ Owns(*gorm.Statement) bool }); ok && !running.Owns(stmt) {
		return nil
	}
	return state
}

func setState(stmt *gorm.Statement, state clause.Expression) {
	stmt.Clauses[store.Marker] = clause.Clause{Expression: state}
}

// running is what a write and a read have in common.
type running struct {
	noSQL
	*call.Call
	given *call.Options // by the caller's scope, or nil
}

// Owns tells the call's statement from a clone that a hook made of it.
func (r *running) Owns(stmt *gorm.Statement) bool { return r.DB.Statement == stmt }

// release leaves the statement as the caller made it, for the next call on it.
func (r *running) release() {
	if delete(r.DB.Statement.Clauses, store.Marker); r.given != nil {
		setState(r.DB.Statement, &scope{options: r.given})
	}
}

// resolve returns the scope's own options, and those that apply to the call.
func (r *registry) resolve(state clause.Expression) (given, effective *call.Options, intent call.Intent) {
	if s, ok := state.(*scope); ok {
		given, intent = s.options, s.intent
	}
	if effective = given; effective == nil {
		effective = r.Default
	}
	if intent != call.AsCalled && (effective == nil || effective.Mode == call.Stock || given == nil && effective.Mode == call.Disabled) {
		effective = &call.Options{Mode: call.Aggregate}
	}
	if effective != nil && effective.Mode == call.Stock {
		effective = nil
	}
	return given, effective, intent
}

func (r *registry) newCall(db *gorm.DB, options *call.Options) *call.Call {
	return &call.Call{
		Options: options, Session: store.NewSession(db, r.driver),
		DB: db, MaxDepth: r.MaxDepth, Transaction: store.TransactionOf(db),
	}
}

// fail is AddError without the translation, which would replace an error that
// already names its place and wraps the translated cause.
func fail(db *gorm.DB, err error) {
	if err == nil {
		return
	}
	config := db.Config
	untranslated := *config
	untranslated.TranslateError = false
	db.Config, db.Error = &untranslated, nil
	_ = db.AddError(err)
	db.Config = config
}
