package links

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// leaveToViews takes out of the many2many lists' changes what their views already do. Whichever
// of the two differs from the stored rows decides, and each row is written once.
func (k *Linker) leaveToViews(lists []*graph.List, missing []element) []element {
	type end struct {
		list *graph.List
		row  *graph.Row
		key  value.Key
	}
	listed := map[end]*graph.Row{}
	for _, l := range lists {
		view, columns := l.View()
		if view == nil {
			continue
		}
		for _, r := range view.Members {
			for _, need := range r.Info().Pointers {
				if slices.Equal(need.Ref.From, columns) {
					listed[end{list: l, row: need.On}] = r
				}
			}
			listed[end{list: l, key: columns.KeyIn(k.Ctx, r.Value)}] = r
		}
		var surplus []*stored.Row
		for _, s := range l.Links.Surplus {
			switch r := listed[end{list: l, key: l.Edge.Link.From.KeyOf(s.Values)}]; {
			case r == nil && k.IsWhole(view) && view.Known:
				continue // The has-many removes the row itself, where its rules say so.
			case r == nil || !k.RemovesLinks(l):
			case len(r.Changed) > 0 && !slices.Equal(r.Changed, model.Columns{view.Edge.Position}):
				k.Refuse(fault.ErrInvalidValue, r.Path(), "the join row is edited, but its target is no longer in the many2many list; keep it in both lists or in neither")
			default:
				r.Dropped = true
			}
			surplus = append(surplus, s)
		}
		l.Links.Surplus = surplus
	}
	if len(listed) == 0 {
		return missing
	}

	return slices.DeleteFunc(missing, func(e element) bool {
		target, key := e.target(), k.TargetKey(nil, e.list, e.index)
		if target != nil && listed[end{list: e.list, row: target}] != nil {
			return true
		}
		r := listed[end{list: e.list, key: value.KeyOf(key)}]
		if r == nil || value.AllZero(key) {
			return false
		}
		if _, columns := e.list.View(); target != nil {
			r.Await(&model.Reference{Holder: r.Node.Table, Referenced: target.Node.Table, From: columns, To: e.list.Edge.Link.To}, target)
		}
		return true
	})
}
