// Package seam_test tests that all which a call says reaches the plugin or is refused, whatever
// its spelling and whichever plugins stand beside it, and what surrounds a call: OnChanges and retries.
package seam_test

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

type Order struct {
	ID         uint
	Name       string
	CustomerID *uint
	Customer   *Customer
	Items      []Item
	Tags       []Tag `gorm:"many2many:order_tags"`
}

type Customer struct {
	ID   uint
	Name string
}

type Item struct {
	ID      uint
	OrderID uint
	Name    string
	Parts   []Part
}

type Part struct {
	ID     uint
	ItemID uint
	Name   string
}

type Tag struct {
	ID   uint
	Name string
}

// shop has order a, with a customer, a tag, and the items x, which has part p, and y; and
// order b, with item w. It has no foreign keys, so that nothing but the plugin keeps rows together.
type shop struct {
	*testdb.DB
	t *testing.T
}

// seeded is the state of the shop after reset.
const seeded = "a b | w x y | p"

func newShop(t *testing.T, db *testdb.DB) shop {
	loose := db.Open(testdb.WithGORM(gorm.Config{DisableForeignKeyConstraintWhenMigrating: true}))
	loose.Migrate(&Customer{}, &Tag{}, &Order{}, &Item{}, &Part{})
	s := shop{db, t}
	s.reset()
	return s
}

func runShop(t *testing.T, test func(t *testing.T, s shop), options ...testdb.Option) {
	t.Helper()
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) { test(t, newShop(t, db)) }, options...)
}

// reset stores rows whose keys no test generates.
func (s shop) reset() {
	for table, rows := range map[string]string{
		"customers":  "(id, name) VALUES (901, 'c')",
		"tags":       "(id, name) VALUES (901, 't')",
		"orders":     "(id, name, customer_id) VALUES (901, 'a', 901), (902, 'b', NULL)",
		"items":      "(id, order_id, name) VALUES (901, 901, 'x'), (902, 901, 'y'), (903, 902, 'w')",
		"parts":      "(id, item_id, name) VALUES (901, 901, 'p')",
		"order_tags": "(order_id, tag_id) VALUES (901, 901)",
	} {
		s.SQL("DELETE FROM " + table)
		s.SQL("INSERT INTO " + table + " " + rows)
	}
}

const keyOfA = 901

// run runs a subtest on the shop as it is seeded.
func (s shop) run(name string, test func(t *testing.T, s shop)) {
	s.t.Run(name, func(t *testing.T) {
		nested := shop{s.For(t), t}
		nested.reset()
		test(t, nested)
	})
}

// state lists the names of the stored orders, items and parts.
func (s shop) state() string { return names(s.DB, "orders", "items", "parts") }

func names(db *testdb.DB, tables ...string) string {
	var lists []string
	for _, table := range tables {
		rows := db.Rows("SELECT name FROM " + table)
		slices.Sort(rows)
		lists = append(lists, strings.Join(rows, " "))
	}
	return strings.Join(strings.Fields(strings.Join(lists, " | ")), " ")
}

// edited returns order a under the name A, with item x renamed to X and without item y.
func edited() *Order {
	return &Order{ID: keyOfA, Name: "A", CustomerID: ref(uint(901)), Items: []Item{{ID: 901, Name: "X"}}}
}

// The states that a save of edited leaves.
const (
	replaced = "A b | X w | p"
	appended = "A b | X w y | p"
	renamed  = "A b | w x y | p"
)

func ref[T any](v T) *T { return &v }

func aggregate(db *gorm.DB, options ...cascade.Option) *gorm.DB {
	return db.Scopes(cascade.Aggregate(options...))
}

// outcome is a call with the state that it must leave, or the error that must leave all as it was.
type outcome struct {
	name string
	call func(db *gorm.DB) *gorm.DB
	want string
	err  error
}

// check makes each call under Aggregate, which a scope of its own overrules.
func (s shop) check(outcomes []outcome) {
	for _, o := range outcomes {
		s.run(o.name, func(t *testing.T, s shop) { o.check(t, s, aggregate(s.DB.DB)) })
	}
}

func (o outcome) check(t *testing.T, s shop, db *gorm.DB) {
	t.Helper()
	before := s.Dump()
	require.ErrorIs(t, o.call(db).Error, o.err)
	if o.err != nil {
		assert.Equal(t, before, s.Dump())
	} else {
		assert.Equal(t, o.want, s.state())
	}
}
