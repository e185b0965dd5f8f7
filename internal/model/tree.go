package model

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Tree is the boundary of one root model under one name. Its nodes form a cycle
// where a model refers to itself.
type Tree struct {
	Root *Node
	// Inside lists every relation inside the boundary, once.
	Inside []*Edge
	// References lists the foreign keys between tables inside the boundary,
	// whichever kind of relation declares them.
	References []Reference
	// DeleteOrder lists the tables inside, each before those that it refers to.
	DeleteOrder []Component
}

// Nests reports whether rows of the root's table can also be children.
func (t *Tree) Nests() bool {
	return slices.ContainsFunc(t.Inside, func(e *Edge) bool { return e.Child.Table == t.Root.Table })
}

// Whole returns the child node of a relation as it is before Select and Omit.
func (t *Tree) Whole(edge *Edge) *Node {
	for _, whole := range t.Inside {
		if whole.Owner == edge.Owner && whole.Name == edge.Name {
			return whole.Child
		}
	}
	return edge.Child
}

// Component is one table, or several that refer to each other.
type Component struct {
	Tables []*Table
	// Cycle holds the foreign keys among Tables. If there are any, the order of
	// deletes has to be worked out row by row.
	Cycle []Reference
}

// Node is a table at some place in a boundary, with the relations that count there.
type Node struct {
	*Table
	Inside    []*Edge // has-one, has-many and many2many: written and deleted
	BelongsTo []*Edge // these only fill a foreign key
	Loads     []*Edge // what an aggregate query fetches
	// Outside names the relations whose rows refer to this one, but are not inside.
	Outside []string

	// Choices holds what Select and Omit said of each column, or is nil.
	Choices []Choice
}

// Choice is what a call said of a column.
type Choice uint8

// The choices.
const (
	Unspoken Choice = iota
	Selected
	Unselected // Select names other columns only
	Omitted
)

// Excluded reports whether the call leaves the column out.
func (c Choice) Excluded() bool { return c >= Unselected }

// Alone returns the node without anything beneath it.
func (n *Node) Alone() *Node {
	return &Node{Table: n.Table, BelongsTo: n.BelongsTo, Choices: n.Choices}
}

// Choice returns what the call said of c.
func (n *Node) Choice(c *Column) Choice {
	if n.Choices == nil {
		return Unspoken
	}
	return n.Choices[c.Index]
}

// Reference is a foreign key: From in Holder refers to To in Referenced.
type Reference struct {
	Holder, Referenced *Table
	From, To           Columns
	// Fixed is the type column of a polymorphic relation.
	Fixed []Constant
}

// Constant is a column that has the same value in every row of a relation.
type Constant struct {
	Column *Column
	Value  value.Value
}

// Covers reports whether a full row of the Holder has the Fixed values.
func (r *Reference) Covers(row []value.Value) bool {
	for _, fixed := range r.Fixed {
		if row[fixed.Column.Index].Key() != fixed.Value.Key() {
			return false
		}
	}
	return true
}

// Equal reports whether both are the same foreign key.
func (r *Reference) Equal(other *Reference) bool {
	return slices.Equal(r.From, other.From) && slices.Equal(r.To, other.To) && slices.Equal(r.Fixed, other.Fixed)
}

// Clearable returns the columns to set NULL so that a row refers to nothing.
// The others, such as a tenant in a composite key, stay.
func (r *Reference) Clearable() Columns { return r.From.Where((*Column).AllowsNull) }

// Kind is the kind of a relation.
type Kind uint8

// The kinds of relation.
const (
	HasOne Kind = iota
	HasMany
	ManyToMany
	BelongsTo
	Array
)

func (k Kind) String() string {
	return [...]string{"has-one", "has-many", "many2many", "belongs-to", "array"}[k]
}

// Action is what happens to children that lose their parent.
type Action string

// The actions, spelt as in tags.
const (
	Cascade       Action = "cascade"
	Delete        Action = "delete"
	SetNull       Action = "setNull"
	ClientSetNull Action = "clientSetNull"
	SetDefault    Action = "setDefault"
	Restrict      Action = "restrict"
	NoAction      Action = "noAction"
	Keep          Action = "keep"
)

// Edge is a relation at some place in a boundary.
type Edge struct {
	Name string // the field, after any named embedded struct: "Billing.Country"
	Kind Kind
	Path
	Owner *Table

	// Child holds the rows that the owner has: children, or join rows. Parent is
	// their foreign key, and Identity and Natural tell them apart.
	Child    *Node
	Parent   Reference
	Identity *Identity
	Natural  Columns

	// Target holds the rows that are only pointed at, and Link is the pointer:
	// in the join row, or in the owner for belongs-to and array.
	Target *Node
	Link   Reference

	OnDelete, Orphan Action
	// FollowsKey says that the database carries a change of Parent.To into the children.
	FollowsKey bool
	// OnCreate and OnUpdate are GORM's write permissions of the relation's field.
	OnCreate, OnUpdate bool
	// LinkOnly says that targets are not to be inserted.
	LinkOnly bool
}

