package testdb

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// The databases that tests run on.
const (
	SQLite    = "sqlite"
	Postgres  = "postgres"
	MySQL     = "mysql"
	PgBouncer = "pgbouncer" // PostgreSQL behind a transaction pooler
)

// pureGo, in CASCADE_DATABASES, selects [SQLite] through github.com/glebarez/sqlite.
const pureGo = "glebarez"

const (
	envPostgres  = "CASCADE_POSTGRES_DSN"
	envReplica   = "CASCADE_POSTGRES_REPLICA_DSN"
	envPgBouncer = "CASCADE_PGBOUNCER_DSN"
	envMySQL     = "CASCADE_MYSQL_DSN"
	envDatabases = "CASCADE_DATABASES"
	envRequire   = "CASCADE_REQUIRE_SERVERS"
)

// dsnVariables names the variable that locates each database with a server.
var dsnVariables = map[string]string{Postgres: envPostgres, MySQL: envMySQL, PgBouncer: envPgBouncer}

// Names returns the databases that the environment selects.
func Names(tb testing.TB) []string {
	tb.Helper()
	names, err := selected(os.Getenv)
	if err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	return names
}

func listed(getenv func(string) string) []string {
	return strings.Fields(strings.ReplaceAll(getenv(envDatabases), ",", " "))
}

func selected(getenv func(string) string) ([]string, error) {
	if getenv(envRequire) != "" {
		for _, variable := range []string{envPostgres, envReplica, envPgBouncer, envMySQL} {
			if getenv(variable) == "" {
				return nil, fmt.Errorf("%s is set, but %s is not", envRequire, variable)
			}
		}
	}

	names := listed(getenv)
	for i, name := range names {
		switch variable, known := dsnVariables[name]; {
		case name == SQLite:
		case name == pureGo && (pureGoSQLite == nil || slices.Contains(listed(getenv), SQLite)):
			return nil, fmt.Errorf("%s names %s: test with -tags %[2]s, and leave sqlite out", envDatabases, name)
		case name == pureGo:
			names[i] = SQLite
		case !known:
			return nil, fmt.Errorf("%s names %q: choose from sqlite, glebarez, postgres, mysql and pgbouncer", envDatabases, name)
		case getenv(variable) == "":
			return nil, fmt.Errorf("%s names %s, but %s is not set", envDatabases, name, variable)
		}
	}
	if len(names) > 0 {
		return names, nil
	}

	names = []string{SQLite}
	for _, name := range []string{Postgres, MySQL} {
		if getenv(dsnVariables[name]) != "" {
			names = append(names, name)
		}
	}
	return names, nil
}
