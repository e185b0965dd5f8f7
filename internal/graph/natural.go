package graph

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A primary or a natural key may include a foreign key that the caller leaves to its target.

// LeavesToTarget returns the target from which a row has yet to get some of the columns.
func (r *Row) LeavesToTarget(edge *model.Edge, columns model.Columns) (target reflect.Value, ok bool) {
	from := edge.Link.From
	if !slices.ContainsFunc(from, func(c *model.Column) bool { return columns.Has(c) && c.IsZero(r.Value) }) || r.PlacedBy(from) != nil {
		return target, false
	}
	contents, ok := edge.Contents(r.Value)
	return contents.Value, ok
}

// AwaitsKey reports whether some of the columns are left to a target that has no key yet. No stored
// row can then be the one that they name.
func (r *Row) AwaitsKey(columns model.Columns) bool {
	return slices.ContainsFunc(r.Node.BelongsTo, func(edge *model.Edge) bool {
		target, ok := r.LeavesToTarget(edge, columns)
		return ok && !edge.Link.Names(target)
	})
}

// NaturalKey returns what two rows have in common if an index on the columns takes them for one.
func (g *Graph) NaturalKey(r *Row, columns model.Columns) value.Key {
	return value.KeyOf(g.appendNatural(nil, r, columns, 0))
}

// appendNatural has a target without a key count by its own natural key, or else by its struct.
func (g *Graph) appendNatural(key []value.Value, r *Row, columns model.Columns, depth int) []value.Value {
	const maxDepth = 8 // which ends cycles
	spellings := r.Node.SpellingsOf(columns)
	for _, c := range columns {
		key = append(key, spellings[c].Fold(c.Read(g.Ctx, r.Value)))
	}
	for i, edge := range r.Node.BelongsTo {
		target, ok := r.LeavesToTarget(edge, columns)
		if !ok || edge.Link.Names(target) {
			continue
		}
		key = append(key, value.OfInt(int64(i)))
		if t := edge.Target; depth < maxDepth && t.Natural.CountSet(target) > 0 && !g.Tree.HasChildrenIn(t.Table) {
			key = g.appendNatural(key, &Row{Node: t, Value: target}, t.Natural, depth+1)
		} else if target.CanAddr() {
			key = append(key, value.OfUint(uint64(target.Addr().Pointer())))
		}
	}
	return key
}
