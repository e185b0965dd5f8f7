// Package match pairs each struct of a value with its stored row, level by level, so that
// reads grow with the depth of the value and not with its width. It resolves moves, copies and
// references, and tells in which columns a pair differs. It knows nothing of what is written.
package match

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

// NewGraph returns a Graph without rows.
func NewGraph(rules Rules, comparer model.Comparer, undo *call.Undo, review *history.Review) *Graph {
	return &Graph{Rules: rules, Comparer: comparer, Undo: undo, History: review, comparable: map[*model.Table]model.Columns{}}
}

// AddRoot adds a struct as a root. Index is its position among the call's, or -1 if it is alone.
func (g *Graph) AddRoot(node *model.Node, v reflect.Value, index int) *Row {
	r := &Row{Node: node, Value: v, Index: int32(index), rare: &Details{Root: &Root{}}}
	r.Top = r
	g.Roots = append(g.Roots, r)
	return r
}

// add files rows that are no copies under Rows.
func (g *Graph) add(rows []*Row) {
	g.Rows = slices.Grow(g.Rows, len(rows))
	for _, r := range rows {
		if !r.IsCopy() && !r.filed {
			r.ID, r.filed, g.Rows = int32(len(g.Rows)), true, append(g.Rows, r)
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

// byStruct returns the row without a key to go by that has this very struct, or nil.
func (g *Graph) byStruct(t *model.Table, v reflect.Value) *Row {
	return standing(g.byAddress.Get(t, addressKey(v)))
}

func (g *Graph) fileByStruct(r *Row) { g.byAddress.Of(r.Node.Table).Put(addressKey(r.Value), r) }

// rowOf returns the row that a struct is, or is a copy of, or nil.
func (g *Graph) rowOf(t *model.Table, v reflect.Value) *Row {
	if r := g.byStruct(t, v); r != nil {
		return r
	}
	if g.HasKeyed(t.Identity) && t.HasKey(v) {
		return g.ByKey(t.Identity, t.Key.KeyIn(g.Ctx, v))
	}
	return nil
}

// keyOf prefers the stored spelling of a key, which all copies of a row share.
func (g *Graph) keyOf(identity *model.Identity, r *Row) value.Key {
	if r.Stored != nil {
		return identity.Columns.KeyOf(r.Stored.Values)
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
		g.fileByStruct(r)
		if !t.HasKey(r.Value) {
			return
		}
	}
	key := g.keyOf(t.Identity, r)
	if original := g.ByKey(t.Identity, key); original != nil && original != r {
		g.Fail(g.AddCopy(r, original))
	} else {
		g.byKey.Of(t.Identity).Put(key, r)
	}
}

// Set stores values in the row's struct, where they differ.
func (g *Graph) Set(r *Row, columns model.Columns, values ...value.Value) {
	for i, c := range columns {
		g.SetColumn(r, c, values[i])
	}
}

// SetColumn is Set for one column.
func (g *Graph) SetColumn(r *Row, c *model.Column, v value.Value) {
	if err := g.trySet(r, c, v); err != nil {
		g.Refuse(fault.ErrInvalidModel, r.Path()+"."+c.Name, "%w; give it the type of the column that it refers to", err)
	}
}

func (g *Graph) trySet(r *Row, c *model.Column, v value.Value) error {
	if c.Read(g.Ctx, r.Value) == v || v.IsNull() && c.IsZero(r.Value) {
		return nil
	}
	g.KeepColumn(r, c)
	return c.Write(g.Ctx, r.Value, v)
}

// SetFrom is Set with the values that a full row has in those columns.
func (g *Graph) SetFrom(r *Row, columns model.Columns, row []value.Value) {
	for _, c := range columns {
		g.SetColumn(r, c, row[c.Index])
	}
}

// KeepColumn has a column of the row's struct put back if the call fails.
func (g *Graph) KeepColumn(r *Row, c *model.Column) {
	if !r.IsJoinRow() { // whose struct is the plugin's own
		g.Undo.KeepField(r.Node.Table, c.Path, r.Value)
	}
}

// Clear zeroes columns in the row's struct.
func (g *Graph) Clear(r *Row, columns model.Columns) {
	for _, c := range columns {
		g.Undo.Clear(c.Path, r.Value)
	}
}

// Force has columns written although they are zero or not selected.
func (g *Graph) Force(r *Row, columns ...*model.Column) {
	d := r.Edit()
	d.forced = d.forced.With(columns...)
	g.Compare(r)
}
