package testdb

import (
	"database/sql"
	"os"
	"slices"
	"testing"
	"time"
)

// Replicated is one scratch schema on a PostgreSQL primary and on its streaming
// replica. [DB.NewDialector] gives dialectors for either, as dbresolver wants.
type Replicated struct {
	Primary *DB
	Replica *DB // read-only

	tb               testing.TB
	primary, replica *sql.DB // outside the scratch area
}

// OpenReplicated is like [Open] for a primary and its replica, and skips tb
// unless there are both. Pausing affects the whole replica, so tests that use
// it take turns, across processes too: a test must not call this twice.
func OpenReplicated(tb testing.TB, opts ...Option) *Replicated {
	tb.Helper()
	primaryDSN, replicaDSN := os.Getenv(envPostgres), os.Getenv(envReplica)
	if !slices.Contains(Names(tb), Postgres) || replicaDSN == "" {
		tb.Skipf("needs PostgreSQL and %s", envReplica)
	}

	area := newPostgresArea(tb, primaryDSN)
	r := &Replicated{tb: tb, primary: area.admin, replica: postgresAdmin(tb, replicaDSN)}
	r.takeTurn()
	tb.Cleanup(r.Resume)
	r.Resume() // a test that crashed may have left it paused

	r.Primary = firstHandle(tb, area.scratch(tb, primaryDSN), opts)
	r.Replica = firstHandle(tb, area.scratch(tb, replicaDSN), opts)
	return r
}

// takeTurn holds a lock until the test ends. It is a transaction's lock because
// a session's would not survive a pooler.
func (r *Replicated) takeTurn() {
	r.tb.Helper()
	tx, err := r.primary.Begin()
	check(r.tb, err, "begin")
	r.tb.Cleanup(func() { check(r.tb, tx.Rollback(), "release the replica") })
	_, err = tx.Exec("SELECT pg_advisory_xact_lock(hashtext('cascade replica'))")
	check(r.tb, err, "reserve the replica")
}

// CatchUp waits until the replica shows all that the primary has committed.
func (r *Replicated) CatchUp() {
	r.tb.Helper()
	var position string
	err := r.primary.QueryRow("SELECT pg_current_wal_flush_lsn()::text").Scan(&position)
	check(r.tb, err, "read the primary's position")
	r.await("pg_last_wal_replay_lsn() >= $1::pg_lsn", position)
}

// Pause lets the replica catch up and then freezes it: nothing committed after
// that shows there until [Replicated.Resume].
func (r *Replicated) Pause() {
	r.tb.Helper()
	r.CatchUp()
	_, err := r.replica.Exec("SELECT pg_wal_replay_pause()")
	check(r.tb, err, "pause the replica")
	r.await("pg_get_wal_replay_pause_state() = 'paused'")
}

// Resume lets the replica follow the primary again, and waits for it to catch up.
func (r *Replicated) Resume() {
	r.tb.Helper()
	_, err := r.replica.Exec("SELECT pg_wal_replay_resume()")
	check(r.tb, err, "resume the replica")
	r.CatchUp()
}

func (r *Replicated) await(condition string, args ...any) {
	r.tb.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		var holds bool
		check(r.tb, r.replica.QueryRow("SELECT "+condition, args...).Scan(&holds), condition)
		if holds {
			return
		}
	}
	r.tb.Fatalf("testdb: the replica did not reach %s within %v", condition, patience)
}
