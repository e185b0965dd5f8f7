package deletion_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A call is an operation under test, on a handle that already has its scope. It is
// made several times, so it builds its value anew each time.
type call func(tx *gorm.DB) *gorm.DB

// A mode is cascade.Enable or cascade.Aggregate.
type mode func(...cascade.Option) cascade.Scope

func (m mode) with(option cascade.Option) mode {
	return func(others ...cascade.Option) cascade.Scope { return m(append([]cascade.Option{option}, others...)...) }
}

var modes = map[string]mode{"Enable": cascade.Enable, "Aggregate": cascade.Aggregate}

// deleting deletes the rows of T with the given ids.
func deleting[T any](ids ...int) call {
	return func(tx *gorm.DB) *gorm.DB { return tx.Delete(new(T), ids) }
}

// purging deletes the rows of T with the given ids for good.
func purging[T any](ids ...int) call { return unscoped(deleting[T](ids...)) }

// restoring restores the rows of T with the given ids.
func restoring[T any](ids ...int) call {
	return func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, new(T), ids) }
}

func unscoped(c call) call {
	return func(tx *gorm.DB) *gorm.DB { return c(tx.Unscoped()) }
}

// outcome is what a successful call said of itself.
type outcome struct {
	roots   int64
	changes cascade.Changes
}

// perform is performUnder for Aggregate.
func perform(t *testing.T, db *testdb.DB, c call) outcome {
	t.Helper()
	return performUnder(t, db, cascade.Aggregate, c)
}

// performUnder makes a call that must succeed. A report makes the plugin load rows
// that it otherwise leaves unread, so the call is first previewed, then reported and
// rolled back, and then made plainly: all three have to agree with the tables.
func performUnder(t *testing.T, db *testdb.DB, m mode, c call) outcome {
	t.Helper()
	before := db.Dump()
	tables := slices.Sorted(maps.Keys(before))

	var previewed, reported cascade.Changes
	sent := db.Record(func() { require.NoError(t, c(db.Scopes(m(cascade.Preview(&previewed)))).Error, "preview") })
	require.Empty(t, sent.Writes(), "a preview writes nothing")

	var afterReport map[string][]string
	errUndo := errors.New("undo")
	require.ErrorIs(t, db.Transaction(func(tx *gorm.DB) error {
		if err := c(tx.Scopes(m(cascade.Report(&reported)))).Error; err != nil {
			return err
		}
		afterReport = contents(t, tx, tables)
		return errUndo
	}), errUndo, "reported call")

	result := c(db.Scopes(m()))
	require.NoError(t, result.Error)

	assert.Equal(t, reported.String(), previewed.String(), "the preview lists what the report records")
	assert.Equal(t, contents(t, db.DB, tables), afterReport, "a report does not alter what is written")
	assert.Equal(t, rowsChanged(before, db.Dump()), rowsReported(reported), "the report lists each changed row once:\n%s", reported)
	return outcome{roots: result.RowsAffected, changes: reported}
}

// contents reads tables as tx sees them, which a dump from outside cannot.
func contents(t *testing.T, tx *gorm.DB, tables []string) map[string][]string {
	t.Helper()
	all := map[string][]string{}
	for _, table := range tables {
		var rows []map[string]any
		require.NoError(t, tx.Raw("SELECT * FROM "+table).Scan(&rows).Error)
		for _, row := range rows {
			all[table] = append(all[table], fmt.Sprint(row))
		}
		slices.Sort(all[table])
	}
	return all
}

// rowsChanged counts, for each table, the rows that were updated or removed.
func rowsChanged(before, after map[string][]string) map[string]int {
	counts := map[string]int{}
	for table, rows := range before {
		for _, row := range rows {
			if !slices.Contains(after[table], row) {
				counts[table]++
			}
		}
	}
	return counts
}

func rowsReported(changes cascade.Changes) map[string]int {
	counts := map[string]int{}
	for _, change := range changes {
		if change.Op != cascade.OpInsert {
			counts[change.Table]++
		}
	}
	return counts
}

// refuseUnder makes a call that must fail, with a report and without, and checks
// that it changes nothing and that its error mentions the place.
func refuseUnder(t *testing.T, db *testdb.DB, m mode, place string, c call) error {
	t.Helper()
	before := db.Dump()

	var reported cascade.Changes
	require.ErrorContains(t, c(db.Scopes(m(cascade.Report(&reported)))).Error, place)
	assert.Empty(t, reported)

	result := c(db.Scopes(m()))
	require.ErrorContains(t, result.Error, place)
	assert.Zero(t, result.RowsAffected)
	assert.Equal(t, before, db.Dump(), "a refused call changes nothing")
	return result.Error
}

// refuseEarlyUnder is refuseUnder for what the plugin finds out by itself: no write
// is even tried, and a preview fails in the same way.
func refuseEarlyUnder(t *testing.T, db *testdb.DB, m mode, want error, place string, c call) {
	t.Helper()
	sent := db.Record(func() {
		assert.ErrorIs(t, refuseUnder(t, db, m, place, c), want)
		assert.ErrorIs(t, c(db.Scopes(m(cascade.Preview(new(cascade.Changes))))).Error, want, "preview")
	})
	assert.Empty(t, sent.Writes())
}

// refuseEarly is refuseEarlyUnder for Aggregate.
func refuseEarly(t *testing.T, db *testdb.DB, want error, place string, c call) {
	t.Helper()
	refuseEarlyUnder(t, db, cascade.Aggregate, want, place, c)
}

// foreignKeyViolation matches the error of each database.
const foreignKeyViolation = "(?i)foreign key"

// refuseByConstraint is refuseUnder for what a foreign key forbids.
func refuseByConstraint(t *testing.T, db *testdb.DB, place string, c call) {
	t.Helper()
	assert.Regexp(t, foreignKeyViolation, refuseUnder(t, db, cascade.Aggregate, place, c))
}

// roundTrip soft-deletes and restores a root, and checks that no trace is left.
func roundTrip[T any](t *testing.T, db *testdb.DB, id int) {
	t.Helper()
	before := db.Dump()
	perform(t, db, deleting[T](id))
	require.NotEqual(t, before, db.Dump())
	perform(t, db, restoring[T](id))
	assert.Equal(t, before, db.Dump(), "Restore leaves every table as it was")
}
