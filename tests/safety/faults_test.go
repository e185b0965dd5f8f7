package safety_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func anyStatement(s *step) bool { return !s.hook }
func anyHook(s *step) bool      { return s.hook }

// rejection has the server raise the error where it can, because PostgreSQL then
// refuses all that follows in the transaction.
var rejection = fault{
	strikes: anyStatement,
	strike: func(ctx context.Context, _ *injector, s *step) error {
		if s.is("BEGIN") || s.is("SAVEPOINT") {
			return errInjected
		}
		_, err := s.tx.ExecContext(ctx, "SELECT * FROM no_such_table")
		return err
	},
}

func TestFailedStatement(t *testing.T) {
	sweepAll(t, rejection, allOperations, settings)
}

func TestRetryAfterEachFailedStatement(t *testing.T) {
	retried := rejection
	retried.retryAtOnce = true
	sweepAll(t, retried, mainOperations, []setting{ownTransaction})
}

func TestFailedStatementWithoutSavepoints(t *testing.T) {
	sweepAll(t, rejection, mainOperations, []setting{
		{name: "DisableNestedTransaction", config: gorm.Config{DisableNestedTransaction: true}, inTransaction: true},
	})
}

// The query has run, and may have inserted rows, but its result breaks off. That
// must not be taken for a short result.
func TestBrokenResult(t *testing.T) {
	sweepAll(t, fault{
		strikes: func(s *step) bool { return s.query },
		strike: func(ctx context.Context, _ *injector, s *step) error {
			ctx, cancel := context.WithCancel(ctx)
			err := s.send(ctx)
			cancel()
			for err == nil && s.rows.Err() == nil {
				time.Sleep(50 * time.Microsecond)
			}
			return err
		},
		fatal: true, // a driver may close the connection
	}, mainOperations, []setting{ownTransaction, callersTransaction})
}

func TestCancelledContext(t *testing.T) {
	sweepAll(t, fault{
		strikes: anyStatement,
		strike: func(ctx context.Context, in *injector, s *step) error {
			in.cancel()
			return s.send(ctx)
		},
	}, mainOperations, settings)
}

// The lock is held until the call has returned, so it is sure to miss its deadline.
func TestDeadlineWhileWaitingForALock(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		migrateOrders(db)
		for _, op := range mainOperations {
			subject := op.ready(t, db)
			tables, value := db.Dump(), jsonOf(t, subject.value)
			holder := db.Open().Begin()
			t.Cleanup(func() { holder.Rollback() })
			require.NoError(t, holder.Table("lines").Where("name = 'b'").Update("name", "held").Error)

			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			err := subject.run(db.WithContext(ctx)).Error
			cancel()
			require.NoError(t, holder.Rollback().Error)

			require.ErrorIs(t, err, context.DeadlineExceeded, op.name)
			waitFor(t, "the connection's return", func() bool { return db.Pool.Stats().InUse == 0 })
			require.Equal(t, tables, db.Dump(), op.name)
			require.Equal(t, value, jsonOf(t, subject.value), op.name)
			require.NoError(t, subject.run(db.DB).Error, op.name)
			require.NotEqual(t, tables, db.Dump(), op.name)
		}
	}, testdb.Needs(testdb.RowLocks))
}

// endOwnConnection can reach no session but the one that sends it.
var endOwnConnection = map[string]string{
	testdb.Postgres: "SELECT pg_terminate_backend(pg_backend_pid())",
	testdb.MySQL:    "KILL CONNECTION_ID()",
}

func TestConnectionEndedByServer(t *testing.T) {
	sweepAll(t, fault{
		strikes: func(s *step) bool { return s.tx != nil },
		strike: func(ctx context.Context, in *injector, s *step) error {
			// Its own error says only that it worked.
			_, _ = s.tx.ExecContext(ctx, endOwnConnection[in.db.Name])
			return s.send(ctx)
		},
		fatal: true,
	}, mainOperations, settings, testdb.Needs(testdb.KillConnection))
}

func operationsWithHooks() []operation {
	return slices.DeleteFunc(slices.Clone(mainOperations), func(op operation) bool { return op.noHooks })
}

func TestHookError(t *testing.T) {
	sweepAll(t, fault{
		strikes: anyHook,
		strike:  func(context.Context, *injector, *step) error { return errInjected },
	}, operationsWithHooks(), settings)
}

func TestHookPanic(t *testing.T) {
	sweepAll(t, fault{
		strikes: anyHook,
		strike:  func(context.Context, *injector, *step) error { panic(errInjected) },
		panics:  true,
	}, operationsWithHooks(), settings)
}

func TestCommitRefusedByServer(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		migrateOrders(db)
		db.SQL("DROP TABLE order_tags")
		db.SQL("CREATE TABLE order_tags (order_id bigint REFERENCES orders, tag_id bigint REFERENCES tags DEFERRABLE INITIALLY DEFERRED)")
		repo := cascade.NewRepository[Order](db.DB)
		order := newOrder()
		order.Tags = []Tag{{ID: 7}}
		tables, value := db.Dump(), jsonOf(t, order)

		require.ErrorContains(t, repo.Save(t.Context(), order), "committing")
		require.Equal(t, tables, db.Dump())
		require.Equal(t, value, jsonOf(t, order))

		require.NoError(t, db.Transaction(func(tx *gorm.DB) error { return tx.Create(&Tag{ID: 7, Name: "go"}).Error }))
		require.NoError(t, repo.Save(t.Context(), order))
		require.Contains(t, outline(db), "tag|go|order|0|1")
	}, testdb.Needs(testdb.RefusedCommits))
}

// Here the call succeeds, and the failure comes when the plugin is no longer there to see it.
func TestTrackedSaveIsRepeatedAfterCallersCommitFails(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		migrateOrders(db)
		intercept(db)
		op := operation{mode: cascade.Aggregate, prepare: editedOrder, call: (*gorm.DB).Save, tracked: true}
		require.NoError(t, op.ready(t, db).run(db.DB).Error)
		want := outline(db)

		subject := op.ready(t, db)
		before := db.Dump()
		in := &injector{fault: fault{strikes: func(s *step) bool { return s.is("COMMIT") }, strike: rejection.strike}}
		err := db.WithContext(in.arm(t.Context())).Transaction(func(tx *gorm.DB) error { return subject.run(tx).Error })
		require.NotNil(t, in.struck)
		require.ErrorIs(t, err, in.cause)
		require.Equal(t, before, db.Dump())

		require.NoError(t, subject.run(db.DB).Error)
		require.Equal(t, want, outline(db))
	})
}
