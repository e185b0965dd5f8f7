package testdb

import (
	"database/sql"
	"maps"
	"net/url"
	"path/filepath"
	"testing"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
)

// With _txlock=immediate a transaction waits for the write lock at BEGIN,
// where it would otherwise fail on going from reading to writing.
const sqliteSettings = "_foreign_keys=on&_journal_mode=WAL&_busy_timeout=60000&_txlock=immediate&_synchronous=off"

func newSQLiteScratch(tb testing.TB) scratch {
	dsn := "file:" + url.PathEscape(filepath.Join(tb.TempDir(), "test.db")) + "?" + sqliteSettings
	return scratch{
		schema:       "main",
		capabilities: []Capability{DeferredConstraints, PartialIndexes, LastInsertID, PreparedStatements, LooseTypes},
		listTables:   "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'",
		connect:      func(options) (*sql.DB, error) { return sql.Open(sqlite.DriverName, dsn) },
		dialector: func(pool *sql.DB, o options) gorm.Dialector {
			dialector := &sqlite.Dialector{Conn: pool}
			if o.noReturning {
				return sqliteWithoutReturning{dialector}
			}
			return dialector
		},
		translate: backquote, // SQLite would read a misspelled "name" as a string
	}
}

// sqliteWithoutReturning sets GORM up as its driver does for SQLite before
// 3.35. The driver has no switch for that.
type sqliteWithoutReturning struct{ *sqlite.Dialector }

func (d sqliteWithoutReturning) Initialize(db *gorm.DB) error {
	db.ConnPool = d.Conn
	callbacks.RegisterDefaultCallbacks(db, &callbacks.Config{LastInsertIDReversed: true})
	maps.Copy(db.ClauseBuilders, d.ClauseBuilders())
	return nil
}
