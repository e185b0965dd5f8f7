package order_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/model/modeltest"
	"github.com/gorm-cascade/cascade/internal/value"
)

// The two tables refer to each other, and have a unique index of every kind.
type Shelf struct {
	ID         int64
	Name       string `gorm:"not null;uniqueIndex:,expression:lower(name)"`
	Books      []Book
	FeaturedID *int64
	Featured   *Book `gorm:"foreignKey:FeaturedID"`
}

type Book struct {
	ID       int64
	ShelfID  int64   `gorm:"not null;uniqueIndex:book_place;uniqueIndex:book_open,where:open"`
	Place    int64   `gorm:"not null;uniqueIndex:book_place"`
	Code     *string `gorm:"unique"`
	Open     bool    `gorm:"not null"`
	SequelID *int64
	Sequel   *Book
}

// A row is known by a name, and a state is the rows of both tables. A foreign key holds the
// number in the name of its row.
type (
	name struct {
		table *model.Table
		id    int64
	}
	row   = []value.Value
	state map[name]row
)

func (n name) String() string { return fmt.Sprint(strings.ToLower(n.table.Name), n.id) }

func (s state) names() []name {
	return slices.SortedFunc(maps.Keys(s), func(a, b name) int {
		if a.table != b.table {
			return strings.Compare(b.table.Name, a.table.Name)
		}
		return int(a.id - b.id)
	})
}

type library struct {
	*model.Tree
	shelves, books *model.Table
}

func newLibrary(t testing.TB) library {
	tree := modeltest.Tree(t, &Shelf{})
	return library{tree, tree.Root.Table, tree.Inside[0].Child.Table}
}

func (l library) state(t testing.TB, shelves []Shelf, books []Book) state {
	s := state{}
	for i := range shelves {
		s[name{l.shelves, shelves[i].ID}] = l.shelves.Values(t.Context(), structOf(&shelves[i]))
	}
	for i := range books {
		s[name{l.books, books[i].ID}] = l.books.Values(t.Context(), structOf(&books[i]))
	}
	return s
}

// changes is the change set that leads from one state to another.
type changes struct {
	change.Set
	rows map[*change.Op]name
}

// diff returns it. Unless keys are known, the database generates those of new rows.
func (l library) diff(before, after state, keysKnown bool) changes {
	c := changes{change.Set{References: l.References}, map[*change.Op]name{}}
	component := &change.Component{Component: l.DeleteOrder[0], Parents: []*model.Reference{&l.Inside[0].Parent}}
	inserts := map[name]*change.Op{}
	for _, t := range []*model.Table{l.books, l.shelves} {
		rows := &change.Rows{Read: &change.Packed{Columns: t.Columns}, Component: component}
		for _, n := range before.names() {
			if n.table == t && after[n] == nil {
				rows.Read.Add(before[n])
			}
		}
		if rows.Read.Len() > 0 {
			c.Ops = append(c.Ops, &change.Op{Form: &change.Form{Kind: change.Delete, Table: t, Key: t.Key}, Origin: change.Place(t.Table), Rows: rows})
		}
	}
	for _, t := range []*model.Table{l.shelves, l.books} {
		insert, update := &change.Form{Kind: change.Insert, Table: t, Key: t.Key}, &change.Form{Kind: change.Update, Table: t, Key: t.Key}
		for _, n := range after.names() {
			if n.table != t || slices.Equal(before[n], after[n]) {
				continue
			}
			op := &change.Op{Form: update, Origin: change.Place(n.String()), State: &change.State{Before: before[n], Held: before[n], After: after[n]}}
			if before[n] == nil {
				op.Form, op.Follows, inserts[n] = insert, !keysKnown, op
			} else {
				op.Columns = t.Columns.Where(func(c *model.Column) bool { return before[n][c.Index] != after[n][c.Index] })
			}
			c.Ops, c.rows[op] = append(c.Ops, op), n
		}
	}
	for op := range c.rows {
		for i := range l.References {
			if ref := &l.References[i]; ref.Holder == op.Table {
				if on := inserts[name{ref.Referenced, op.After[ref.From[0].Index].Int()}]; on != nil {
					op.Needs = append(op.Needs, change.Need{Ref: ref, On: on, Parent: ref.Equal(component.Parents[0]), Known: keysKnown})
				}
			}
		}
	}
	return c
}

// A database applies batches to a state, and is as strict as any real one: it checks every
// constraint after each row, and updates and deletes rows in no particular order.
type database struct {
	library
	rows, wanted state
	names        map[*change.Op]name
	spares       int64
}

