package deletion_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// noon is the time of every call, unless a test has a clock of its own. A clock
// that stands still is the hardest case for Restore, and makes reports comparable.
var noon = time.Date(2024, 5, 6, 12, 0, 0, 0, time.UTC)

const noonText = "2024-05-06 12:00:00"

func frozenAt(now time.Time) testdb.Option {
	return testdb.WithGORM(gorm.Config{NowFunc: func() time.Time { return now }})
}

// run runs a test on every database, at noon.
func run(t *testing.T, test func(t *testing.T, db *testdb.DB), opts ...testdb.Option) {
	t.Helper()
	testdb.Run(t, test, append([]testdb.Option{frozenAt(noon)}, opts...)...)
}

// rule gives one relation a cascade tag.
func rule(model any, field, tag string) testdb.Option {
	return testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{{Model: model, Field: field, Tag: tag}}})
}

// reopen returns a handle for a subtest that shares its parent's tables, emptied
// in the order given. That is much quicker than new tables for each case.
func reopen(t *testing.T, db *testdb.DB, tables []string, opts ...testdb.Option) *testdb.DB {
	t.Helper()
	db = db.For(t).Open(append([]testdb.Option{frozenAt(noon)}, opts...)...)
	for _, table := range tables {
		db.SQL("DELETE FROM " + table)
	}
	return db
}

// ids lists rows by table, in ascending order.
type ids map[string][]int

// assertStored checks which rows the tables hold, soft-deleted or not.
func assertStored(t *testing.T, db *testdb.DB, want ids) {
	t.Helper()
	assertWhere(t, db, "1 = 1", want)
}

// assertMarked checks which rows of the tables are soft-deleted.
func assertMarked(t *testing.T, db *testdb.DB, want ids) {
	t.Helper()
	assertWhere(t, db, "deleted_at IS NOT NULL", want)
}

func assertWhere(t *testing.T, db *testdb.DB, condition string, want ids) {
	t.Helper()
	for table, rows := range want {
		got := db.Rows("SELECT id FROM " + table + " WHERE " + condition + " ORDER BY id")
		assert.Equal(t, fmt.Sprint(rows), fmt.Sprint(got), "%s where %s", table, condition)
	}
}

func ptr[T any](v T) *T { return &v }
