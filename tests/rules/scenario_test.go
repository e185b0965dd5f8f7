package rules_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A mode is a set of rules to run scenarios under.
type mode struct {
	name  string
	scope func(...cascade.Option) cascade.Scope
}

var (
	underEnable    = []mode{{"Enable", cascade.Enable}}
	underAggregate = []mode{{"Aggregate", cascade.Aggregate}}
	underBoth      = slices.Concat(underEnable, underAggregate)
)

// A view shows a table without its generated keys. The first column of the query
// identifies a row, and the others describe it.
type view struct{ table, query string }

// A fixture is a set of stored rows, with a V that holds the same in memory.
type fixture[V any] struct {
	models []any
	views  []view // parents first
	// untie lets the tables be emptied although their rows refer to each other.
	untie []string
	value func() *V
	// store writes a V through a handle without the plugin.
	store func(*gorm.DB, *V) error
	// root is what a scenario saves unless it says otherwise.
	root func(*V) any
}

// A scenario is one call on a fixture, and all that comes of it.
type scenario[V any] struct {
	name    string
	given   []string // SQL that is run first
	options []cascade.Option
	edit    func(*V)

	// The call is Save of the fixture's root, or of roots, unless call or scoped is set.
	roots func(*V) any
	call  func(*gorm.DB, *V) *gorm.DB
	// scoped is a call that brings its own scope, and adds the options to it.
	scoped func(*gorm.DB, ...cascade.Option) *gorm.DB

	// want lists the inserted (+), updated (~) and deleted (-) rows.
	want []string
	// rewrites counts the row writes beyond one for each entry of want.
	rewrites int
	// A call that gives err must name place, and change neither tables nor value.
	err   error
	place string

	// noPreview says why a preview cannot show what the call writes.
	noPreview string

	then func(t *testing.T, v *V, result *gorm.DB)
}

// run plays each scenario under each mode on each database.
func (f fixture[V]) run(t *testing.T, modes []mode, scenarios []scenario[V], opts ...testdb.Option) {
	t.Helper()
	f.open(t, func(t *testing.T, s *stage[V]) {
		for _, m := range modes {
			for _, sc := range scenarios {
				s.run(t, m.name+"/"+sc.name, func(t *testing.T, s *stage[V]) { s.play(t, m, sc) })
			}
		}
	}, opts...)
}

// open runs test on each database, with the fixture's rows stored.
func (f fixture[V]) open(t *testing.T, test func(*testing.T, *stage[V]), opts ...testdb.Option) {
	t.Helper()
	opts = append([]testdb.Option{testdb.WithGORM(gorm.Config{TranslateError: true})}, opts...)
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		s := &stage[V]{DB: db, fixture: f, stock: db.Open(testdb.WithoutPlugin())}
		s.stock.Migrate(f.models...)
		s.reset(t)
		test(t, s)
	}, opts...)
}

// A stage is a fixture on one database.
type stage[V any] struct {
	*testdb.DB
	fixture[V]
	stock *testdb.DB // without the plugin
}

// run runs a subtest that starts from the fixture's rows.
func (s *stage[V]) run(t *testing.T, name string, test func(*testing.T, *stage[V])) {
	t.Run(name, func(t *testing.T) {
		nested := &stage[V]{DB: s.For(t), fixture: s.fixture, stock: s.stock.For(t)}
		nested.reset(t)
		test(t, nested)
	})
}

// reset refills the tables, which is far quicker than creating them again.
func (s *stage[V]) reset(t *testing.T) {
	t.Helper()
	for _, statement := range s.untie {
		s.SQL(statement)
	}
	for _, v := range slices.Backward(s.views) {
		s.SQL("DELETE FROM " + v.table)
	}
	require.NoError(t, s.store(s.stock.DB, s.value()))
}

// prepare runs a scenario's SQL.
func (s *stage[V]) prepare(sc scenario[V]) {
	for _, statement := range sc.given {
		s.SQL(statement)
	}
}

func (s *stage[V]) edited(sc scenario[V]) *V {
	v := s.value()
	if sc.edit != nil {
		sc.edit(v)
	}
	return v
}

func (s *stage[V]) call(m mode, sc scenario[V], v *V, more ...cascade.Option) *gorm.DB {
	if sc.scoped != nil {
		return sc.scoped(s.Scopes(m.scope(sc.options...)), more...)
	}
	db := s.Scopes(m.scope(slices.Concat(sc.options, more)...))
	switch {
	case sc.call != nil:
		return sc.call(db, v)
	case sc.roots != nil:
		return db.Save(sc.roots(v))
	default:
		return db.Save(s.root(v))
	}
}

func (s *stage[V]) play(t *testing.T, m mode, sc scenario[V]) {
	s.prepare(sc)
	v := s.edited(sc)
	call := func() *gorm.DB { return s.call(m, sc, v) }

	var result *gorm.DB
	var sent testdb.Statements
	changed := s.changes(func() { sent = s.Record(func() { result = call() }) })

	if sc.err != nil {
		require.ErrorIs(t, result.Error, sc.err, "changed %q with\n%s", changed, sent)
		if sc.place != "" {
			assert.ErrorContains(t, result.Error, " "+sc.place+":")
		}
		assert.Empty(t, changed, "a failed call changed rows")
		assert.Equal(t, s.edited(sc), v, "a failed call changed the value")
	} else {
		require.NoError(t, result.Error, "sent\n%s", sent)
		require.ElementsMatch(t, sc.want, changed, "sent\n%s", sent)
		assert.Equal(t, len(sc.want)+sc.rewrites, sent.RowsWritten(), "rows written by\n%s", sent)
	}
	if sc.then != nil {
		sc.then(t, v, result)
	}
	if sc.err == nil && sc.call == nil && sc.scoped == nil {
		again := s.Record(func() { require.NoError(t, call().Error, "saving again") })
		assert.Empty(t, again.Writes().String(), "saving again wrote")
	}
	if sc.err == nil && sc.noPreview == "" && m.name != "Disable" { // which takes no options
		s.reset(t)
		s.prepare(sc)
		s.checkPreview(t, m, sc)
	}
}

// changes returns the rows that f inserted, updated or deleted. An updated row
// shows its new content.
func (s *stage[V]) changes(f func()) []string {
	before := s.rows()
	f()
	var changed []string
	for id, row := range s.rows() {
		switch old, existed := before[id]; {
		case !existed:
			changed = append(changed, "+ "+row)
		case old != row:
			changed = append(changed, "~ "+row)
		}
		delete(before, id)
	}
	for _, row := range before {
		changed = append(changed, "- "+row)
	}
	slices.Sort(changed)
	return changed
}

type rowID struct{ table, key string }

func (s *stage[V]) rows() map[rowID]string {
	rows := map[rowID]string{}
	for _, v := range s.views {
		for _, row := range s.Rows(v.query) {
			key, content, _ := strings.Cut(row, "|")
			rows[rowID{v.table, key}] = v.table + " " + content
		}
	}
	return rows
}

// affects checks RowsAffected, as a scenario's then.
func affects[V any](want int64) func(*testing.T, *V, *gorm.DB) {
	return func(t *testing.T, _ *V, result *gorm.DB) {
		assert.Equal(t, want, result.RowsAffected, "RowsAffected")
	}
}

func ptr[T any](v T) *T { return &v }
