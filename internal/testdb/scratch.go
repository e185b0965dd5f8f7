package testdb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"os"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"
)

// patience bounds each wait for a server, so that a lock left held by a test
// fails that test instead of hanging the run.
const patience = 2 * time.Minute

// A scratch is an empty place for one test's tables, and all that differs
// between databases in reaching it.
type scratch struct {
	schema       string
	capabilities []Capability
	listTables   string // a query for the names of its tables

	connect   func(options) (*sql.DB, error)
	dialector func(*sql.DB, options) gorm.Dialector
	// translate rewrites one token of portable SQL, after n placeholders.
	translate func(token string, n int) string
}

// newScratch creates a scratch area that lasts until the test ends.
func newScratch(tb testing.TB, name string) scratch {
	tb.Helper()
	if name == SQLite {
		return newSQLiteScratch(tb)
	}
	variable, known := dsnVariables[name]
	if !known {
		tb.Fatalf("testdb: unknown database %q", name)
	}
	dsn := os.Getenv(variable)
	if dsn == "" {
		tb.Skipf("%s is not set", variable)
	}
	if name == MySQL {
		return newMySQLScratch(tb, dsn)
	}
	return newPostgresArea(tb, dsn).scratch(tb, dsn)
}

// scratchName returns a name that no other test, in any process, is using.
func scratchName() string {
	return "cascade_" + strings.ToLower(rand.Text()[:12])
}

// provision runs create now, and drop when the test ends.
func provision(tb testing.TB, admin *sql.DB, create, drop string) {
	tb.Helper()
	_, err := admin.Exec(create)
	check(tb, err, create)
	tb.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if _, err := admin.ExecContext(ctx, drop); err != nil {
			tb.Errorf("testdb: %s (was a transaction left open?): %v", drop, err)
		}
	})
}

// adopt sizes a pool for concurrent tests and closes it when the test ends.
func adopt(tb TB, pool *sql.DB) *sql.DB {
	pool.SetMaxIdleConns(32)
	tb.Cleanup(func() { check(tb, pool.Close(), "close the pool") })
	return pool
}

func check(tb TB, err error, action string) {
	tb.Helper()
	if err != nil {
		tb.Fatalf("testdb: %s: %v", action, err)
	}
}
