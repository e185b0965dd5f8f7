package callbacks

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/memento"
	"github.com/gorm-cascade/cascade/internal/store"
)

// markingTransient has the errors of a scoped query's own statement match ErrTransient.
func (r *registry) markingTransient(stock func(*gorm.DB)) func(*gorm.DB) {
	return func(db *gorm.DB) {
		stock(db)
		if db.Error == nil {
			return
		}
		state := stateOf(db.Statement)
		if _, own := state.(*store.Step); own {
			return
		}
		if _, options, _ := r.resolve(state); options != nil && !originOfCall().internal {
			fail(db, db.Error)
		}
	}
}

// attemptClause is the name under which a statement carries its attempt.
const attemptClause = "cascade_attempt"

// attempt is what it takes to make a call again. The whole chain is run anew, so that what
// other plugins wrote in the transaction is written again too.
type attempt struct {
	noSQL
	stmt    *gorm.Statement
	restore func()
	value   *memento.Memento
	// retrying says that the outermost run of the chain has taken charge.
	retrying bool
}

func (r *registry) addRetries(db *gorm.DB) error {
	if r.Retries == 0 {
		return nil
	}
	add := func(first, last registrar, execute func(*gorm.DB) *gorm.DB) error {
		return errors.Join(first("cascade:attempt", r.noteAttempt), last("cascade:retry", func(db *gorm.DB) { r.retry(db, execute) }))
	}
	create, query, update, remove := db.Callback().Create(), db.Callback().Query(), db.Callback().Update(), db.Callback().Delete()
	return errors.Join(
		add(create.Before("*").Register, create.After("*").Register, create.Execute),
		add(query.Before("*").Register, query.After("*").Register, query.Execute),
		add(update.Before("*").Register, update.After("*").Register, update.Execute),
		add(remove.Before("*").Register, remove.After("*").Register, remove.Execute),
	)
}

func attemptOf(stmt *gorm.Statement) *attempt {
	if a, ok := stmt.Clauses[attemptClause].Expression.(*attempt); ok && a.stmt == stmt {
		return a
	}
	return nil
}

// forgetAttempt rules out a retry, as it must once the call has committed.
func forgetAttempt(stmt *gorm.Statement) { delete(stmt.Clauses, attemptClause) }

func (r *registry) noteAttempt(db *gorm.DB) {
	stmt := db.Statement
	state := stateOf(stmt)
	if _, own := state.(*store.Step); own || db.Error != nil || db.DryRun || store.TransactionOf(db) != nil || attemptOf(stmt) != nil {
		return
	}
	// Under Disable the transaction is GORM's, and without one a hook's writes would stay.
	if _, options, _ := r.resolve(state); options == nil || options.Mode == call.Disabled && db.SkipDefaultTransaction {
		return
	}
	a := &attempt{stmt: stmt, value: memento.Of(stmt.Model, stmt.Dest)}
	stmt.Clauses[attemptClause] = clause.Clause{Expression: a}
	a.restore = checkpoint(stmt)
}

func (r *registry) retry(db *gorm.DB, execute func(*gorm.DB) *gorm.DB) {
	stmt := db.Statement
	a := attemptOf(stmt)
	if a == nil || a.retrying {
		return
	}
	defer forgetAttempt(stmt)
	a.retrying = true
	for failures := 0; errors.Is(db.Error, fault.ErrTransient) && attemptOf(stmt) == a; failures++ {
		a.value.Restore()
		if failures == r.Retries {
			return
		}
		// The failed call's state tells the next run which of GORM's methods it stands for.
		failure, state := db.Error, stateOf(stmt)
		a.restore()
		if state != nil {
			setState(stmt, state)
		}
		if err := pause(stmt.Context, failures); err != nil {
			fail(db, fmt.Errorf("%w, before a retry after: %w", err, failure))
			return
		}
		db.Error, db.RowsAffected = nil, 0
		execute(db)
	}
}

// pause waits for a random time, so that rivals fall out of step, and longer with each failure.
func pause(ctx context.Context, failures int) error {
	const (
		shortest     = 4 * time.Millisecond
		maxDoublings = 7
	)
	least := shortest << min(failures, maxDoublings)
	select {
	case <-time.After(least + rand.N(least)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
