package safety_test

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// patience bounds a wait for what is sure to happen, so that a failure is no hang.
const patience = 2 * time.Minute

// A fault is a way for a step to go wrong.
type fault struct {
	strikes func(*step) bool
	// strike takes the place of the step.
	strike func(context.Context, *injector, *step) error

	panics bool
	// fatal says that a caller's transaction need not survive.
	fatal bool
	// retryAtOnce has each failure followed by a whole retry and a fresh start.
	// Otherwise the attempt that fails one step later is its retry.
	retryAtOnce bool
}

// A setting is a way for an application to handle transactions.
type setting struct {
	name          string
	config        gorm.Config
	inTransaction bool
}

var (
	ownTransaction     = setting{name: "own transaction"}
	callersTransaction = setting{name: "caller's transaction", inTransaction: true}

	settings = []setting{
		ownTransaction,
		callersTransaction,
		{name: "own transaction, SkipDefaultTransaction", config: gorm.Config{SkipDefaultTransaction: true}},
		{name: "caller's transaction, SkipDefaultTransaction", config: gorm.Config{SkipDefaultTransaction: true}, inTransaction: true},
	}
)

// sweepAll lets the fault strike each step of each operation in turn.
func sweepAll(t *testing.T, f fault, operations []operation, settings []setting, options ...testdb.Option) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		migrateOrders(db)
		for _, op := range operations {
			undisturbed := op.ready(t, db)
			before := outline(db)
			require.NoError(t, undisturbed.run(db.DB).Error, op.name)
			want := outline(db)
			require.NotEqual(t, before, want, op.name)

			for _, set := range settings {
				t.Run(op.name+"/"+set.name, func(t *testing.T) {
					s := sweep{t: t, fault: f, setting: set, observer: db.For(t), want: want}
					s.db = s.observer.Open(testdb.WithGORM(set.config))
					intercept(s.db)
					s.run(op)
				})
			}
		}
	}, options...)
}

type sweep struct {
	fault
	setting
	t        *testing.T
	db       *testdb.DB // where the faults strike
	observer *testdb.DB // with other connections
	want     []string   // the outline after an undisturbed call
}

// state is all that a failed call must leave as it was.
type state struct {
	Tables    map[string][]string
	Value     string
	Snapshots int
	// Pending is what the call would write, which shows what the snapshots hold.
	Pending []string
}

func (s *sweep) run(op operation) {
	subject := op.ready(s.t, s.observer)
	before := s.stateOf(subject)
	for n := 0; ; n++ {
		in := &injector{fault: s.fault, spare: n, db: s.db}
		s.attempt(subject, in)
		if in.struck == nil {
			require.Positive(s.t, n, "the fault never struck")
			s.requireDone()
			return
		}
		s.requireReleased(in)
		require.Equal(s.t, before, s.stateOf(subject), "after %s", in)

		if s.retryAtOnce {
			require.NoError(s.t, subject.run(s.db.DB).Error, "retry after %s", in)
			s.requireDone()
			subject = op.ready(s.t, s.observer)
			before = s.stateOf(subject)
		}
	}
}

func (in *injector) String() string {
	if in.struck == nil {
		return "no fault"
	}
	return fmt.Sprintf("a fault at %q", in.struck.name)
}

// attempt makes the call as the setting says. A caller goes on with its
// transaction after a failure and commits it, which must keep its own work alone.
func (s *sweep) attempt(subject *subject, in *injector) {
	if !s.inTransaction {
		s.call(s.db.DB, subject, in)
		return
	}
	entries := s.db.Count("entries")
	tx := s.db.Begin()
	defer tx.Rollback()
	require.NoError(s.t, tx.Create(&Entry{}).Error)
	s.call(tx, subject, in)
	if in.struck != nil && s.config.DisableNestedTransaction {
		return
	}
	err := tx.Commit().Error
	if err != nil && s.fatal && in.struck != nil {
		return
	}
	require.NoError(s.t, err, "the caller's commit after %s", in)
	require.Equal(s.t, entries+1, s.db.Count("entries"), "the caller's own work after %s", in)
}

// call checks what the call tells its caller.
func (s *sweep) call(db *gorm.DB, subject *subject, in *injector) {
	// The context outlives the checks, as its end would clean up after the plugin.
	ctx := in.arm(context.Background())
	s.t.Cleanup(in.cancel)

	var (
		report cascade.Changes
		result *gorm.DB
	)
	panicked := recovered(func() { result = subject.run(db.WithContext(ctx), cascade.Report(&report)) })
	switch {
	case in.struck == nil:
		require.Nil(s.t, panicked)
		require.NoError(s.t, result.Error)
		require.NotEmpty(s.t, report)
		return
	case s.panics:
		require.Equal(s.t, errInjected, panicked, "the panic after %s", in)
	default:
		require.Nil(s.t, panicked, "after %s", in)
		require.Error(s.t, result.Error, "after %s", in)
		if in.cause != nil {
			require.ErrorIs(s.t, result.Error, in.cause, "after %s", in)
		}
		if ctx.Err() != nil {
			require.ErrorIs(s.t, result.Error, ctx.Err(), "after %s", in)
		}
		require.Zero(s.t, result.RowsAffected, "after %s", in)
	}
	require.Empty(s.t, report, "the report after %s", in)
}

func recovered(f func()) (panicked any) {
	defer func() { panicked = recover() }()
	f()
	return nil
}

// requireReleased waits, because database/sql ends a cancelled transaction in the
// background, and a server takes a moment to clean up after a connection.
func (s *sweep) requireReleased(in *injector) {
	waitFor(s.t, "the connection's return after "+in.String(), func() bool { return s.db.Pool.Stats().InUse == 0 })
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	for _, root := range []string{"orders", "lines"} {
		_, err := s.observer.Pool.ExecContext(ctx, "UPDATE "+s.db.Statement.Quote(root)+" SET name = name")
		require.NoError(s.t, err, "a lock is still held after %s", in)
	}
}

func waitFor(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

func (s *sweep) stateOf(subject *subject) state {
	now := state{Tables: s.observer.Dump(orderTables...), Value: jsonOf(s.t, subject.value), Snapshots: subject.tracker.Len()}
	if now.Snapshots == 0 {
		return now
	}
	var changes cascade.Changes
	require.NoError(s.t, subject.run(s.observer.DB, cascade.Preview(&changes)).Error)
	for _, c := range changes {
		// Change.After holds the current time.
		now.Pending = append(now.Pending, fmt.Sprint(c.Op, c.Path, c.Key, c.Before))
	}
	return now
}

func jsonOf(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

// requireDone checks that the failures have left no mark on the call that succeeded.
func (s *sweep) requireDone() {
	require.Equal(s.t, s.want, outline(s.observer))
	require.Zero(s.t, s.db.Pool.Stats().InUse)
}
