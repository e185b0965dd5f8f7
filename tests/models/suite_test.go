package models_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// PostgreSQL gets lists of many rows as arrays, and shorter ones as parameters.
const (
	few  = 2
	many = 8
)

// dialects holds a piece of SQL for each database that has one.
type dialects map[string]string

func everywhere(sql string) dialects {
	return dialects{testdb.SQLite: sql, testdb.Postgres: sql, testdb.MySQL: sql}
}

// of skips the test on a database that has no entry.
func (d dialects) of(t *testing.T, db *testdb.DB) string {
	t.Helper()
	sql, ok := d[db.Name]
	if !ok {
		t.Skip("the database has no such type")
	}
	return sql
}

// A variant is one of the ways in which the same calls must give the same rows.
type variant struct {
	*testdb.DB
	t        *testing.T
	rows     int
	tracking []cascade.Option
	// previews has each save previewed and reported, which takes it down other paths.
	previews bool
	// unforeseeable names a column whose new value a preview cannot know.
	unforeseeable string
}

// eachVariant runs test with few and many rows, tracked and not, and without
// RETURNING where counters can still be read back. Before each run it empties the
// tables, in the order given. The options are those that db was opened with.
func eachVariant(t *testing.T, db *testdb.DB, tables []string, test func(t *testing.T, v variant), opts ...testdb.Option) {
	t.Helper()
	eachVariantWithReturning(t, db, tables, test)
	if db.Has(testdb.LastInsertID) {
		db := db.Open(append(opts, testdb.WithoutReturning())...)
		t.Run("few tracked without RETURNING", variant{DB: db, rows: few}.tracked().running(tables, test))
		t.Run("many without RETURNING", variant{DB: db, rows: many}.running(tables, test))
	}
}

func eachVariantWithReturning(t *testing.T, db *testdb.DB, tables []string, test func(t *testing.T, v variant)) {
	t.Helper()
	t.Run("few", variant{DB: db, rows: few}.running(tables, test))
	t.Run("few tracked", variant{DB: db, rows: few}.tracked().running(tables, test))
	t.Run("many", variant{DB: db, rows: many}.running(tables, test))
	t.Run("many tracked", variant{DB: db, rows: many}.tracked().running(tables, test))
	t.Run("few previewed", variant{DB: db, rows: few, previews: true}.running(tables, test))
}

func (v variant) tracked() variant {
	v.tracking = []cascade.Option{cascade.Track(cascade.NewTracker())}
	return v
}

func (v variant) running(tables []string, test func(t *testing.T, v variant)) func(*testing.T) {
	return func(t *testing.T) {
		v.t, v.DB = t, v.For(t)
		for _, table := range tables {
			v.SQL("DELETE FROM " + table)
		}
		test(t, v)
	}
}

func (v variant) aggregate() *gorm.DB { return v.Scopes(cascade.Aggregate(v.tracking...)) }
func (v variant) enable() *gorm.DB    { return v.Scopes(cascade.Enable(v.tracking...)) }

// save saves value as an aggregate and returns the writes that it took.
func (v variant) save(value any) testdb.Statements {
	v.t.Helper()
	if v.previews {
		return v.previewAndSave(value)
	}
	return writes(v.t, v.DB, func() *gorm.DB { return v.aggregate().Save(value) })
}

func (v variant) requireUnchanged(value any) {
	v.t.Helper()
	require.Empty(v.t, v.save(value).String(), "an unchanged value was written")
}

func aggregate(db *testdb.DB) *gorm.DB { return db.Scopes(cascade.Aggregate()) }
func enable(db *testdb.DB) *gorm.DB    { return db.Scopes(cascade.Enable()) }

// inBothModes runs test under Enable and under Aggregate, on every database.
func inBothModes(t *testing.T, test func(t *testing.T, db *testdb.DB, mode *gorm.DB), opts ...testdb.Option) {
	t.Helper()
	for name, scope := range map[string]cascade.Scope{"Enable": cascade.Enable(), "Aggregate": cascade.Aggregate()} {
		t.Run(name, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) { test(t, db, db.Scopes(scope).Session(&gorm.Session{})) }, opts...)
		})
	}
}

func must(t *testing.T, result *gorm.DB) {
	t.Helper()
	require.NoError(t, result.Error)
}

// writes returns the writes of a call that has to succeed.
func writes(t *testing.T, db *testdb.DB, call func() *gorm.DB) testdb.Statements {
	t.Helper()
	var result *gorm.DB
	sent := db.Record(func() { result = call() })
	require.NoError(t, result.Error, "%.4000s", sent)
	return sent.Writes()
}

// refused checks that a call fails with want and changes no row.
func refused(t *testing.T, db *testdb.DB, want error, call func() *gorm.DB) {
	t.Helper()
	before := db.Dump()
	require.ErrorIs(t, call().Error, want)
	require.Equal(t, before, db.Dump())
}

func listOf[T any](n int, element func(i int) T) []T {
	list := make([]T, n)
	for i := range list {
		list[i] = element(i)
	}
	return list
}

func ptr[T any](v T) *T { return &v }

func requireRows(t *testing.T, db *testdb.DB, query string, want ...string) {
	t.Helper()
	require.Equal(t, want, db.Rows(query), query)
}
