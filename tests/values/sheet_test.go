package values_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Sheet is an aggregate whose column v has its type from the table alone.
type Sheet[T any] struct {
	ID    int64
	Name  string
	Cells []Cell[T] `gorm:"foreignKey:SheetID"`
}

type Cell[T any] struct {
	ID      int64
	SheetID int64
	V       T `gorm:"type:any"`
	Note    string
}

func (Sheet[T]) TableName() string { return "sheets" }
func (Cell[T]) TableName() string  { return "cells" }

func sheetOf[T any](values ...T) *Sheet[T] {
	s := &Sheet[T]{Name: "s", Cells: []Cell[T]{}}
	for _, v := range values {
		s.Cells = append(s.Cells, Cell[T]{V: v})
	}
	return s
}

var noon = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)

// suite is a test's database, with shorthands.
type suite struct {
	*testdb.DB
	t *testing.T
}

// on runs a test on the selected databases that are of the given kinds.
func on(t *testing.T, kinds []string, test func(s suite), opts ...testdb.Option) {
	t.Helper()
	for _, name := range testdb.Names(t) {
		if slices.Contains(kinds, name) || name == testdb.PgBouncer && slices.Contains(kinds, testdb.Postgres) {
			t.Run(name, func(t *testing.T) { test(suite{testdb.Open(t, name, opts...), t}) })
		}
	}
}

var (
	sqlite   = []string{testdb.SQLite}
	postgres = []string{testdb.Postgres}
	mysql    = []string{testdb.MySQL}
	servers  = []string{testdb.Postgres, testdb.MySQL}
	all      = []string{testdb.SQLite, testdb.Postgres, testdb.MySQL}
)

func (s suite) aggregate() *gorm.DB { return s.Scopes(cascade.Aggregate()) }

func (s suite) ok(result *gorm.DB) {
	s.t.Helper()
	require.NoError(s.t, result.Error)
}

func (s suite) want(query string, rows ...string) {
	s.t.Helper()
	require.Equal(s.t, rows, s.Rows(query), query)
}

func (s suite) ddl(statements ...string) {
	s.t.Helper()
	for _, statement := range statements {
		s.SQL(statement)
	}
}

func (s suite) generatedKey() string {
	types := map[string]string{testdb.SQLite: "integer", testdb.Postgres: "bigserial", testdb.MySQL: "bigint AUTO_INCREMENT"}
	return types[s.Name] + " PRIMARY KEY"
}

func (s suite) createSheets(sqlType string) {
	s.t.Helper()
	s.ddl("CREATE TABLE sheets (id "+s.generatedKey()+", name text)",
		"CREATE TABLE cells (id "+s.generatedKey()+", sheet_id bigint, v "+sqlType+", note text)")
}
