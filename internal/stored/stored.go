// Package stored holds what the plugin knows of rows in the database: read a
// moment ago, or remembered in a snapshot. Its values never change once built.
package stored

import (
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Row is a stored row.
type Row struct {
	Values []value.Value // by model.Column.Index
	// Held lists the relations that a snapshot has of the row.
	Held []Held
	// Source points at the struct that the row was taken of, if a nil in its foreign key
	// field could be either an edit or left to be implied. In that very struct it is an edit.
	Source any
}

// Note sets Source, for a child whose struct has a foreign key that can be set to nil.
func (r *Row) Note(edge *model.Edge, child reflect.Value) {
	if c := edge.Parent.From[0]; c.HoldsNull && !c.IsZero(child) && child.CanAddr() {
		r.Source = child.Addr().Interface()
	}
}

// ValuesOf returns the values of each row.
func ValuesOf(rows []*Row) [][]value.Value {
	return group.Map(rows, func(r *Row) []value.Value { return r.Values })
}

// Held is the children or join rows of one relation.
type Held struct {
	Relation string
	Rows     []*Row
}

// Holds returns the rows of a relation, and whether the snapshot has it at all.
func (r *Row) Holds(relation string) ([]*Row, bool) {
	for _, held := range r.Held {
		if held.Relation == relation {
			return held.Rows, true
		}
	}
	return nil, false
}

// Snapshot is what a tracker keeps of one root.
type Snapshot struct {
	Root *Row
	// Deleted says that the root was deleted through the tracker, so that it is
	// no conflict to find it gone.
	Deleted bool

	// Pending is set while the save that led here may have been rolled back.
	Pending *Pending
}

// Pending is a save of one root inside a caller's transaction. The plugin never hears
// how that ends, so it keeps the rows by which to tell later.
type Pending struct {
	Transaction gorm.ConnPool
	Writes      []Write
	// Previous, which may be nil, and PreviousVersion hold again after a rollback.
	Previous        *Snapshot
	PreviousVersion value.Value
}

// History returns the saves of a snapshot that are in doubt, oldest first.
func (s *Snapshot) History() (saves []*Pending) {
	for ; s != nil && s.Pending != nil; s = s.Pending.Previous {
		saves = append(saves, s.Pending)
	}
	slices.Reverse(saves)
	return saves
}

// RowID names a row across saves.
type RowID struct {
	Table string
	Key   value.Key
}

// Write is one row that a Pending save wrote.
type Write struct {
	ID    RowID
	Table *model.Table
	// Identity and Key find the row. If the Identity is loose, Key finds all that the
	// row's parent holds in Relation.
	Identity *model.Identity
	Key      []value.Value
	Relation *model.Edge
	// Before is nil for an inserted row, and After for a removed one.
	Before, After []value.Value
	// Written lists the columns that were set.
	Written model.Columns
	// Fixed lists what makes an inserted or removed row the same row: its parent, and
	// its time of creation.
	Fixed model.Columns
	// Generated says that the database counted out the key of an inserted row.
	Generated bool
}

// Verdict is what the rows of its Writes say of a History.
type Verdict struct {
	// Survived is how many of the saves are still in the database.
	Survived int
	// Reused lists inserted rows whose keys the database has since given to others.
	Reused []*Write
	// Unclear is an inserted row that may or may not be one of those.
	Unclear *Write
}
