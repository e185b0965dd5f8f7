// Package graph is a caller's value as rows and lists, each row paired with its stored one. The
// match stage builds it, and the later stages read it. It tells in which columns a pair differs,
// and does no I/O.
package graph

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Rules is what a call says about how to read its value.
type Rules struct {
	*call.Options
	Tree     *model.Tree
	MaxDepth int
	// NonZero says that zero fields of stored rows are left alone.
	NonZero bool
	// Unscoped says that the call ignores soft deletes.
	Unscoped bool
	// Touches says that the call sets update times by itself.
	Touches bool
	// Hooks says that hooks run, and so may change any struct.
	Hooks bool
	// LocksTargets says that a join row locks its target, as does the insert of a duplicate.
	LocksTargets bool
	// UpdateTargets says that stored targets are saved like children.
	UpdateTargets bool
}

// Graph is the value as rows and lists.
type Graph struct {
	Rules
	model.Comparer
	// First holds the first refusal or failed read of the stages that work on the graph.
	fault.First
	// Undo is told of all that is set in the caller's structs.
	Undo    *call.Undo
	History *history.Review

	Roots []*Row
	// Rows holds all but the copies, each after the row that it was found in.
	Rows  []*Row
	Lists []*List
	// Leaving holds, by key, the stored roots that a sync does not list.
	Leaving value.Index[*Row]
	// Adopted holds the versioned roots of other aggregates that rows are taken from.
	Adopted [][]value.Value

	byKey      value.Indexes[*model.Identity, *Row]
	byAddress  value.Indexes[*model.Table, *Row]
	comparable map[*model.Table]model.Columns
}

// New returns a Graph without rows.
func New(rules Rules, comparer model.Comparer, undo *call.Undo, review *history.Review) *Graph {
	return &Graph{Rules: rules, Comparer: comparer, Undo: undo, History: review, comparable: map[*model.Table]model.Columns{}}
}

// AddRoot adds a struct as a root. Index is its position among the call's, or -1 if it is alone.
func (g *Graph) AddRoot(node *model.Node, v reflect.Value, index int) *Row {
	r := &Row{Node: node, Value: v, Index: int32(index), rare: &Details{Root: &Root{}}}
	r.Top = r
	g.Roots = append(g.Roots, r)
	return r
}

// Add files rows that are no copies under Rows.
func (g *Graph) Add(rows []*Row) {
	g.Rows = slices.Grow(g.Rows, len(rows))
	for _, r := range rows {
		if !r.IsCopy() && !r.Filed {
			r.ID, r.Filed, g.Rows = int32(len(g.Rows)), true, append(g.Rows, r)
		}
	}
}

// standing returns the row that was found in an index, unless it has left the graph.
func standing(r *Row, found bool) *Row {
	if !found || r.Dropped {
		return nil
	}
	return r.Original()
}

// ByKey returns the row of the value that has this key, or nil.
func (g *Graph) ByKey(identity *model.Identity, key value.Key) *Row {
	return standing(g.byKey.Get(identity, key))
}

// HasKeyed reports whether any row of the value is known by a key of that identity.
func (g *Graph) HasKeyed(identity *model.Identity) bool { return g.byKey[identity] != nil }

func addressKey(v reflect.Value) value.Key { return value.OfUint(uint64(v.Addr().Pointer())).Key() }

// ByStruct returns the row without a key to go by that has this very struct, or nil.
func (g *Graph) ByStruct(t *model.Table, v reflect.Value) *Row {
	return standing(g.byAddress.Get(t, addressKey(v)))
}

// FileByStruct makes a row known by its struct.
func (g *Graph) FileByStruct(r *Row) { g.byAddress.Of(r.Node.Table).Put(addressKey(r.Value), r) }

// File makes a row known by its key.
func (g *Graph) File(identity *model.Identity, r *Row) {
	g.byKey.Of(identity).Put(g.KeyOf(identity, r), r)
}

// Expect makes room to file so many children of a relation by key, and so many by struct.
func (g *Graph) Expect(edge *model.Edge, keyed, keyless int) {
	if keyed > 0 {
		g.byKey.Of(edge.Identity).Expect(keyed)
	}
	if keyless > 0 {
		g.byAddress.Of(edge.Child.Table).Expect(keyless)
	}
}

// RowOf returns the row that a struct is, or is a copy of, or nil.
func (g *Graph) RowOf(t *model.Table, v reflect.Value) *Row {
	if r := g.ByStruct(t, v); r != nil {
		return r
	}
	if g.HasKeyed(t.Identity) && t.HasKey(v) {
		return g.ByKey(t.Identity, t.Key.KeyIn(g.Ctx, v))
	}
	return nil
}

// KeyOf prefers the stored spelling of a key, which all copies of a row share.
func (g *Graph) KeyOf(identity *model.Identity, r *Row) value.Key {
	if r.Stored != nil {
		return identity.Columns.KeyOf(r.Stored.Values)
	}
	if r.AwaitsKey(identity.Columns) {
		return g.NaturalKey(r, identity.Columns)
	}
	return identity.Columns.KeyIn(g.Ctx, r.Value)
}

// FileRoot makes a root known by its key, and a copy of any earlier root that has it.
func (g *Graph) FileRoot(r *Row) {
	t := r.Node.Table
	if r.Dropped || r.IsCopy() {
		return
	}
	if r.Stored == nil {
		g.FileByStruct(r)
		if !t.HasKey(r.Value) {
			return
		}
	}
	if original := g.ByKey(t.Identity, g.KeyOf(t.Identity, r)); original != nil && original != r {
		g.Fail(g.AddCopy(r, original))
	} else {
		g.File(t.Identity, r)
	}
}

// TreeOf returns the boundary that a row is in.
func (g *Graph) TreeOf(r *Row) *model.Tree {
	if r.Outside() {
		return r.Top.Original().Info().Tree
	}
	return g.Tree
}

// WholeNode returns the row's node as it is before Select and Omit.
func (g *Graph) WholeNode(r *Row) *model.Node {
	switch {
	case r.IsRoot():
		return g.Tree.Root
	case r.Top == r:
		return r.Node
	default:
		return g.TreeOf(r).Whole(r.In.Edge)
	}
}
