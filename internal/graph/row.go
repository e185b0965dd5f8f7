package graph

import (
	"iter"
	"reflect"
	"slices"
	"strconv"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Row is a struct of the value, paired with its stored row.
type Row struct {
	Node   *model.Node
	Value  reflect.Value
	Stored *stored.Row // nil for a new row
	// Changed lists the columns in which the caller means the pair to differ.
	Changed model.Columns
	// In is where the struct was found, and Top is the root or the target above it.
	In  *List
	Top *Row
	// Places lists the lists that hold the row as a child, but for its Sharers.
	Places []*List
	lists  *List // the first of its own
	rare   *Details

	ID    int32 // in Graph.Rows
	Index int32 // in the list that it was found in, or among the roots
	Depth int32

	Remembered bool // Stored comes from a snapshot
	Moved      bool // it has another parent than the stored row
	Hooked     bool // its Before hooks have run
	KeyGiven   bool // it had its key when its turn to be inserted came
	Written    bool
	Dropped    bool // excluded by a condition, or taken out by a hook or a copy
	Filed      bool // in Graph.Rows
}

// Details is what few rows have.
type Details struct {
	Root *Root
	// Tree is set for a target that is part of the graph. It is the target's own boundary.
	Tree *model.Tree
	// Copies lists the other structs of the row.
	Copies []*Row
	// Sharers lists the further parents' lists that hold it just as one of its Places does. They
	// decide nothing, and there may be thousands.
	Sharers []*List
	// Version is what the stored row's version has to be.
	Version value.Value
	// Where holds the conditions that its hook added.
	Where []clause.Expression
	// MovedFrom is the nearest row of the value that a moved row was stored under.
	MovedFrom *Row

	// CopyOf is set for a further struct of a row.
	CopyOf *Row
	// Seen is the snapshot's row of that very copy, or nil. Another may have had more loaded.
	Seen *stored.Row
	// Pointers lists what it may need of other rows than its parents.
	Pointers []Need
	// Given is the foreign key that the struct had before its place was filled in, if it was another.
	Given []value.Value
	// Unvouched says that the stored row is not yet known to be under one of the roots.
	Unvouched bool
	// Described says that the struct had no key, and so speaks of its row although it is outside.
	Described bool
	// Mentions counts the references to a new target.
	Mentions int

	forced model.Columns
}

// Root is what only a root has.
type Root struct {
	history.Entry
	// Assignment is set for a root that an update found by its conditions.
	Assignment *Assignment
	// AddsTo names the relations in which the call only adds rows: those that an update takes from
	// its Model, and those of a Skipped root.
	AddsTo []string
	// Skipped says that an upsert has found the row, and is to do nothing to it.
	Skipped bool
}

// Assignment is an update that gives the same values to all roots. Each has a struct of the
// plugin's own, made from its stored row.
type Assignment struct {
	// Set holds the arguments as the caller gave them: a field's type must not change a NULL
	// or an expression on the way. All roots share it.
	Set map[string]any
	// Given lists the columns with a plain value, and Differs those that change in this root.
	Given, Differs model.Columns
	// Cleared names the relations that a map sets to nil.
	Cleared []string
	// Source holds the relations. Shared says that the Model is given them too, as GORM does for a map.
	Source reflect.Value
	Shared bool
	// Model is the caller's struct of this root, if there is one.
	Model reflect.Value
}

// Need is a foreign key to a row that has yet to be inserted, or to get that key.
type Need struct {
	Ref *model.Reference
	On  *Row
}

// noDetails is only ever read.
var noDetails Details

// Info returns the row's Details for reading.
func (r *Row) Info() *Details {
	if r.rare == nil {
		return &noDetails
	}
	return r.rare
}

// Edit returns the row's Details for writing.
func (r *Row) Edit() *Details {
	if r.rare == nil {
		r.rare = &Details{}
	}
	return r.rare
}

// Original returns the row that r is a copy of, or else r.
func (r *Row) Original() *Row {
	if original := r.Info().CopyOf; original != nil {
		return original
	}
	return r
}

// IsCopy reports whether the struct is a further one of a row.
func (r *Row) IsCopy() bool { return r.Info().CopyOf != nil }

// IsRoot reports whether the caller passed the struct itself.
func (r *Row) IsRoot() bool { return r.Info().Root != nil }

// IsTarget reports whether the row is in the graph because a belongs-to or a many2many points at it.
func (r *Row) IsTarget() bool { return r.Top == r && !r.IsRoot() }

// IsJoinRow reports whether the plugin made the struct for a many2many link.
func (r *Row) IsJoinRow() bool {
	return r.In != nil && r.In.Edge.Kind == model.ManyToMany && r.Top != r
}

// Outside reports whether the row is a target, or lies beneath one.
func (r *Row) Outside() bool { return !r.Top.IsRoot() }

// AddsOnly reports whether the row is in the value only for what may be new in or beneath it.
func (r *Row) AddsOnly() bool { return r.Outside() || r.In != nil && r.In.AddsOnly() }

// Pending reports whether the row has yet to be inserted.
func (r *Row) Pending() bool { return r.Stored == nil && !r.Written }

// Assignment returns that of a root, or nil.
func (r *Row) Assignment() *Assignment {
	if !r.IsRoot() {
		return nil
	}
	return r.rare.Root.Assignment
}

// Root returns the root of the call that the row was first reached from.
func (r *Row) Root() *Row {
	for r = r.Top; !r.IsRoot(); {
		r = r.In.Holder.Top
	}
	return r.Original()
}

// Tracked reports whether a snapshot says what the caller has seen of the row's relations.
func (r *Row) Tracked() bool {
	return r.Remembered || !r.Outside() && r.Top.Original().rare.Root.Baseline != nil
}

// Identity returns what tells the row from others, or nil.
func (r *Row) Identity() *model.Identity {
	if r.Node.Identity == nil && r.In != nil && r.Top != r {
		return r.In.Edge.Identity
	}
	return r.Node.Identity
}

// IsAbove reports whether other is r, or was found beneath it.
func (r *Row) IsAbove(other *Row) bool {
	for other != r && other.In != nil {
		other = other.In.Owner
	}
	return other == r
}

// Lists yields the row's own lists, those of its copies too.
func (r *Row) Lists() iter.Seq[*List] {
	return func(yield func(*List) bool) {
		for l := r.lists; l != nil; l = l.next {
			if !l.Dropped && !yield(l) {
				return
			}
		}
	}
}

// List returns the first of the row's lists of a relation, or nil.
func (r *Row) List(relation string) (first *List) {
	for l := range r.Lists() {
		if l.Edge.Name == relation {
			first = l
		}
	}
	return first
}

// PlacedBy returns the list that decides these foreign key columns, or nil.
func (r *Row) PlacedBy(from model.Columns) *List {
	for _, l := range r.Places {
		if l.SetsKey() && slices.Equal(l.Edge.Parent.From, from) {
			return l
		}
	}
	return nil
}

// Placed reports whether one of the row's places decides a column.
func (r *Row) Placed(c *model.Column) bool {
	return slices.ContainsFunc(r.Places, func(l *List) bool { return l.SetsKey() && l.Edge.Parent.Sets(c) })
}

// TakesDefault reports whether a new row gets the constant of a default tag in a column. A
// position of zero is meant as it is.
func (r *Row) TakesDefault(c *model.Column) bool {
	return c.DefaultValueInterface != nil && c.IsZero(r.Value) && !r.numbered(c)
}

// numbered reports whether a column is the row's position in one of its places.
func (r *Row) numbered(c *model.Column) bool {
	return slices.ContainsFunc(r.Places, func(l *List) bool { return l.Edge.Position == c })
}

// Needs yields the row's foreign keys to the rows that the call inserts or gives that key, written
// by now or not. A stored child is not among them, since the database has it follow its parent.
func (r *Row) Needs() iter.Seq[Need] {
	return func(yield func(Need) bool) {
		for _, l := range r.Places {
			if l.SetsKey() && (r.Stored == nil || r.Moved || l.Owner.Stored == nil) && l.Owner.GetsKey(&l.Edge.Parent) && !yield(Need{&l.Edge.Parent, l.Owner}) {
				return
			}
		}
		for _, need := range r.Info().Pointers {
			if !need.On.Dropped && need.On.GetsKey(need.Ref) && !yield(need) {
				return
			}
		}
	}
}

// GetsKey reports whether it is this call that gives the row the values that ref refers to.
func (r *Row) GetsKey(ref *model.Reference) bool {
	return r.Stored == nil || r.Changed.Overlaps(ref.To)
}

// Waits reports whether a foreign key of the row leads to one that has yet to be inserted.
func (r *Row) Waits() bool {
	for need := range r.Needs() {
		if need.On.Pending() {
			return true
		}
	}
	return false
}

// Await has a foreign key of the row wait for a row that gets its key.
func (r *Row) Await(ref *model.Reference, on *Row) {
	if d := r.Edit(); !slices.Contains(d.Pointers, Need{ref, on}) {
		d.Pointers = append(d.Pointers, Need{ref, on})
	}
}

// Path names the row as the caller would write it: Order.Lines[2].Ext.
func (r *Row) Path() string { return string(r.appendPath(nil)) }

func (r *Row) appendPath(path []byte) []byte {
	if r.In == nil {
		path = append(path, r.Node.Name...)
	} else {
		path = append(append(r.In.Holder.appendPath(path), '.'), r.In.Edge.Name...)
	}
	if r.Index < 0 || r.In != nil && r.In.Edge.Single() {
		return path
	}
	return append(strconv.AppendInt(append(path, '['), int64(r.Index), 10), ']')
}

// PathOfAll names rows that share a statement by the first of them.
func PathOfAll(rows []*Row) string {
	if len(rows) == 1 {
		return rows[0].Path()
	}
	return rows[0].Path() + " and " + strconv.Itoa(len(rows)-1) + " more"
}

// Structs returns the structs of the rows.
func Structs(rows []*Row) []reflect.Value {
	return group.Map(rows, func(r *Row) reflect.Value { return r.Value })
}
