// Package store sends the statements of one call. It reads and writes many rows
// at a time, splits what does not fit, and passes every statement through GORM's
// callback chain, where loggers and other plugins see it.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"maps"
	"strings"
	"sync"
	"sync/atomic"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Marker is the name of the clause through which the plugin's callbacks
// recognise a statement. No SQL is built from it.
const Marker = "cascade"

// Handler is the callback that sent a chain's statements before the plugin
// wrapped it.
type Handler struct {
	Send func(*gorm.DB)
	// Stock says that it is GORM's own, so that a faster equivalent may stand in.
	// One that a driver or another plugin put there is always called.
	Stock bool
}

// Step marks a statement of the plugin's own. The callbacks hand it back at the
// point of the chain where GORM would send it.
type Step struct {
	stmt *gorm.Statement
	send func(*gorm.DB, Handler)
}

// Build implements clause.Expression.
func (*Step) Build(clause.Builder) {}

// Owns tells the step's statement from a clone that some callback made of it.
func (s *Step) Owns(stmt *gorm.Statement) bool { return s.stmt == stmt }

// Send sends the statement.
func (s *Step) Send(db *gorm.DB, handler Handler) {
	if db.Error == nil {
		s.send(db, handler)
	}
}

// Driver is what a Session has to know of the database that the plugin is on.
type Driver struct {
	// Create, Update and Delete are the handlers of those chains.
	Create, Update, Delete Handler
	// MaxParams overrides the dialect's, unless it is 0.
	MaxParams int
	// JSONTable is what FindJSONTable has returned.
	JSONTable string

	habits   atomic.Pointer[dialect.TimeHabits] // nil until a comparison needs them
	complete sync.Map                           // placedModel to whether the table has all the model's columns
	bound    sync.Map                           // each *model.Table or jointKind whose reads need parameters; see readsAsText
	refused  sync.Map                           // jointKind to the time.Time at which it could not be done
	large    largeQueries
	prepared preparedWrites
}

// Session sends statements on behalf of one call, on the call's connection.
type Session struct {
	Dialect *dialect.Dialect
	// LockReads makes every read a locking one; see Dialect.StaleReads.
	LockReads bool
	// NothingToMerge spares the server the question of which writes may go as one statement.
	NothingToMerge bool
	// Hints are the caller's comments and index hints, for each statement on the roots' table.
	Hints map[string]clause.Clause

	call      *gorm.DB
	base      *gorm.DB
	driver    *Driver
	maxParams int
	// pool is where the call has begun its own transaction, if it may use prepared statements there.
	pool *sql.DB
	// callersConditions counts the conditions that the call had when it began.
	callersConditions int
	// reading says that a result is open.
	reading bool
	// failure is the error of a question that had no caller to return it to.
	failure error
	// vetoes holds the errors with which callbacks stopped parts of a joint read.
	vetoes map[*model.Table]error

	tree      *model.Tree
	names     []string                 // of the tree's tables
	sights    map[*model.Table][]sight // by Column.Index
	added     map[*model.Table][]clause.Expression
	described map[*model.Table]bool
	catalog   map[string]map[string]string // table to column to type
	planMode  string                       // PostgreSQL's plan_cache_mode, once asked for
	keyStep   int64                        // between generated keys, once asked for
	survey    string                       // of names, once asked for; see Dialect.MergeSurvey
	// redirected says that a plugin has sent a write to a table which the survey does not cover.
	redirected bool
	// triggers is the answer to the TriggersQuery, once it has been asked.
	triggers sql.NullBool

	// pause holds the running statement back for its wave. It is nil if that has been done, or is not to be.
	pause func(*built) bool
}

// NewSession returns a Session for the call.
func NewSession(call *gorm.DB, driver *Driver) *Session {
	d := dialect.Of(call)
	limit := cmp.Or(driver.MaxParams, d.MaxParams)
	// Other plugins add conditions and columns of their own.
	const maxHeadroom = 500
	return &Session{
		Dialect: d, call: call, driver: driver, maxParams: limit - min(limit/10, maxHeadroom),
		callersConditions: len(ConditionsOf(call.Statement)),
	}
}

// TransactionOf returns the transaction that db runs in, or nil.
func TransactionOf(db *gorm.DB) gorm.ConnPool {
	switch pool := db.Statement.ConnPool.(type) {
	case *gorm.PreparedStmtTX:
		// The wrapper differs from session to session, and cannot set savepoints.
		tx := pool.Tx
		for wrapped, ok := tx.(*gorm.PreparedStmtTX); ok; wrapped, ok = tx.(*gorm.PreparedStmtTX) {
			tx = wrapped.Tx
		}
		return tx
	case gorm.TxCommitter:
		return db.Statement.ConnPool
	default:
		return nil
	}
}

// Context returns the call's context.
func (s *Session) Context() context.Context { return s.call.Statement.Context }

// Statement returns a new statement on t that has the call's connection, context
// and Set values, but none of its conditions.
func (s *Session) Statement(t *model.Table) *gorm.DB {
	if s.base == nil {
		s.base = s.call.Session(&gorm.Session{NewDB: true})
	}
	db, call := s.base.Model(nil), s.call.Statement
	CopySettings(db.Statement, call)
	for name, c := range call.Clauses {
		// A plugin's own clause, such as the one that chooses dbresolver's database.
		if strings.Contains(name, ":") {
			db.Statement.Clauses[name] = c
		}
	}
	if t.Schema == call.Schema && !TableIsQuery(call) {
		db.Statement.Table, db.Statement.TableExpr = call.Table, call.TableExpr
		maps.Copy(db.Statement.Clauses, s.Hints)
	}
	return db
}

// SavesListSetting is what GORM's Save sets for its own INSERT of a slice.
const SavesListSetting = "gorm:update_track_time"

// CopySettings passes on the Set values of a call.
func CopySettings(to, call *gorm.Statement) {
	call.Settings.Range(func(key, setting any) bool {
		if key != SavesListSetting {
			to.Settings.Store(key, setting)
		}
		return true
	})
}

// step returns a Statement that is marked as the plugin's own.
func (s *Session) step(t *model.Table, unscoped bool, send func(*gorm.DB, Handler)) *gorm.DB {
	db := s.Statement(t)
	db.Statement.Unscoped = unscoped
	restart(db.Statement, db.Statement.Vars)
	db.Statement.Clauses[Marker] = clause.Clause{Expression: &Step{db.Statement, send}}
	return db
}

// addError records a statement's error, which GORM translates if it is told to.
func addError(db *gorm.DB, err error) {
	if db.Error == nil {
		_ = db.AddError(err)
	}
}
