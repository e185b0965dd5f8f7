package testdb

import (
	"context"
	"database/sql"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
)

// A postgresArea is a scratch schema, found through search_path. A transaction
// pooler keeps no such setting for its clients, so behind one the area is a
// whole database, which is slower to create.
type postgresArea struct {
	name   string
	pooled bool
	admin  *sql.DB // connected to the DSN's own database
}

func newPostgresArea(tb testing.TB, dsn string) postgresArea {
	tb.Helper()
	admin := postgresAdmin(tb, dsn)
	pooled, err := behindPooler(tb.Context(), admin)
	check(tb, err, "connect to PostgreSQL")

	name := scratchName()
	if pooled {
		// FORCE ends the connections that the pooler keeps open.
		provision(tb, admin, "CREATE DATABASE "+name+" TEMPLATE template0", "DROP DATABASE "+name+" WITH (FORCE)")
	} else {
		provision(tb, admin, "CREATE SCHEMA "+name, "DROP SCHEMA "+name+" CASCADE")
	}
	return postgresArea{name: name, pooled: pooled, admin: admin}
}

// scratch reaches the area through dsn: the server that made it, or a replica.
func (a postgresArea) scratch(tb testing.TB, dsn string) scratch {
	tb.Helper()
	server := parsePostgresDSN(tb, dsn)
	s := scratch{
		capabilities: []Capability{RowLocks, Arrays, Schemas, Partitions, DeferredConstraints, PartialIndexes, KillConnection, RefusedCommits, EmptyBytes},
		listTables:   "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()",
		connect: func(o options) (*sql.DB, error) {
			config := server.Copy()
			if o.postgres != nil {
				o.postgres(config)
			}
			return stdlib.OpenDB(*config), nil
		},
		dialector: func(pool *sql.DB, o options) gorm.Dialector {
			return postgres.New(postgres.Config{Conn: pool, WithoutReturning: o.noReturning})
		},
		translate: func(token string, n int) string {
			if token == "?" {
				return "$" + strconv.Itoa(n+1)
			}
			return token
		},
	}
	if a.pooled {
		s.schema = "public"
		server.Database = a.name
		// This mode names no statement, as the next transaction may get another
		// backend, and still learns the types of parameters from the server.
		server.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	} else {
		s.schema = a.name
		s.capabilities = append(s.capabilities, PreparedStatements)
		server.RuntimeParams["search_path"] = a.name
	}
	return s
}

// postgresAdmin connects in a way that works with or without a pooler.
func postgresAdmin(tb testing.TB, dsn string) *sql.DB {
	tb.Helper()
	config := parsePostgresDSN(tb, dsn)
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	return adopt(tb, stdlib.OpenDB(*config))
}

func parsePostgresDSN(tb testing.TB, dsn string) *pgx.ConnConfig {
	tb.Helper()
	config, err := pgx.ParseConfig(dsn)
	check(tb, err, "parse the PostgreSQL DSN")
	return config
}

// behindPooler recognizes a pooler by the process id that it makes up for the
// handshake, when it has no backend for the client yet.
func behindPooler(ctx context.Context, pool *sql.DB) (bool, error) {
	conn, err := pool.Conn(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Close()

	var announced, actual uint32
	err = conn.Raw(func(driverConn any) error {
		conn := driverConn.(*stdlib.Conn).Conn()
		announced = conn.PgConn().PID()
		return conn.QueryRow(ctx, "SELECT pg_backend_pid()").Scan(&actual)
	})
	return announced != actual, err
}
