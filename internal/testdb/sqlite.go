package testdb

import (
	"database/sql"
	"errors"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"
)

// sqliteDriver is one of the drivers for SQLite.
type sqliteDriver struct {
	name, settings string
	dialector      func(*sql.DB) sqliteDialector
	capabilities   []Capability // beyond those of SQLite itself
}

type sqliteDialector interface {
	gorm.Dialector
	gorm.SavePointerDialectorInterface
	gorm.ErrorTranslator
	ClauseBuilders() map[string]clause.ClauseBuilder
}

var (
	// With _txlock=immediate a transaction waits for the write lock at BEGIN,
	// where it would otherwise fail on going from reading to writing.
	cgoSQLite = &sqliteDriver{
		sqlite.DriverName, "_foreign_keys=on&_journal_mode=WAL&_busy_timeout=60000&_txlock=immediate&_synchronous=off",
		func(pool *sql.DB) sqliteDialector { return &sqlite.Dialector{Conn: pool} },
		[]Capability{RefusedCommits, EmptyBytes},
	}
	// pureGoSQLite is nil without its build tag, since it is slow to compile and link.
	pureGoSQLite *sqliteDriver
)

// emptySQLiteFile is a database that is already in WAL mode. The driver would turn that on
// before it turns syncing off, and so make each test wait for the disk.
var emptySQLiteFile = sync.OnceValues(func() ([]byte, error) {
	dir, err := os.MkdirTemp("", "testdb")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "empty.db")
	pool, err := sql.Open(cgoSQLite.name, "file:"+url.PathEscape(path))
	if err != nil {
		return nil, err
	}
	_, err = pool.Exec("PRAGMA synchronous = off; PRAGMA journal_mode = WAL")
	if err := errors.Join(err, pool.Close()); err != nil {
		return nil, err
	}
	return os.ReadFile(path)
})

func newSQLiteScratch(tb testing.TB) scratch {
	driver := cgoSQLite
	if pureGoSQLite != nil && slices.Contains(listed(os.Getenv), pureGo) {
		driver = pureGoSQLite
	}
	path := filepath.Join(tb.TempDir(), "test.db")
	empty, err := emptySQLiteFile()
	check(tb, err, "create an empty database")
	check(tb, os.WriteFile(path, empty, 0o600), "copy the empty database")
	dsn := "file:" + url.PathEscape(path) + "?" + driver.settings
	return scratch{
		schema:       "main",
		capabilities: append([]Capability{DeferredConstraints, PartialIndexes, LastInsertID, PreparedStatements, LooseTypes}, driver.capabilities...),
		listTables:   "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'",
		connect:      func(options) (*sql.DB, error) { return sql.Open(driver.name, dsn) },
		dialector: func(pool *sql.DB, o options) gorm.Dialector {
			dialector := driver.dialector(pool)
			if o.noReturning {
				return sqliteWithoutReturning{dialector, pool}
			}
			return dialector
		},
		translate: backquote, // SQLite would read a misspelled "name" as a string
	}
}

// sqliteWithoutReturning sets GORM up as its driver does for SQLite before
// 3.35. The driver has no switch for that.
type sqliteWithoutReturning struct {
	sqliteDialector
	pool *sql.DB
}

func (d sqliteWithoutReturning) Initialize(db *gorm.DB) error {
	db.ConnPool = d.pool
	callbacks.RegisterDefaultCallbacks(db, &callbacks.Config{LastInsertIDReversed: true})
	maps.Copy(db.ClauseBuilders, d.ClauseBuilders())
	return nil
}
