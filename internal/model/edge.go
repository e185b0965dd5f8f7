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
