package reconcile

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
)

// writesByRoot returns the rows by which a later call can tell whether this one was rolled back.
func (s Save) writesByRoot() map[*graph.Row][]stored.Write {
	g, writes := s.Graph, map[*graph.Row][]stored.Write{}
	file := func(w stored.Write, under ...*graph.Row) {
		var roots []*graph.Row
		for _, r := range under {
			// A root may itself be listed under another.
			for r != nil && !slices.Contains(roots, r.Root()) {
				root := r.Root()
				roots, writes[root] = append(roots, root), append(writes[root], w)
				r = nil
				if len(root.Places) > 0 {
					r = root.Places[0].Owner
				}
			}
		}
	}

	// If another writer had taken all orphans already, their absence says nothing of this save.
	removed := slices.ContainsFunc(s.Done, func(op *change.Op) bool { return op.Rows != nil && op.Rows.Affected > 0 })
	for _, o := range s.Orphans {
		if edge := o.From.Edge; removed && !edge.Identity.Loose {
			file(g.History.Keyed(stored.Write{Table: edge.Child.Table, Identity: edge.Identity, Before: o.Row.Values}, edge.Parent.From, false), o.From.Owner)
		}
	}
	for _, l := range g.Lists {
		if l.Edge.Identity.Loose && !l.Dropped {
			for _, w := range keylessWrites(g, l) {
				file(w, l.Owner)
			}
		}
	}
	for _, op := range s.Done {
		r, ok := op.Origin.(*graph.Row)
		if !ok || r.Identity() == nil || r.Identity().Loose {
			continue
		}
		w := stored.Write{Table: op.Table, Identity: r.Identity(), Before: op.Before, After: op.After, Written: op.Columns}
		var parent model.Columns
		if len(r.Places) > 0 && r.Places[0].SetsKey() {
			w.Identity, parent = r.Places[0].Edge.Identity, r.Places[0].Edge.Parent.From
		}
		file(g.History.Keyed(w, parent, r.KeyGiven), r, r.Info().MovedFrom)
	}
	return writes
}

func keylessWrites(g *graph.Graph, l *graph.List) []stored.Write {
	has := group.Map(l.Members, g.ValuesAfter)
	if !g.IsWhole(l) || l.Edge.Orphan == model.Keep {
		has = append(has, stored.ValuesOf(l.LeftOut())...)
	}
	return history.Keyless(l.Edge, g.KeyFor(nil, &l.Edge.Parent, l.Owner), stored.ValuesOf(l.Stored), has)
}
