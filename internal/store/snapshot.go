package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
)

// Snapshot is a transaction in which all queries of a load see one committed state. It is
// the call's connection until it ends, and so that of its preloads too.
type Snapshot struct {
	transaction
	stmt *gorm.Statement
	pool gorm.ConnPool // to give back to stmt
}

type transaction interface {
	gorm.ConnPool
	gorm.TxCommitter
}

// BeginSnapshot returns nil if the call is in a transaction already, or can have no snapshot.
func (s *Session) BeginSnapshot() (*Snapshot, error) {
	if TransactionOf(s.call) != nil {
		return nil, nil
	}
	var (
		tx  transaction
		err error
	)
	switch s.Dialect.Snapshot {
	case dialect.RepeatableRead:
		tx, err = s.beginRepeatable()
	case dialect.Savepoint:
		tx, err = s.beginSavepoint()
	}
	if err != nil {
		return nil, fmt.Errorf("cascade: beginning a transaction to load in: %w", err)
	} else if tx == nil {
		return nil, nil
	}
	stmt := s.call.Statement
	snapshot := &Snapshot{tx, stmt, stmt.ConnPool}
	stmt.ConnPool = snapshot
	return snapshot, nil
}

// InSnapshotOf returns the statement of the load in whose Snapshot db runs, or nil.
func InSnapshotOf(db *gorm.DB) *gorm.Statement {
	if snapshot, ok := db.Statement.ConnPool.(*Snapshot); ok {
		return snapshot.stmt
	}
	return nil
}

// End gives the call its own connection back. It does nothing for a nil or ended Snapshot.
func (s *Snapshot) End() error {
	if s == nil || s.stmt.ConnPool != s {
		return nil
	}
	s.stmt.ConnPool = s.pool
	err := s.Commit()
	if err == nil {
		return nil
	}
	// A wrapped pool may fail without having ended the transaction.
	_ = s.Rollback()
	return fmt.Errorf("cascade: ending the transaction of a load: %w", errors.Join(s.stmt.Context.Err(), err))
}

// beginRepeatable does not declare the transaction read-only, which would refuse a query
// that locks rows, and the writes of other plugins' callbacks.
func (s *Session) beginRepeatable() (transaction, error) {
	options := &sql.TxOptions{Isolation: sql.LevelRepeatableRead}
	if locks(s.call.Statement) {
		// The lock keeps writers out, and at that level would fail where it has to wait.
		options = nil
	}
	var (
		pool gorm.ConnPool
		err  error
	)
	switch beginner := s.call.Statement.ConnPool.(type) {
	case gorm.TxBeginner:
		pool, err = beginner.BeginTx(s.Context(), options)
	case gorm.ConnPoolBeginner:
		pool, err = beginner.BeginTx(s.Context(), options)
	}
	if errors.Is(err, gorm.ErrInvalidTransaction) {
		return nil, nil
	}
	tx, _ := pool.(transaction)
	return tx, err
}

// beginSavepoint needs a connection to itself, which only database/sql's own pool gives.
func (s *Session) beginSavepoint() (transaction, error) {
	var tx savepoint
	switch pool := unwrapped(s.call.Statement.ConnPool).(type) {
	case *sql.Conn:
		tx = savepoint{Conn: pool}
	case *sql.DB:
		conn, err := pool.Conn(s.Context())
		if err != nil {
			return nil, err
		}
		tx = savepoint{Conn: conn, borrowed: true}
	default:
		return nil, nil
	}
	return tx, tx.exec("SAVEPOINT", false)
}

// savepoint is a transaction that is begun and ended in plain SQL.
type savepoint struct {
	*sql.Conn
	borrowed bool // from a pool
}

func (s savepoint) Commit() error   { return s.exec("RELEASE", true) }
func (s savepoint) Rollback() error { return s.exec("ROLLBACK TO", true) }

// QueryContext refuses an ended context, as a sql.Tx does. A sql.Conn leaves that to the driver.
func (s savepoint) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return s.Conn.QueryContext(ctx, query, args...)
}

// exec is never interrupted, which would leave it open whether the command took effect.
func (s savepoint) exec(command string, last bool) error {
	_, err := s.ExecContext(context.Background(), command+" cascade_load")
	switch {
	case s.borrowed && err != nil:
		// This keeps a connection that may be in a transaction out of the pool.
		_ = s.Raw(func(any) error { return driver.ErrBadConn })
	case s.borrowed && last:
		err = s.Close()
	}
	return err
}

// unwrapped returns what lies beneath GORM's wrappers for prepared statements, and our own.
func unwrapped(pool gorm.ConnPool) gorm.ConnPool {
	switch wrapper := pool.(type) {
	case *gorm.PreparedStmtDB:
		return unwrapped(wrapper.ConnPool)
	case *gorm.PreparedStmtTX:
		return unwrapped(wrapper.Tx)
	case *Snapshot:
		return unwrapped(wrapper.transaction)
	default:
		return pool
	}
}
