package diff

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Orphan is a stored row that has been taken out of a list, and is to follow its relation's rule.
type Orphan struct {
	From *graph.List
	Row  *stored.Row
}

// Orphans returns those of the lists that it has not seen before.
func (d *Differ) Orphans() (orphans []Orphan, err error) {
	lists := d.graph.Lists[d.judged:]
	d.judged = len(d.graph.Lists)
	for _, l := range lists {
		if l.Links != nil && slices.ContainsFunc(l.Links.Targets, func(r *graph.Row) bool { return r != nil && r.Changed.Overlaps(l.Edge.Link.To) }) {
			d.touch(l.Owner) // The database may change its join rows.
		}
		if l.Dropped || !d.removes(l) || l.AddsOnly() {
			continue
		}
		for _, s := range l.LeftOut() {
			if l.Edge.Kind == model.ManyToMany || d.judge(l, s) {
				orphans = append(orphans, Orphan{l, s})
				d.touch(l.Owner)
			}
		}
	}
	return orphans, d.graph.Err()
}

// removes reports whether a list speaks of the stored rows that it leaves out. This is all that
// the mode decides here.
func (d *Differ) removes(l *graph.List) bool {
	switch l.Edge.Kind {
	case model.ManyToMany:
		return d.graph.RemovesLinks(l)
	case model.HasMany:
		return d.graph.IsWhole(l)
	default:
		// A has-one that shows one row of a has-many says nothing of the others.
		return len(l.Members) == 0 && l.Remembered || !l.IsView() && !d.graph.StaysOutside(l.Owner)
	}
}

// judge reports whether a child that its list leaves out is an orphan.
func (d *Differ) judge(l *graph.List, s *stored.Row) bool {
	g, edge := d.graph, l.Edge
	identity, from := edge.Identity.Columns, edge.Parent.From
	r := g.ByKey(edge.Identity, identity.KeyOf(s.Values))
	switch {
	case r == nil:
	case r.IsTarget():
		r = nil // only a pointer leads to it
	case edge.Kind == model.HasMany && edge.Orphan != model.Keep && r.ShownOnlyAsHasOne(l):
		if !l.Remembered || !r.Withdraw() {
			g.Refuse(fault.ErrInvalidValue, l.Path(), "the list leaves out a row that %s still holds; keep it in both, or take it out of both", r.Path())
		}
		r = nil
	case !l.SetsKey() || r.PlacedBy(from) != nil || r.Changed.Overlaps(from):
		if len(r.Changed) > 0 {
			d.touch(l.Owner)
		}
		return false
	case r.IsRoot() || r.IsAbove(l.Owner):
		// A load leaves a row out of its own descendants, where they are stored in a cycle.
		return false
	}

	refuse := func(kind error, format string) {
		g.Refuse(kind, l.Path(), format, edge.Child.ShowIn(identity, s.Values))
	}
	switch {
	case edge.Orphan == model.Restrict:
		refuse(fault.ErrRestricted, "the row with the key %s would be an orphan, and the rule for those is restrict; keep it in the value, or delete it first")
	case edge.Orphan == model.Keep && edge.Kind == model.HasOne && len(l.Members) > 0:
		refuse(fault.ErrRestricted, "the stored row with the key %s is to be kept, and a has-one cannot have two; update that row, or delete it first")
	case edge.Orphan == model.Keep:
	case l.Owner.Tracked() && !l.Remembered && l.SetsKey():
		refuse(fault.ErrConflict, "the stored row with the key %s is not in the snapshot, so it is not replaced; load it first, or leave the new key empty to update it")
	default:
		d.touch(l.Owner)
		return r == nil || !d.release(r, &edge.Parent, edge.Orphan)
	}
	return false
}

// release handles a row that loses one parent while the value lists it under another. It resets
// that foreign key. If that cannot be done, and the other list is just as it was loaded, the
// row is not kept.
func (d *Differ) release(r *graph.Row, ref *model.Reference, action model.Action) (kept bool) {
	g := d.graph
	columns, problem := ref.Nullable(), "cannot be NULL"
	if action == model.SetDefault {
		columns, problem = ref.From.Where(func(c *model.Column) bool { return c.DefaultValueInterface != nil }), "has no constant in a default tag"
	}
	if len(columns) == 0 {
		if (action == model.Delete || action == model.Cascade) && r.Withdraw() {
			return false
		}
		g.Refuse(fault.ErrInvalidValue, r.Path(), "the row loses its %s, but %s %s; remove it here too, or give it another parent", ref.Referenced.Name, ref.From, problem)
	}
	g.Clear(r, columns)
	if action == model.SetDefault {
		for _, c := range columns {
			g.SetColumn(r, c, value.Of(c.DefaultValueInterface))
		}
	}
	g.Force(r, columns...)
	return true
}

// Watches implements collect.Keeper. A listed row can be beneath a removed one only if it has
// moved, or has a second parent.
func (d *Differ) Watches(t *model.Table) bool {
	g := d.graph
	return g.HasKeyed(t.Identity) && (g.Tree.WaysTo(t) > 1 || slices.ContainsFunc(g.Rows, func(r *graph.Row) bool { return r.Moved && r.Node.Table == t }))
}

// Keeps implements collect.Keeper.
func (d *Differ) Keeps(ref *model.Reference, action model.Action, soft bool, values []value.Value) bool {
	r := d.graph.ByKey(ref.Holder.Identity, ref.Holder.Key.KeyOf(values))
	switch {
	case r == nil || r.Stored == nil || r.Top == r && d.graph.Frozen(r):
		return false
	case r.Changed.Overlaps(ref.From):
		return true
	case r.Moved && r.PlacedBy(ref.From) != nil:
		if !soft {
			d.graph.Refuse(fault.ErrInvalidValue, r.Path(), "its key has the %s of a parent that is deleted, so it cannot pass to another; save the removal first", ref.From)
		}
		return true
	case slices.ContainsFunc(r.Places, func(l *graph.List) bool { return !l.SetsKey() && slices.Equal(l.Edge.Parent.From, ref.From) }):
		return true // Another row owns it now.
	case action == model.Restrict:
		return false
	case action == model.Cascade && r.IsRoot() && d.graph.Leaving.Has(value.KeyOf(ref.To.Convert(ref.From.Pick(nil, values)))):
		d.graph.Refuse(fault.ErrInvalidValue, r.Path(), "%s leads to a row that the sync deletes; list that row too, or change the key", ref.From)
		return true
	case soft:
		return true
	default:
		return d.release(r, ref, action)
	}
}

// Repoints implements collect.Keeper.
func (d *Differ) Repoints() bool {
	return slices.ContainsFunc(d.graph.Rows, func(r *graph.Row) bool {
		return len(r.Changed) > 0 && slices.ContainsFunc(d.references, func(ref model.Reference) bool { return r.Changed.Overlaps(ref.From) })
	})
}
