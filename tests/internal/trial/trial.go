// Package trial runs one case in each of the ways that must give the same rows: in either
// mode, tracked or not, and with each write previewed and reported. The cases of a test share
// its tables, which are emptied before each.
package trial

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A Way is how the calls of a case are made. The zero Way is Aggregate, untracked.
type Way struct {
	Appends   bool // under Enable
	Tracked   bool
	Previewed bool // each write is previewed first, and its report is checked
}

// The sets of ways that cases run in.
var (
	Enable    = []Way{{Appends: true}, {Appends: true, Tracked: true}, {Appends: true, Previewed: true}}
	Aggregate = []Way{{}, {Tracked: true}, {Previewed: true}, {Tracked: true, Previewed: true}}
	Both      = slices.Concat(Enable, Aggregate)
	Tracked   = Only(Both, func(w Way) bool { return w.Tracked })
	Untracked = Only(Both, func(w Way) bool { return !w.Tracked })
	Direct    = Only(Both, func(w Way) bool { return !w.Previewed })
)

// Only returns the ways that keep accepts.
func Only(ways []Way, keep func(Way) bool) []Way {
	return slices.DeleteFunc(slices.Clone(ways), func(w Way) bool { return !keep(w) })
}

func (w Way) String() string {
	name := "Aggregate"
	if w.Appends {
		name = "Enable"
	}
	if w.Tracked {
		name += " tracked"
	}
	if w.Previewed {
		name += " previewed"
	}
	return name
}

// T is a test with a database and a way of calling it.
type T struct {
	*testing.T
	Way
	DB *testdb.DB

	options []cascade.Option
}

// Run creates the tables of the models on each database, and runs test there.
func Run(t *testing.T, models []any, test func(*T), opts ...testdb.Option) {
	t.Helper()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(models...)
		test(&T{T: t, DB: db})
	}, opts...)
}

// WithoutForeignKeys has tables created without constraints, so that no database catches
// what the plugin lets through.
func WithoutForeignKeys() testdb.Option {
	return testdb.WithGORM(gorm.Config{DisableForeignKeyConstraintWhenMigrating: true})
}

// Case runs a subtest on empty tables, in t's way and with a new tracker if that has one.
func (t *T) Case(name string, test func(*T)) {
	t.Run(name, func(sub *testing.T) {
		nested := &T{T: sub, Way: t.Way, DB: t.DB.For(sub), options: t.options}
		nested.empty()
		test(nested.afresh())
	})
}

// afresh returns a T that has seen no root yet.
func (t *T) afresh() *T {
	if t.Tracked {
		return t.With(cascade.Track(cascade.NewTracker()))
	}
	return t
}

// Each runs a case once in each way.
func (t *T) Each(ways []Way, name string, test func(*T)) {
	for _, way := range ways {
		in := *t
		in.Way = way
		in.Case(name+"/"+way.String(), test)
	}
}

// With returns a T whose calls have further options.
func (t *T) With(opts ...cascade.Option) *T {
	derived := *t
	derived.options = slices.Concat(t.options, opts)
	return &derived
}

// Through returns a T whose calls start from db, a session or a transaction.
func (t *T) Through(db *gorm.DB) *T {
	derived, handle := *t, *t.DB
	handle.DB, derived.DB = db.Session(&gorm.Session{}), &handle
	return &derived
}

// Options returns those of t's calls, followed by opts.
func (t *T) Options(opts ...cascade.Option) []cascade.Option { return slices.Concat(t.options, opts) }

// Scoped starts a call in t's mode.
func (t *T) Scoped(opts ...cascade.Option) *gorm.DB {
	if t.Appends {
		return t.DB.Scopes(cascade.Enable(t.Options(opts...)...))
	}
	return t.DB.Scopes(cascade.Aggregate(t.Options(opts...)...))
}

// Loading starts a query of whole aggregates, whatever t's mode.
func (t *T) Loading() *gorm.DB { return t.DB.Scopes(cascade.Aggregate(t.options...)) }

// OK requires that a call has succeeded.
func (t *T) OK(result *gorm.DB) {
	t.Helper()
	require.NoError(t, result.Error)
}

// Seed stores values with plain GORM.
func (t *T) Seed(values ...any) {
	t.Helper()
	for _, value := range values {
		t.OK(t.DB.Scopes(cascade.Stock()).Create(value))
	}
}

// RolledBack runs calls in a transaction of the caller's, which is then rolled back.
func (t *T) RolledBack(calls func(t *T)) {
	t.Helper()
	tx := t.DB.Begin()
	t.OK(tx)
	defer tx.Rollback()
	inside := t.Through(tx)
	inside.Previewed = false // plain SQL does not see into the transaction
	calls(inside)
}

// Load loads the first aggregate that meets the conditions.
func Load[Root any](t *T, conds ...any) *Root {
	t.Helper()
	root := new(Root)
	t.OK(t.Loading().First(root, conds...))
	return root
}

// Want requires that a query in plain SQL gives these rows, in any order unless it has one.
func (t *T) Want(query string, rows ...string) {
	t.Helper()
	got := t.DB.Rows(query)
	if !strings.Contains(query, "ORDER BY") {
		got, rows = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(rows))
	}
	if len(got)+len(rows) > 0 {
		require.Equal(t, rows, got, query)
	}
}

// empty deletes all rows, in spite of foreign keys that form a cycle.
func (t *T) empty() {
	var deletes []string
	for _, table := range slices.Sorted(maps.Keys(t.DB.Dump())) {
		deletes = append(deletes, "DELETE FROM "+t.DB.Statement.Quote(table))
	}
	switch t.DB.Name {
	case testdb.SQLite:
		deletes = slices.Insert(deletes, 0, "PRAGMA defer_foreign_keys = on")
	case testdb.MySQL:
		deletes = slices.Concat([]string{"SET foreign_key_checks = 0"}, deletes, []string{"SET foreign_key_checks = 1"})
	default:
		deletes = slices.Insert(deletes, 0, "SET LOCAL session_replication_role = replica")
	}
	require.NoError(t, t.DB.Transaction(func(tx *gorm.DB) error {
		for _, statement := range deletes {
			if err := tx.Exec(statement).Error; err != nil {
				return err
			}
		}
		return nil
	}))
}
