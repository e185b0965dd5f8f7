package calls_test

import (
	"errors"
	"fmt"
	"regexp"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// write is one way of calling GORM, with what it must do to the seeded shop under
// Enable and Aggregate. Under Stock and Disable, GORM itself is the reference.
type write struct {
	name string
	call func(db caller) *gorm.DB

	roots   int64    // RowsAffected, or uncounted
	want    []string // in both modes
	orphans []string // under Aggregate only
	err     error    // in both modes; errAny for one of the driver's
	// readsFirst says that GORM makes a query of its own, outside the transaction.
	readsFirst bool
	// unreportable says that only GORM knows which rows it writes.
	unreportable bool
}

const uncounted = -1

var errAny = errors.New("any error")

var (
	// basicWrites has the plainest call of each kind, and mainWrites all their variants.
	basicWrites = []write{creates[0], upserts[0], saves[0], updates[0], deletes[0], genericWrites[0]}
	mainWrites  = slices.Concat(creates, upserts, saves, updates, deletes)
	writes      = slices.Concat(mainWrites, narrowedWrites, oddValues, genericWrites)
)

// caller is a handle under a scope, or under none.
type caller struct {
	*gorm.DB
	// clauses holds the scope for gorm.G, which drops those of its handle.
	clauses []clause.Expression
}

func callerOf(db *gorm.DB, scope cascade.Scope) caller {
	if scope == nil {
		return caller{DB: db}
	}
	return caller{db.Scopes(scope).Session(&gorm.Session{}), []clause.Expression{scope}}
}

// outcome is all that a call did.
type outcome struct {
	err     error
	panic   string
	roots   int64
	sent    testdb.Statements
	changes []string
}

func (s shop) observe(call func() *gorm.DB) (o outcome) {
	o.sent = s.Record(func() {
		defer func() {
			if cause := recover(); cause != nil {
				o.panic = fmt.Sprintf("%v\n%s", cause, debug.Stack())
			}
		}()
		result := call()
		o.err, o.roots = result.Error, result.RowsAffected
	})
	o.changes = s.changes()
	return o
}

type mode int

const (
	appending mode = iota
	comparing
)

func (w write) check(t *testing.T, m mode, got outcome) {
	t.Helper()
	require.Empty(t, got.panic)
	if errors.Is(w.err, errAny) {
		assert.Error(t, got.err)
	} else {
		assert.ErrorIs(t, got.err, w.err)
	}
	want := slices.Clone(w.want)
	if m == comparing {
		want = append(want, w.orphans...)
	}
	slices.Sort(want)
	assert.Equal(t, want, got.changes, got.sent.String())
	if w.err == nil && w.roots != uncounted {
		assert.Equal(t, w.roots, got.roots, "RowsAffected")
	}
}

// checkWrites runs each of the writes as a subtest, with db under the given mode.
func (s shop) checkWrites(t *testing.T, writes []write, db caller, m mode) {
	for _, w := range writes {
		t.Run(w.name, func(t *testing.T) {
			w.check(t, m, s.in(t).observe(func() *gorm.DB { return w.call(db) }))
		})
	}
}

// generated matches the keys that the database gives out, and savepoints' numbers.
var generated = regexp.MustCompile(`\d{4,}`)

// assertSame checks that two calls sent the same SQL, with the same result.
func assertSame(t *testing.T, want, got outcome) {
	t.Helper()
	mask := func(v any) string { return generated.ReplaceAllString(fmt.Sprint(v), "N") }
	assert.Equal(t, want.panic != "", got.panic != "", "panics: %s", got.panic)
	assert.Equal(t, want.err != nil, got.err != nil, "want %v, got %v", want.err, got.err)
	assert.Equal(t, mask(want.sent), mask(got.sent))
	assert.Equal(t, want.changes, got.changes)
	if want.err == nil {
		assert.Equal(t, want.roots, got.roots, "RowsAffected")
	}
}

func withDefault(scope cascade.Scope) testdb.Option {
	return testdb.WithConfig(cascade.Config{Default: scope})
}

// scopes has every kind of scope, for tests that hold under each.
var scopes = []struct {
	name  string
	scope cascade.Scope
}{
	{"none", nil},
	{"Stock", cascade.Stock()},
	{"Disable", cascade.Disable()},
	{"Enable", cascade.Enable()},
	{"Aggregate", cascade.Aggregate()},
}

// aggregate returns db under Aggregate, for any number of calls.
func aggregate(db *gorm.DB, options ...cascade.Option) *gorm.DB {
	return callerOf(db, cascade.Aggregate(options...)).DB
}

// runShop runs test on each database, beside the other tests.
func runShop(t *testing.T, test func(t *testing.T, s shop), options ...testdb.Option) {
	t.Helper()
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) { test(t, newShop(db)) }, options...)
}
