package safety_test

import (
	"context"
	"database/sql"
	"errors"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

var errInjected = errors.New("injected fault")

// A step is a point at which a call can fail: a statement on its way to the
// database, or a hook.
type step struct {
	name        string // the SQL, or the hook's name
	hook, query bool
	// tx is the transaction that the statement belongs to. It is nil for BEGIN.
	tx *sql.Tx
	// send carries the statement out, and has no effect for a hook.
	send func(context.Context) error
	// rows holds the result once a query has been sent.
	rows *sql.Rows
}

func (s *step) is(verb string) bool { return strings.HasPrefix(s.name, verb) }

// An injector lets a fault strike one step of the call whose context carries it.
type injector struct {
	fault  fault
	spare  int // how many of the steps that the fault can strike to let pass
	db     *testdb.DB
	cancel context.CancelFunc // ends the call's context

	struck *step
	cause  error // what the struck step returned
}

type injectorKey struct{}

func (in *injector) arm(ctx context.Context) context.Context {
	ctx, in.cancel = context.WithCancel(ctx)
	return context.WithValue(ctx, injectorKey{}, in)
}

// take carries out a step, unless it is the one to fail.
func (s *step) take(ctx context.Context) error {
	in, armed := ctx.Value(injectorKey{}).(*injector)
	if !armed || in.struck != nil || !in.fault.strikes(s) {
		return s.send(ctx)
	}
	if in.spare > 0 {
		in.spare--
		return s.send(ctx)
	}
	in.struck = s
	in.cause = in.fault.strike(ctx, in, s)
	return in.cause
}

// hookStep is the body of a hook that can be made to fail.
func hookStep(tx *gorm.DB, name string) error {
	s := step{name: name, hook: true, send: func(context.Context) error { return nil }}
	return s.take(tx.Statement.Context)
}

// intercept turns each statement of db into a step. It works beneath GORM, where
// BEGIN, COMMIT and savepoints pass too.
func intercept(db *testdb.DB) {
	db.ConnPool = steppedPool{db.Pool}
	db.Statement.ConnPool = db.ConnPool
}

// steppedPool leaves statements outside a transaction alone. A write sent that way
// would outlast the rollback, and so fail the test.
type steppedPool struct{ *sql.DB }

func (p steppedPool) BeginTx(ctx context.Context, options *sql.TxOptions) (gorm.ConnPool, error) {
	tx := &steppedTx{ctx: ctx}
	s := step{name: "BEGIN", send: func(ctx context.Context) (err error) {
		tx.Tx, err = p.DB.BeginTx(ctx, options)
		return err
	}}
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	return tx, nil
}

type steppedTx struct {
	*sql.Tx
	ctx context.Context // of BEGIN, since Commit takes none
}

func (tx *steppedTx) ExecContext(ctx context.Context, query string, args ...any) (result sql.Result, err error) {
	s := step{name: query, tx: tx.Tx, send: func(ctx context.Context) (err error) {
		result, err = tx.Tx.ExecContext(ctx, query, args...)
		return err
	}}
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	return result, nil
}

func (tx *steppedTx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	s := step{name: query, query: true, tx: tx.Tx}
	s.send = func(ctx context.Context) (err error) {
		s.rows, err = tx.Tx.QueryContext(ctx, query, args...) //nolint:rowserrcheck // The caller reads them.
		return err
	}
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	return s.rows, nil
}

func (tx *steppedTx) Commit() error {
	s := step{name: "COMMIT", tx: tx.Tx, send: func(context.Context) error { return tx.Tx.Commit() }}
	return s.take(tx.ctx)
}
