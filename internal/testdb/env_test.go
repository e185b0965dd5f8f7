package testdb

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSelected(t *testing.T) {
	type env = map[string]string
	for name, c := range map[string]struct {
		env  env
		want []string
		err  string
	}{
		"no server":   {want: []string{SQLite}},
		"servers":     {env: env{envPostgres: "x", envMySQL: "x", envPgBouncer: "x"}, want: []string{SQLite, Postgres, MySQL}},
		"narrowed":    {env: env{envMySQL: "x", envPgBouncer: "x", envDatabases: "pgbouncer, sqlite"}, want: []string{PgBouncer, SQLite}},
		"misspelled":  {env: env{envDatabases: "pg"}, err: `"pg"`},
		"two drivers": {env: env{envDatabases: "glebarez,sqlite"}, err: "leave sqlite out"},
		"without DSN": {env: env{envDatabases: "mysql"}, err: envMySQL},
		"required":    {env: env{envRequire: "1", envPostgres: "x", envMySQL: "x", envPgBouncer: "x"}, err: envReplica},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := selected(func(key string) string { return c.env[key] })
			if c.err != "" {
				assert.ErrorContains(t, err, c.err)
				return
			}
			assert.NoError(t, err)
			assert.Equal(t, c.want, got)
		})
	}
}
