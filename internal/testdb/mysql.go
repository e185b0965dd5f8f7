package testdb

import (
	"database/sql"
	"testing"

	"github.com/go-sql-driver/mysql"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"
)

func newMySQLScratch(tb testing.TB, dsn string) scratch {
	tb.Helper()
	server, err := mysql.ParseDSN(dsn)
	check(tb, err, "parse "+envMySQL)
	admin, err := sql.Open("mysql", dsn)
	check(tb, err, "connect to MySQL")

	name := scratchName()
	provision(tb, adopt(tb, admin), "CREATE DATABASE "+name+" CHARACTER SET utf8mb4", "DROP DATABASE "+name)

	configure := func(o options) *mysql.Config {
		config := server.Clone()
		config.DBName = name
		config.ParseTime = true
		if o.mysql != nil {
			o.mysql(config)
		}
		return config
	}
	return scratch{
		schema:       name,
		capabilities: []Capability{RowLocks, LastInsertID, CaselessText, PreparedStatements, KillConnection, EmptyBytes},
		listTables:   "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'",
		connect: func(o options) (*sql.DB, error) {
			connector, err := mysql.NewConnector(configure(o))
			if err != nil {
				return nil, err
			}
			return sql.OpenDB(connector), nil
		},
		dialector: func(pool *sql.DB, o options) gorm.Dialector {
			return gormmysql.New(gormmysql.Config{Conn: pool, DSNConfig: configure(o), DisableWithReturning: o.noReturning})
		},
		translate: backquote,
	}
}
