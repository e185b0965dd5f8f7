package order_test

import (
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/model/modeltest"
	"github.com/gorm-cascade/cascade/internal/order"
)

func structOf[T any](row *T) reflect.Value { return reflect.ValueOf(row).Elem() }

func ptr[T any](v T) *T { return &v }

func spell(waves []change.Wave) []string {
	return group.Map(waves, func(wave change.Wave) string {
		return strings.Join(group.Map(wave, func(b *change.Batch) string {
			return strings.TrimSpace(b.Kind.String() + " " + b.Path() + " " + b.Writes.String())
		}), "; ")
	})
}

// reach sorts the way from one state to another, and requires that it keeps every constraint.
func (l library) reach(t require.TestingT, before, after state, keysKnown bool, thrift order.Thrift) []string {
	c := l.diff(before, after, keysKnown)
	waves, err := order.Sort(change.Set{Ops: c.Ops, References: c.References, Storage: (*model.Column).Storage}, map[*model.Column]order.Thrift{l.books.Column("place"): thrift, l.shelves.Column("name"): thrift})
	require.NoError(t, err)
	db := &database{library: l, rows: maps.Clone(before), wanted: after, names: c.rows}
	require.NoError(t, db.replay(waves), "from %v\nto %v\nby %q", before, after, spell(waves))
	require.Equal(t, after, db.rows, "by %q", spell(waves))
	return spell(waves)
}

func places(places ...int64) (books []Book) {
	for i, place := range places {
		books = append(books, Book{ID: int64(i + 1), ShelfID: 1, Place: place})
	}
	return books
}

func TestWaves(t *testing.T) {
	l, one := newLibrary(t), []Shelf{{ID: 1, Name: "a"}}
	for name, c := range map[string]struct {
		before, after state
		want          []string
	}{
		"what is unrelated shares a wave": {
			l.state(t, one, places(0, 1)), l.state(t, []Shelf{{ID: 1, Name: "b"}}, places(5, 6, 7)),
			[]string{"update shelf1; update book1 and 1 more; insert book3"},
		},
		"children wait for their parent's key": {
			state{}, l.state(t, one, places(0, 1)),
			[]string{"insert shelf1", "insert book1 and 1 more"},
		},
		"a pointer to a new child is set afterwards": {
			state{}, l.state(t, []Shelf{{ID: 1, Name: "a", FeaturedID: ptr[int64](1)}}, places(0)),
			[]string{"insert shelf1", "insert book1", "link shelf1 FeaturedID"},
		},
		"a short chain is followed": {
			l.state(t, one, places(0, 1)), l.state(t, one, places(1, 2, 0)),
			[]string{"update book2; update book1; insert book3"},
		},
		"a long chain is moved aside at once": {
			l.state(t, one, places(0, 1, 2, 3, 4, 5)), l.state(t, one, places(1, 2, 3, 4, 5, 6)),
			[]string{"vacate book2 and 4 more Place", "update book1 and 5 more"},
		},
		"a swap costs one temporary value": {
			l.state(t, one, places(0, 1)), l.state(t, one, places(1, 0)),
			[]string{"vacate book2 Place", "update book1; update book2"},
		},
		"a value in another case is the same value": {
			l.state(t, []Shelf{{ID: 1, Name: "a"}, {ID: 2, Name: "b"}}, nil), l.state(t, []Shelf{{ID: 1, Name: "B"}, {ID: 2, Name: "c"}}, nil),
			[]string{"update shelf2; update shelf1"},
		},
		"a parent makes way for the successor that takes its children": {
			l.state(t, one, places(0)), l.state(t, []Shelf{{ID: 2, Name: "a"}}, []Book{{ID: 1, ShelfID: 2}}),
			[]string{"vacate shelves Name", "insert shelf2", "update book1; delete shelves"},
		},
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, c.want, l.reach(t, c.before, c.after, false, order.Ample)) })
	}
}

func TestACycleWithoutANullIsRefused(t *testing.T) {
	type Link struct {
		ID     int
		NextID int `gorm:"not null"`
		Next   *Link
	}
	tree := modeltest.Tree(t, &Link{})
	form, ref := &change.Form{Kind: change.Insert, Table: tree.Root.Table}, &tree.Root.BelongsTo[0].Link
	a, b := &change.Op{Form: form, Origin: change.Place("Link[0]")}, &change.Op{Form: form, Origin: change.Place("Link[1]")}
	a.Needs, b.Needs = []change.Need{{Ref: ref, On: b}}, []change.Need{{Ref: ref, On: a}}

	_, err := order.Sort(change.Set{Ops: []*change.Op{a, b}}, nil)

	require.ErrorIs(t, err, fault.ErrInvalidValue)
	assert.ErrorContains(t, err, "NextID cannot be NULL")
}

func TestAnyEndStateIsReached(t *testing.T) {
	l := newLibrary(t)
	rapid.Check(t, func(r *rapid.T) {
		for range 10 {
			before, after := l.draw(t, r), l.draw(t, r)
			require.NoError(r, l.check(before))
			require.NoError(r, l.check(after))
			l.reach(r, before, after, rapid.Bool().Draw(r, "keys known"), rapid.SampledFrom([]order.Thrift{order.Ample, order.Scarce}).Draw(r, "thrift"))
		}
	})
}

// draw returns a state that keeps the constraints. Values are few, so that two states contest them.
func (l library) draw(t testing.TB, r *rapid.T) state {
	some := func(least int, ids ...int64) []int64 {
		return rapid.Permutation(ids).Draw(r, "keys")[:rapid.IntRange(least, len(ids)).Draw(r, "rows")]
	}
	shelfIDs, bookIDs := some(1, 1, 2, 3), some(0, 1, 2, 3, 4, 5, 6, 7)
	pointer := func() *int64 {
		if len(bookIDs) == 0 || rapid.IntRange(0, 2).Draw(r, "pointer") > 0 {
			return nil
		}
		return ptr(rapid.SampledFrom(bookIDs).Draw(r, "book"))
	}
	var shelves []Shelf
	for i, name := range rapid.Permutation([]string{"a", "b", "c"}).Draw(r, "names")[:len(shelfIDs)] {
		if rapid.Bool().Draw(r, "upper") {
			name = strings.ToUpper(name)
		}
		shelves = append(shelves, Shelf{ID: shelfIDs[i], Name: name, FeaturedID: pointer()})
	}
	var books []Book
	count, open := map[int64]int64{}, map[int64]bool{}
	for i, code := range rapid.Permutation([]string{"p", "q", "r", "s", "", "", ""}).Draw(r, "codes")[:len(bookIDs)] {
		shelf := rapid.SampledFrom(shelfIDs).Draw(r, "shelf")
		book := Book{ID: bookIDs[i], ShelfID: shelf, Place: count[shelf], Open: !open[shelf] && rapid.Bool().Draw(r, "open"), SequelID: pointer()}
		if code != "" {
			book.Code = &code
		}
		count[shelf]++
		books, open[shelf] = append(books, book), open[shelf] || book.Open
	}
	return l.state(t, shelves, books)
}