func (d *database) replay(waves []change.Wave) error {
	for _, wave := range waves {
		atStart, written := maps.Clone(d.rows), map[name]bool{}
		for _, b := range wave {
			next := d.outcome(b)
			if err := d.apply(b, next); err != nil {
				return fmt.Errorf("%s %s: %w", b.Kind, b.Path(), err)
			}
			for n := range next {
				if written[n] {
					return fmt.Errorf("one wave writes %v twice", n)
				}
				written[n] = true
			}
			for _, op := range b.Ops {
				for _, need := range op.Needs {
					if on := d.names[need.On]; atStart[on] == nil && !b.Deferred[op].Overlaps(need.Ref.From) && (!need.Known || next[on] == nil) {
						return fmt.Errorf("%v needs the key of %v, which its own wave inserts", op, on)
					}
				}
			}
		}
	}
	return nil
}

// outcome returns the rows that a batch writes, and nil for those that it deletes.
func (d *database) outcome(b *change.Batch) state {
	next := state{}
	for _, op := range b.Ops {
		for _, n := range d.rowsOf(op) {
			switch b.Kind {
			case change.Delete:
				next[n] = nil
			case change.Vacate, change.Link:
				if next[n] == nil {
					next[n] = slices.Clone(d.rows[n])
				}
				for _, c := range b.Writes {
					next[n][c.Index] = d.valueFor(b, n, c)
				}
			default:
				next[n] = slices.Clone(d.wanted[n])
				for _, c := range b.Deferred[op] {
					next[n][c.Index] = value.Value{}
				}
			}
		}
	}
	return next
}

func (d *database) valueFor(b *change.Batch, n name, c *model.Column) value.Value {
	switch d.spares++; {
	case b.Kind == change.Link:
		return d.wanted[n][c.Index]
	case b.Spare == nil:
		return b.Temporary
	case c.Plain == value.String:
		return value.OfString(fmt.Sprint("spare", d.spares))
	default:
		return value.OfInt(1000 + d.spares)
	}
}

func (d *database) rowsOf(op *change.Op) (names []name) {
	switch {
	case op.Rows != nil:
		for i, values := range op.Rows.Read.All(len(op.Table.Columns)) {
			if op.Rows.Part == nil || slices.Contains(op.Rows.Part, int32(i)) {
				names = append(names, name{op.Table, values[0].Int()})
			}
		}
		return names
	case op.Kind == change.Link:
		return []name{d.names[op.Of]}
	case op.Kind == change.Vacate:
		return []name{{op.Table, op.Held[0].Int()}}
	default:
		return []name{d.names[op]}
	}
}

func (d *database) apply(b *change.Batch, next state) error {
	for _, n := range next.names() {
		if (d.rows[n] == nil) != (b.Kind == change.Insert) {
			return fmt.Errorf("%v is there already, or not at all", n)
		}
		// Any row of an UPDATE or a DELETE may be the first.
		first := d.rows
		if b.Kind != change.Insert {
			first = maps.Clone(d.rows)
		}
		if err := d.check(first.with(state{n: next[n]})); err != nil {
			return err
		}
	}
	return d.check(d.rows.with(next))
}

func (s state) with(changed state) state {
	maps.Copy(s, changed)
	maps.DeleteFunc(s, func(_ name, r row) bool { return r == nil })
	return s
}

// check spells out the constraints, so that it does not rest on how the models' tags are read.
func (l library) check(s state) error {
	taken := map[string]name{}
	for n, r := range s {
		column := func(dbName string) value.Value { return r[n.table.Column(dbName).Index] }
		uniques, targets := map[string]bool{}, map[string]*model.Table{"featured_id": l.books}
		if n.table == l.shelves {
			uniques["name "+strings.ToLower(column("name").String())] = true
		} else {
			uniques[fmt.Sprint("place ", column("shelf_id"), " ", column("place"))] = true
			uniques[fmt.Sprint("code ", column("code"))] = !column("code").IsNull()
			uniques[fmt.Sprint("open ", column("shelf_id"))] = !column("open").IsZero()
			targets = map[string]*model.Table{"shelf_id": l.shelves, "sequel_id": l.books}
		}
		for unique, counts := range uniques {
			if other, ok := taken[unique]; counts && ok {
				return fmt.Errorf("%v and %v have the same %s", n, other, unique)
			} else if counts {
				taken[unique] = n
			}
		}
		for from, t := range targets {
			if key := column(from); !key.IsNull() && s[name{t, key.Int()}] == nil {
				return fmt.Errorf("the %s of %v leads to no row", from, n)
			}
		}
		for _, c := range n.table.Columns {
			if c.NotNull && r[c.Index].IsNull() {
				return fmt.Errorf("the %s of %v is NULL", c.DBName, n)
			}
		}
	}
	return nil
}
