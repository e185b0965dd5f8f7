package model

import (
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Kind is the kind of a relation.
type Kind uint8

// The kinds of relation.
const (
	HasOne Kind = iota
	HasMany
	ManyToMany
	BelongsTo
	Array
	// Owned is a belongs-to tagged own. Its row is inside, and is found like a has-one's.
	Owned
)

func (k Kind) String() string {
	return [...]string{"has-one", "has-many", "many2many", "belongs-to", "array", "owned belongs-to"}[k]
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
	// their foreign key, and Identity and Natural tell them apart. For an Owned row, Parent
	// is Link read backwards: it finds the row, but is no foreign key.
	Child    *Node
	Parent   Reference
	Identity *Identity
	Natural  Columns

	// Target holds the rows that are only pointed at, and Link is the pointer:
	// in the join row, or in the owner for belongs-to and array. An Owned relation has a
	// Link but no Target.
	Target *Node
	Link   Reference

	// Position is the column of Child that keeps the order of the list, or nil.
	Position *Column
	// Order sorts a load by columns of Held, before the primary key does.
	Order []Sort

	OnDelete, Orphan Action
	// FollowsKey says that the database carries a change of Parent.To into the children.
	FollowsKey bool
	// OnCreate and OnUpdate are GORM's write permissions of the relation's field.
	OnCreate, OnUpdate bool
	// Shared says that several owners may have the same values in Parent.To, and so the
	// same children.
	Shared bool
	// LinkOnly says that targets are not to be inserted.
	LinkOnly bool
	// Selects and Omits are what the call names beneath a target, whose relations Target lacks.
	Selects, Omits []string

	// Reason says why the relation is inside, or is not.
	Reason Reason
}

// Sort is one key of an order.
type Sort struct {
	Column     *Column
	Descending bool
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
func (e *Edge) Single() bool { return e.Kind == HasOne || e.Kind == BelongsTo || e.Kind == Owned }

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
