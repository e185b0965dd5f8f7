package callbacks

import (
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// A statement carries the plugin's state in one clause, from which no SQL is built.
// Unlike Set values, clauses do not pass to preloads or to queries made in hooks.
// The state is a *scope until the call begins, then a *write or a *read, and a
// *store.Step on the statements that the plugin sends itself.

// noSQL makes a type a clause.Expression.
type noSQL struct{}

func (noSQL) Build(clause.Builder) {}

// scope is what the caller has asked for. Clones of a statement share it, so it is
// replaced, never changed.
type scope struct {
	noSQL
	options *call.Options
	// base is the options of the Repository that makes the call, or nil.
	base   *call.Options
	intent call.Intent
	// turn is the place of options among the scopes, while GORM is running those.
	turn *turn
	// origin is that of the call that has begun on the statement, and not succeeded.
	origin *origin
}

// Use returns db under the options, in place of those of any earlier scope.
//
// It is not for applications, which use the scopes of package cascade.
func Use(db *gorm.DB, options *call.Options) *gorm.DB {
	// With no arguments, this only gives us a statement that is ours to modify.
	db = db.Clauses()
	if _, looking := stateOf(db.Statement).(*lookahead); looking {
		return db
	}
	s := scopeOf(db.Statement)
	if s.turn != nil && !s.turn.hasPassed(db) {
		s.keepPreview(options)
		return s.putOn(db)
	}

	earlier := s.options
	switch s.options, s.turn = options, new(turn); {
	case options.Repository:
		s.base = options
	case s.base != nil && (options.Mode == call.Stock || options.Mode == call.Disabled):
		s.options = &call.Options{Mode: call.Aggregate, Invalid: fault.At(fault.ErrInvalidValue, "Repository.Scopes", "a Repository cannot work under Stock or Disable; make that call on the gorm.DB")}
	case s.base != nil:
		s.options = s.base.With(options)
	}
	s.keepPreview(earlier)
	return s.putOn(db).Scopes(s.turn.marker(maxNesting))
}

// keepPreview sees to it that a Repository, whose scope the caller does not see, turns no
// preview into a write by overruling it.
func (s *scope) keepPreview(overruled *call.Options) {
	if s.base != nil && overruled != nil && overruled.Preview && !s.options.Preview {
		s.options = s.options.With(&call.Options{Mode: s.options.Mode, Preview: true, Report: overruled.Report})
	}
}

// Intend returns db with its next write standing for another verb.
//
// It is not for applications, which use cascade.Restore and cascade.Repository.
func Intend(db *gorm.DB, intent call.Intent) *gorm.DB {
	db = db.Clauses()
	s := scopeOf(db.Statement)
	s.intent, s.origin = intent, nil
	return s.putOn(db)
}

// Options returns the options that Use has put on db, or nil.
//
// It is not for applications.
func Options(db *gorm.DB) *call.Options { return scopeOf(db.Statement).options }

// scopeOf returns a copy of the statement's scope, or the zero scope.
func scopeOf(stmt *gorm.Statement) scope {
	if s, ok := stateOf(stmt).(*scope); ok {
		return *s
	}
	return scope{}
}

func (s scope) putOn(db *gorm.DB) *gorm.DB {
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
	delete(r.DB.Statement.Clauses, store.Marker)
	if r.given != nil {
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
	_ = db.AddError(fault.MarkTransient(err))
	db.Config = config
}
