package callbacks

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
)

// transaction makes a call all or nothing.
type transaction interface {
	commit() error
	rollback() error
}

// isolation returns the level for the call's own transaction. Asking for one costs MySQL a
// round trip, which a call is spared if it neither locks a range nor waits for other writers'
// rows: GORM's one statement, or an insert of new rows that can only link their targets.
func (w *write) isolation() sql.IsolationLevel {
	if w.job.rootsOnly {
		return sql.LevelDefault
	}
	_, upserts := w.DB.Statement.Clauses["ON CONFLICT"]
	links := func(edge *model.Edge) bool { return edge.Kind == model.ManyToMany }
	insertsTargets := w.InsertTargets || w.Mode == call.Append && slices.ContainsFunc(w.Tree.Inside, links)
	if w.job.insertsOnly && !upserts && !insertsTargets && !w.Adopt {
		return sql.LevelDefault
	}
	return w.Dialect.Isolation
}

// beginTransaction begins a transaction, or sets a savepoint in the caller's.
func beginTransaction(c *call.Call, isolation sql.IsolationLevel) (transaction, error) {
	db := c.DB
	if c.Transaction != nil {
		c.LockReads = c.Dialect.StaleReads && !c.Preview
		if db.DisableNestedTransaction {
			return callersOwn{}, nil
		}
		s := savepoint{c, "cascade_" + strconv.FormatUint(savepoints.Add(1), 10)}
		return s, s.set()
	}

	c.PrepareRepeated()
	var options *sql.TxOptions
	if isolation != sql.LevelDefault {
		options = &sql.TxOptions{Isolation: isolation}
	}
	tx := db.Session(&gorm.Session{NewDB: true}).Begin(options)
	if tx.Error != nil {
		return nil, fmt.Errorf("cascade: beginning a transaction: %w", tx.Error)
	}
	own := ownTransaction{db.Statement, db.Statement.ConnPool, tx}
	db.Statement.ConnPool = tx.Statement.ConnPool
	return own, nil
}

type ownTransaction struct {
	stmt *gorm.Statement
	pool gorm.ConnPool // to give back to stmt
	tx   *gorm.DB
}

func (t ownTransaction) commit() error {
	t.stmt.ConnPool = t.pool
	err := t.tx.Commit().Error
	if err == nil {
		return nil
	}
	// A wrapped pool may fail without having ended the transaction.
	t.tx.Rollback()
	return fmt.Errorf("cascade: committing: %w", err)
}

func (t ownTransaction) rollback() error {
	t.stmt.ConnPool = t.pool
	// It fails only if the transaction has ended already, with its context or its
	// connection, and then the server has rolled it back.
	t.tx.Rollback()
	return nil
}

// savepoints numbers them, because in MySQL a second one of the same name
// replaces the first.
var savepoints atomic.Uint64

type savepoint struct {
	*call.Call
	name string
}

func (s savepoint) set() error {
	if !s.Dialect.Known {
		return s.DB.Session(&gorm.Session{NewDB: true}).SavePoint(s.name).Error
	}
	return s.exec(s.Context(), "SAVEPOINT ")
}

func (s savepoint) commit() error {
	if !s.Dialect.Known {
		return nil
	}
	err := s.exec(s.Context(), "RELEASE SAVEPOINT ")
	if err != nil {
		return errors.Join(err, s.rollback())
	}
	return nil
}

func (s savepoint) rollback() error {
	ctx := context.WithoutCancel(s.Context())
	if !s.Dialect.Known {
		db := s.DB.Session(&gorm.Session{NewDB: true, Context: ctx})
		db.Error = nil // or nothing would be sent
		return db.RollbackTo(s.name).Error
	}
	if err := s.exec(ctx, "ROLLBACK TO SAVEPOINT "); err != nil {
		return fmt.Errorf("%w; roll the whole transaction back", err)
	}
	return s.exec(ctx, "RELEASE SAVEPOINT ")
}

// exec does not use DB.SavePoint, which on SQLite drops errors and never releases.
func (s savepoint) exec(ctx context.Context, command string) error {
	if _, err := s.Transaction.ExecContext(ctx, command+s.name); err != nil {
		return fmt.Errorf("cascade: %s%s: %w", command, s.name, err)
	}
	return nil
}

// callersOwn leaves it to the caller to roll back after an error.
type callersOwn struct{}

func (callersOwn) commit() error   { return nil }
func (callersOwn) rollback() error { return nil }