// Held returns the node of the structs in the relation's field.
func (e *Edge) Held() *Node {
	if e.Target != nil {
		return e.Target
	}
	return e.Child
}

// BareName returns Name without the embedded struct, by which GORM also knows it.
func (e *Edge) BareName() string { return e.Name[strings.LastIndexByte(e.Name, '.')+1:] }

// Single reports whether the field holds one struct rather than a list.
func (e *Edge) Single() bool { return e.Kind == HasOne || e.Kind == BelongsTo }

// JoinRow returns the full row of values that links an owner to a target.
func (e *Edge) JoinRow(ownerKey, targetKey []value.Value) []value.Value {
	row := make([]value.Value, len(e.Child.Columns))
	for i, c := range e.Parent.From {
		row[c.Index] = ownerKey[i]
	}
	for i, c := range e.Link.From {
		row[c.Index] = targetKey[i]
	}
	return row
}

// TargetIn returns the columns of a has-many's children that point at the
// targets of the many2many e, if both map the same join rows. Otherwise it
// returns nil.
func (e *Edge) TargetIn(hasMany *Edge) Columns {
	if e.Kind != ManyToMany || hasMany.Kind != HasMany || e.Child.Schema.Table != hasMany.Child.Schema.Table ||
		!slices.Equal(e.Parent.From.Names(), hasMany.Parent.From.Names()) {
		return nil
	}
	target := make(Columns, len(e.Link.From))
	for i, c := range e.Link.From {
		if target[i] = hasMany.Child.Column(c.DBName); target[i] == nil {
			return nil
		}
	}
	return target
}

// Contents returns what the relation holds in owner. It reports false for nil,
// which means "not loaded", and for a zero struct held by value.
func (e *Edge) Contents(owner reflect.Value) (Contents, bool) {
	field := e.In(owner)
	byValue := field.Kind() == reflect.Struct
	for field.Kind() == reflect.Pointer {
		field = field.Elem()
	}
	if !field.IsValid() || byValue && field.IsZero() || field.Kind() == reflect.Slice && field.IsNil() {
		return Contents{}, false
	}
	return Contents{field}, true
}

// Fill makes the relation hold the rows in owner: pointers to them, or copies. A
// list of none is empty, not nil.
func (e *Edge) Fill(owner reflect.Value, rows []reflect.Value) {
	field := e.Reach(owner)
	if e.Single() {
		if field.SetZero(); len(rows) > 0 {
			hold(field, rows[0])
		}
		return
	}
	FillList(field, rows)
}

// FillList replaces a slice, or a pointer to one, by a new one that holds the rows.
func FillList(field reflect.Value, rows []reflect.Value) {
	for field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	if len(rows) == 0 {
		field.Set(reflect.MakeSlice(field.Type(), 0, 0))
		return
	}
	field.SetZero()
	field.Grow(len(rows))
	field.SetLen(len(rows))
	for i, row := range rows {
		hold(field.Index(i), row)
	}
}

func hold(slot, row reflect.Value) {
	for slot.Kind() == reflect.Pointer && slot.Type().Elem() != row.Type() {
		slot.Set(reflect.New(slot.Type().Elem()))
		slot = slot.Elem()
	}
	if slot.Kind() == reflect.Pointer {
		row = row.Addr()
	}
	slot.Set(row)
}

// Contents is a struct, or a list of structs or of pointers to them.
type Contents struct{ reflect.Value }

// Len returns the number of structs.
func (c Contents) Len() int {
	switch c.Kind() {
	case reflect.Invalid:
		return 0
	case reflect.Struct:
		return 1
	default:
		return c.Value.Len()
	}
}

// At returns struct i, or the zero Value for a nil element.
func (c Contents) At(i int) reflect.Value {
	if c.Kind() == reflect.Struct {
		return c.Value
	}
	element := c.Index(i)
	for element.Kind() == reflect.Pointer {
		element = element.Elem()
	}
	return element
}

// Address is the identity of a struct in memory. The type is part of it because
// a struct and its first field start at the same place.
type Address struct {
	pointer uintptr
	of      reflect.Type
}

// AddressOf returns the Address of an addressable struct. It is unique for as
// long as the caller holds on to row.
func AddressOf(row reflect.Value) Address { return Address{row.Addr().Pointer(), row.Type()} }
