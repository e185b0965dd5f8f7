package cascade

import (
	"context"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/callbacks"
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// session applies the scopes at once, so that their order comes before the one that
// First adds.
func (r *Repository[T]) session(ctx context.Context) (*gorm.DB, error) {
	if _, err := r.tree(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(r.scopes, func(scope func(*gorm.DB) *gorm.DB) bool { return scope == nil }) {
		return nil, fault.At(ErrInvalidValue, "Scopes", "a scope is nil; leave it out")
	}
	db := fork(ctx, r.db)
	if r.tx != nil {
		join(db, r.tx, new(T))
	}
	// GORM would split a Create into several transactions; the plugin splits within one.
	db.CreateBatchSize = 0
	db = callbacks.Use(db, r.options)
	for _, scope := range r.scopes {
		// A scope may return a handle that has nothing of the one it was given.
		if db = scope(db); callbacks.Options(db) == nil {
			db = callbacks.Use(db, r.options)
		}
	}
	return db, nil
}

// fork returns a handle with a copy of what a call on db would start from. Session alone
// would give a hook's handle the table and the conditions of the call that runs the hook.
func fork(ctx context.Context, db *gorm.DB) *gorm.DB {
	return db.Clauses().Session(&gorm.Session{Context: ctx, Initialized: true})
}

// join moves db into the transaction, and adds what the caller has set on that.
func join(db, tx *gorm.DB, root any) {
	copySettings(db.Statement, tx.Statement) // a hook's handle shows them, but would not pass them on
	tx = runScopes(fork(db.Statement.Context, tx).Model(root))
	if options := callbacks.Options(tx); options != nil && options.Preview {
		callbacks.Use(db, options)
	}
	if call.Auditing(tx) {
		call.MarkAuditing(db)
	}
	db.Statement.ConnPool = tx.Statement.ConnPool
	db.Logger, db.DryRun = tx.Logger, db.DryRun || tx.DryRun
	db.DisableNestedTransaction = db.DisableNestedTransaction || tx.DisableNestedTransaction
	db.Statement.Unscoped = db.Statement.Unscoped || tx.Statement.Unscoped
	db.Statement.SkipHooks = db.Statement.SkipHooks || tx.Statement.SkipHooks
	if db.Error == nil {
		db.Error = tx.Error
	}
	if conditions := store.ConditionsOf(tx.Statement); len(conditions) > 0 {
		db.Statement.AddClause(clause.Where{Exprs: []clause.Expression{clause.And(conditions...)}})
	}
	// With a Schema, the statement is that of a call which has run, and its clauses are GORM's.
	if tx.Statement.Schema == nil {
		inherit(db.Statement, tx.Statement)
	}
	copySettings(db.Statement, tx.Statement)
}

func copySettings(to, from *gorm.Statement) {
	from.Settings.Range(func(key, setting any) bool {
		to.Settings.Store(key, setting)
		return true
	})
}

// inherit gives stmt what the transaction's statement says and it does not, such as a lock.
func inherit(stmt, tx *gorm.Statement) {
	for name, c := range tx.Clauses {
		if _, own := stmt.Clauses[name]; !own && name != store.Marker {
			stmt.Clauses[name] = c
		}
	}
	for name, conds := range tx.Preloads {
		if _, own := stmt.Preloads[name]; !own {
			stmt.Preload(name, conds...)
		}
	}
	stmt.Omits = slices.Concat(stmt.Omits, tx.Omits)
	if len(stmt.Selects) == 0 {
		stmt.Selects, stmt.Distinct = slices.Clip(tx.Selects), stmt.Distinct || tx.Distinct
	}
	if len(stmt.Joins) == 0 {
		stmt.Joins = slices.Clip(tx.Joins)
	}
	if stmt.TableExpr == nil && tx.TableExpr != nil {
		stmt.Table, stmt.TableExpr = tx.Table, tx.TableExpr
	}
}

// runScopes runs the scopes that wait on db, and returns the handle that they leave.
func runScopes(db *gorm.DB) *gorm.DB {
	// GORM runs scopes in rounds, one for each level of nesting, and any may return another
	// handle. This one comes last in each round.
	const maxNesting = 8
	var (
		rounds int
		follow func(*gorm.DB) *gorm.DB
	)
	follow = func(latest *gorm.DB) *gorm.DB {
		db = latest.Clauses()
		rounds++
		if rounds < maxNesting {
			db = db.Scopes(follow)
		}
		return db
	}
	// Of GORM's methods, only Migrator runs them and sends nothing.
	db.Scopes(follow).Migrator()
	return db
}
