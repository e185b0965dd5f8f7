//go:build glebarez

package testdb

import (
	"database/sql"

	"github.com/glebarez/sqlite"
)

func init() {
	pureGoSQLite = &sqliteDriver{
		sqlite.DriverName,
		"_pragma=busy_timeout(60000)&_pragma=foreign_keys(on)&_pragma=journal_mode(WAL)&_pragma=synchronous(off)&_txlock=immediate",
		func(pool *sql.DB) sqliteDialector { return &sqlite.Dialector{Conn: pool} },
		nil,
	}
}
