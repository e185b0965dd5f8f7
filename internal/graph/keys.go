package graph

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// KeyFor appends the foreign key that points at r through ref, as r will be stored.
func (g *Graph) KeyFor(buf []value.Value, ref *model.Reference, r *Row) []value.Value {
	for _, c := range ref.To {
		if r.Stored == nil || r.Changed.Has(c) {
			buf = append(buf, c.Read(g.Ctx, r.Value))
		} else {
			buf = append(buf, r.Stored.Values[c.Index])
		}
	}
	return ref.From.Convert(buf)
}

// KeyOfOwner appends the foreign key of the members of l.
func (g *Graph) KeyOfOwner(l *List, buf []value.Value) []value.Value {
	return g.KeyFor(buf, &l.Edge.Parent, l.Owner)
}

// Point fills the foreign key of a member of l.
func (g *Graph) Point(r *Row, l *List, key []value.Value) {
	if !l.SetsKey() {
		return
	}
	for _, fixed := range l.Edge.Parent.Fixed {
		g.SetColumn(r, fixed.Column, fixed.Value)
	}
	g.Set(r, l.Edge.Parent.From, key...)
}

// FillKeys sets the foreign keys of a row that point at new rows, from what those hold now.
func (g *Graph) FillKeys(r *Row) {
	var buf [4]value.Value
	for need := range r.Needs() {
		if need.On.Written || need.Ref.Names(need.On.Value) {
			g.Set(r, need.Ref.From, g.KeyFor(buf[:0], need.Ref, need.On)...)
		}
	}
}

// PointAt has a foreign key of a row lead to one that is yet to get its key.
func (g *Graph) PointAt(r *Row, ref *model.Reference, on *Row) {
	r.Await(ref, on)
	if on.Stored != nil && !g.Frozen(r) {
		g.Set(r, ref.From, g.KeyFor(nil, ref, on)...)
	}
	g.Compare(r)
}

// AddPlace makes a row a member of one more list.
func (g *Graph) AddPlace(r *Row, l *List) {
	held := func(l *List) bool { return r.Stored != nil && l.HoldsStored(r.Stored.Values) }
	key := g.KeyOfOwner(l, nil)
	alike := func(other *List) bool {
		return other.Edge == l.Edge && other.Owner != l.Owner && held(other) == held(l) && slices.Equal(g.KeyOfOwner(other, nil), key)
	}
	if l.Edge.Shared && (held(l) || l.SetsKey() && !value.NamesNoRow(key)) && slices.ContainsFunc(r.Places, alike) {
		r.Edit().Sharers = append(r.Edit().Sharers, l)
		return
	}
	r.Places = append(slices.Clip(r.Places), l)
	g.SettlePlaces(r)
}

// SettlePlaces makes the foreign keys of a row follow its places.
func (g *Graph) SettlePlaces(r *Row) {
	r.Moved = false
	for _, l := range r.Places {
		g.Point(r, l, g.KeyOfOwner(l, nil))
		r.Moved = r.Moved || r.Stored != nil && !l.HoldsStored(r.Stored.Values)
	}
	g.Compare(r)
}

// FillDefaults gives columns of a row without a key the constants that an insert would.
func (g *Graph) FillDefaults(r *Row, columns model.Columns) {
	for _, c := range columns {
		if r.TakesDefault(c) {
			g.SetColumn(r, c, value.Of(c.DefaultValueInterface))
		}
	}
}

// HasReusedKey reports whether a row's generated key was lost to a rollback, and has since been
// given to another row. A root that is only a copy may mean that other row.
func (g *Graph) HasReusedKey(r *Row) bool {
	if !g.History.Undid() || !g.History.Reused(r.Node.Table, r.Node.Key.KeyIn(g.Ctx, r.Value)) {
		return false
	}
	if r.IsRoot() {
		return r.rare.Root.Exact
	}
	return r.Root().rare.Root.Found.History() != nil
}

// DropReusedKey makes a new row of one that HasReusedKey, and reports whether it did.
func (g *Graph) DropReusedKey(r *Row) bool {
	reused := g.HasReusedKey(r)
	if reused {
		g.Clear(r, r.Node.Key)
	}
	return reused
}

// KeyOfRoot returns the key of the root that a row was reached from.
func (g *Graph) KeyOfRoot(r *Row) []value.Value {
	root := r.Root()
	if root.Stored != nil {
		return root.Node.Key.Pick(nil, root.Stored.Values)
	}
	return root.Node.Key.Read(g.Ctx, nil, root.Value)
}

// Finders returns the columns by which a statement can find the children of a relation. Of a
// table without a key, those are the ones that the database can compare.
func (g *Graph) Finders(edge *model.Edge) model.Columns {
	if !edge.Identity.Loose {
		return edge.Identity.Columns
	}
	return edge.Identity.Columns.Where(func(c *model.Column) bool {
		return edge.Parent.Sets(c) || c.Plain != value.String || g.Storage(c).Equatable
	})
}

// HoldsFormerTarget reports whether a struct holds the target of the foreign key that it had,
// not has. Left in place, that would win the next save.
func HoldsFormerTarget(ctx context.Context, edge *model.Edge, row reflect.Value, had value.Key) bool {
	link := &edge.Link
	target, ok := edge.Contents(row)
	if !ok || link.To.CountSet(target.Value) == 0 {
		return false
	}
	key := value.KeyOf(link.Pointing(ctx, nil, target.Value))
	return key == had && key != link.From.KeyIn(ctx, row)
}
