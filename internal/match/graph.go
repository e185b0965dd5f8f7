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

	byKey      map[*model.Identity]*value.Index[*Row]
	byAddress  map[*model.Table]*value.Index[*Row]
	comparable map[*model.Table]model.Columns
}

// NewGraph returns a Graph without rows.
func NewGraph(rules Rules, comparer model.Comparer, undo *call.Undo, review *history.Review) *Graph {
	return &Graph{
		Rules: rules, Comparer: comparer, Undo: undo, History: review,
		byKey: map[*model.Identity]*value.Index[*Row]{}, byAddress: map[*model.Table]*value.Index[*Row]{},
		comparable: map[*model.Table]model.Columns{},
	}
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
		if r.Original() == r && !r.filed {
			r.ID, r.filed, g.Rows = int32(len(g.Rows)), true, append(g.Rows, r)
		}
	}
}

func indexFor[K comparable](indexes map[K]*value.Index[*Row], of K) *value.Index[*Row] {
	if indexes[of] == nil {
		indexes[of] = &value.Index[*Row]{}
	}
	return indexes[of]
}

func lookUp(index *value.Index[*Row], key value.Key) *Row {
	if index != nil {
		if r, ok := index.Get(key); ok && !r.Dropped {
			return r.Original()
		}
	}
	return nil
}

// ByKey returns the row of the value that has this key, or nil.
func (g *Graph) ByKey(identity *model.Identity, key value.Key) *Row {
	return lookUp(g.byKey[identity], key)
}

// HasKeyed reports whether any row of the value is known by a key of that identity.
func (g *Graph) HasKeyed(identity *model.Identity) bool { return g.byKey[identity] != nil }

func addressKey(v reflect.Value) value.Key { return value.OfUint(uint64(v.Addr().Pointer())).Key() }

// byStruct returns the row without a key to go by that has this very struct, or nil.
func (g *Graph) byStruct(t *model.Table, v reflect.Value) *Row {
	return lookUp(g.byAddress[t], addressKey(v))
}

func (g *Graph) fileByStruct(r *Row) { indexFor(g.byAddress, r.Node.Table).Put(addressKey(r.Value), r) }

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
func (g *Graph) FileRoot(r *Row) error {
	t := r.Node.Table
	if r.Dropped || r.Original() != r {
		return nil
	}
	if r.Stored == nil {
		if g.fileByStruct(r); !t.HasKey(r.Value) {
			return nil
		}
	}
	key := g.keyOf(t.Identity, r)
	if original := g.ByKey(t.Identity, key); original != nil && original != r {
		return g.AddCopy(r, original)
	}
	indexFor(g.byKey, t.Identity).Put(key, r)
	return nil
}

// Set stores values in the row's struct, where they differ.
func (g *Graph) Set(r *Row, columns model.Columns, values ...value.Value) error {
	for i, c := range columns {
		if c.Read(g.Ctx, r.Value) == values[i] || values[i].IsNull() && c.IsZero(r.Value) {
			continue
		}
		g.KeepColumn(r, c)
		if err := c.Write(g.Ctx, r.Value, values[i]); err != nil {
			return fault.At(fault.ErrInvalidModel, r.Path()+"."+c.Name, "%w; give it the type of the column that it refers to", err)
		}
	}
	return nil
}

// SetColumn is Set for one column.
func (g *Graph) SetColumn(r *Row, c *model.Column, v value.Value) error {
	return g.Set(r, model.Columns{c}, v)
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
