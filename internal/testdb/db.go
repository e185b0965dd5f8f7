package testdb

import (
	"database/sql"
	"flag"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"gorm.io/gorm"
)

// TB is what a [DB] needs of a test. Besides a [testing.TB], a *rapid.T has it.
type TB interface {
	Helper()
	Cleanup(func())
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// DB is a GORM handle on a scratch area. The methods that it adds fail the test
// instead of returning an error, so they belong on the test's own goroutine.
type DB struct {
	*gorm.DB

	// Name is [SQLite], [Postgres] (through PgBouncer too) or [MySQL].
	Name string
	// Schema qualifies the name of a table in the scratch area.
	Schema string
	// Pool holds the connections of this handle alone.
	Pool *sql.DB

	tb      TB
	scratch scratch
	plain   *sql.DB // for plain SQL, which must not wait for Pool or show in its statistics
	journal *journal
}

// Run runs test as a subtest on each database of [Names].
func Run(t *testing.T, test func(t *testing.T, db *DB), opts ...Option) {
	t.Helper()
	for _, name := range Names(t) {
		t.Run(name, func(t *testing.T) { test(t, Open(t, name, opts...)) })
	}
}

// Open creates a scratch area on the named database, to be dropped when tb
// ends, and returns a handle on it that has the plugin registered. It skips tb
// if the database has no DSN.
func Open(tb testing.TB, name string, opts ...Option) *DB {
	tb.Helper()
	collectLessOften()
	return firstHandle(tb, newScratch(tb, name), opts)
}

func firstHandle(tb TB, s scratch, opts []Option) *DB {
	tb.Helper()
	db := &DB{Schema: s.schema, tb: tb, scratch: s, journal: new(journal)}
	db.plain = db.connect(options{})
	return db.Open(opts...)
}

// Open returns another handle on the same tables, with its own connections and
// callbacks. It inherits none of db's options.
func (db *DB) Open(opts ...Option) *DB {
	db.tb.Helper()
	o := newOptions(opts)
	for _, capability := range o.needs {
		if !db.Has(capability) {
			db.tb.Skipf("needs %s", capability)
		}
	}

	// gorm.Open writes to the configuration, which other handles may share.
	config := o.gorm
	config.Plugins = maps.Clone(config.Plugins)
	config.ClauseBuilders = maps.Clone(config.ClauseBuilders)
	config.Logger = newRecorder(db.journal, config.Logger)

	pool := db.connect(o)
	handle, err := gorm.Open(db.scratch.dialector(pool, o), &config)
	check(db.tb, err, "open")
	if o.plugin != nil {
		check(db.tb, handle.Use(o.plugin()), "register the plugin")
	}

	other := *db
	other.DB, other.Name, other.Pool = handle, handle.Name(), pool
	return &other
}

// NewDialector returns a dialector with its own connections to the same tables,
// for code that calls gorm.Open itself.
func (db *DB) NewDialector(opts ...Option) gorm.Dialector {
	db.tb.Helper()
	o := newOptions(opts)
	return db.scratch.dialector(db.connect(o), o)
}

func (db *DB) connect(o options) *sql.DB {
	db.tb.Helper()
	pool, err := db.scratch.connect(o)
	check(db.tb, err, "connect")
	return adopt(db.tb, pool)
}

// For returns the same handle, reporting its failures to a nested test.
func (db *DB) For(tb TB) *DB {
	nested := *db
	nested.tb = tb
	return &nested
}

// Has reports whether the database has the capability.
func (db *DB) Has(capability Capability) bool {
	return slices.Contains(db.scratch.capabilities, capability)
}

// Migrate creates the tables of the models, with their foreign keys.
func (db *DB) Migrate(models ...any) {
	db.tb.Helper()
	check(db.tb, db.AutoMigrate(models...), "migrate")
}

// collectLessOften spares the tests, whose heaps are tiny, a collection every few
// milliseconds. Benchmarks keep Go's default.
var collectLessOften = sync.OnceFunc(func() {
	if bench := flag.Lookup("test.bench"); bench != nil && bench.Value.String() == "" && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
})
