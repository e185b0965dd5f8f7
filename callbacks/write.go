package callbacks

import (
	"database/sql/driver"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// write is a Create, Update or Delete under a scope. Its work is spread over GORM's
// callbacks, so that those of other plugins keep their place in between.
type write struct {
	running
	scope     *scope // as the call found it
	origin    origin
	intent    call.Intent
	job       job
	tx        transaction // nil where GORM's own applies, or none
	batch     *batch
	onChanges func(*gorm.DB, []call.Change) error
}

// job is what a write does in place of GORM's callbacks. A nil stage is GORM's.
type job struct {
	before, after func() error
	// send is given GORM's callback, and returns the number of roots.
	send func(stock func(*gorm.DB)) (int64, error)
	// rootsOnly says that GORM's one statement does all the writing.
	rootsOnly bool
	// insertsOnly says that every root is new.
	insertsOnly bool
	// byKey says that the value names the roots, so that conditions only guard them.
	byKey bool
}

// planner reads a statement into a job.
type planner func(*write) (job, error)

// leaveToGORM writes the roots as GORM does, and no association.
var leaveToGORM = job{rootsOnly: true}

// nothingToDo is for a call that names no root.
var nothingToDo = job{before: skip, after: skip, send: func(func(*gorm.DB)) (int64, error) { return 0, nil }}

func skip() error { return nil }

func (r *registry) begin(db *gorm.DB, plan planner, stock func(*gorm.DB)) {
	state := stateOf(db.Statement)
	if _, own := state.(*store.Step); own {
		return
	}
	given, options, intent := r.resolve(state)
	if options != nil && options.Report != nil && db.Error != nil {
		options.Report(nil)
	}
	if options == nil || db.Error != nil {
		stock(db)
		return
	}
	s, marked := state.(*scope)
	if !marked || s.origin == nil {
		// Another plugin has set the scope since.
		r.markOrigin(db)
		s = stateOf(db.Statement).(*scope)
	}
	from := *s.origin
	if given == nil && intent == call.AsCalled && call.Auditing(db) {
		from.internal = true
	}
	if from.internal {
		forgetAttempt(db.Statement)
		if given != nil && given.Report != nil {
			fail(db, fault.At(fault.ErrInvalidValue, db.Statement.Table, "association mode is GORM's own, so it cannot be reported or previewed; edit the value and Save it"))
		}
		stock(db)
		return
	}

	w := &write{running: running{Call: r.newCall(db, options), given: given}, scope: s, origin: from, intent: intent, onChanges: r.OnChanges}
	if from.atomic || from.batched && db.SkipDefaultTransaction {
		w.batch = r.batches.of(db)
	}
	setState(db.Statement, w)
	w.guard(func() { fail(db, w.start(r, plan, stock)) })
}

func (w *write) start(r *registry, plan planner, stock func(*gorm.DB)) (err error) {
	stmt := w.DB.Statement
	if w.Invalid != nil {
		return w.Invalid
	}
	if err := w.requireUsable(); err != nil {
		return err
	}
	w.job = leaveToGORM
	if stmt.Schema != nil && stmt.SQL.Len() == 0 {
		if w.Tree, err = r.resolver.Resolve(w.DB, stmt.Schema, w.Boundary); err != nil {
			return err
		}
		w.Within(w.Tree)
		w.TreeOf = func(t *model.Table) (*model.Tree, error) { return r.resolver.Resolve(w.DB, t.Schema, "") }
		w.Audited = w.isAudited()
		if w.job, err = plan(w); err != nil {
			return err
		}
	}

	switch {
	case w.DB.DryRun:
		// Without reading there is no telling what else would be sent.
		w.job = w.dryRun()
		return nil
	case w.job.rootsOnly && w.Report != nil && !w.isEmpty():
		return fault.At(fault.ErrInvalidValue, stmt.Table, "GORM writes this value by itself, so it cannot be reported or previewed; pass a struct of a model")
	case w.job.rootsOnly && w.Mode == call.Disabled:
		stock(w.DB)
		return nil
	case !w.job.rootsOnly:
		if err := w.admitClauses(); err != nil {
			return err
		}
	}
	tx, err := beginTransaction(w.Call, w.isolation())
	if err == nil {
		w.tx, err = r.galera.watch(w.Call, tx)
	}
	return err
}

// dryRun has GORM build the roots' statement. What it sets in them is taken back.
func (w *write) dryRun() job {
	if w.Tree == nil {
		return leaveToGORM
	}
	if w.intent == call.Sync && w.isEmpty() {
		return nothingToDo
	}
	stmt, t := w.DB.Statement, w.Tree.Root.Table
	w.keepAll(stmt.Model)
	if w.intent == call.Restore && t.Soft != nil {
		stmt.Dest, stmt.Unscoped = t.Revived(w.Context()), true
	}
	return leaveToGORM
}

// guard undoes the call if stage panics, as a hook may, and lets the panic go on.
func (w *write) guard(stage func()) {
	returned := false
	defer func() {
		if !returned {
			// There is no one to return a second failure to.
			_ = w.abort()
			w.release()
		}
	}()
	stage()
	returned = true
}

func (w *write) before(stock func(*gorm.DB)) { w.run(w.job.before, stock) }

func (w *write) after(stock func(*gorm.DB)) { w.run(w.job.after, stock) }

func (w *write) run(stage func() error, stock func(*gorm.DB)) {
	switch {
	case w.DB.Error != nil:
	case stage != nil:
		fail(w.DB, stage())
	case !w.Preview:
		stock(w.DB)
	}
}

func (w *write) send(stock func(*gorm.DB)) {
	if w.DB.Error != nil {
		return
	}
	if w.job.send == nil {
		stock(w.DB)
		return
	}
	count, err := w.job.send(stock)
	w.setRowsAffected(count)
	fail(w.DB, err)
}

func (w *write) setRowsAffected(n int64) {
	w.DB.RowsAffected = n
	if result := w.DB.Statement.Result; result != nil {
		result.RowsAffected = n
		if !w.job.rootsOnly {
			// No one statement stands for the call.
			result.Result = driver.RowsAffected(n)
		}
	}
}

// finish ends the transaction. Only then do the tracker and the report hear of the call.
func (w *write) finish(stock func(*gorm.DB)) {
	db := w.DB
	if w.tx == nil && w.Mode == call.Disabled {
		stock(db)
	}
	if db.Error == nil {
		fail(db, w.audit())
	}
	if db.Error == nil && w.tx != nil && !w.Preview {
		tx := w.tx
		w.tx = nil
		fail(db, tx.commit())
	}
	if db.Error != nil {
		w.setRowsAffected(0)
		// The end of the context may show as that of the transaction, or of a statement.
		if cause := w.Context().Err(); cause != nil && !errors.Is(db.Error, cause) {
			db.Error = fmt.Errorf("%w (%w)", db.Error, cause)
		}
		if err := w.abort(); err != nil {
			db.Error = errors.Join(db.Error, err)
		}
		fail(db, db.Error)
		// Whoever runs the statement again makes the same call.
		setState(db.Statement, w.scope)
		return
	}

	defer w.release()
	forgetAttempt(db.Statement)
	if w.Preview || db.DryRun {
		fail(db, w.rollback())
	} else {
		w.Succeed()
	}
	if changes := w.batch.add(w); w.Report != nil {
		w.Report(changes)
	}
}

func (w *write) rollback() (err error) {
	if tx := w.tx; tx != nil {
		w.tx = nil
		err = tx.rollback()
	}
	w.Rollback()
	return err
}

func (w *write) abort() error {
	err := w.rollback()
	if kept := w.batch.abort(w.origin.atomic); w.Report != nil {
		w.Report(kept)
	}
	return err
}
