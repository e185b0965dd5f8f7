package reconcile

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// syncJoinViews is for a join table that is in the value twice: as a many2many list of targets,
// and as a has-many list of join rows. It makes both agree with what was written.
func syncJoinViews(g *graph.Graph) {
	for _, l := range g.Lists {
		if l.Edge.Kind != model.ManyToMany || l.Dropped {
			continue
		}
		if view, columns := l.View(); view != nil {
			syncRows(g, l, view)
			syncTargets(g, l, view, columns)
		}
	}
}

// syncRows drops the unlinked join rows from the has-many, and adds the new ones.
func syncRows(g *graph.Graph, l, view *graph.List) {
	t := view.Edge.Child.Table
	kept := group.Where(view.Members, func(r *graph.Row) bool { return !r.Dropped })
	if len(kept) == len(view.Members) && len(l.Members) == 0 {
		return
	}
	for _, link := range l.Members {
		r := &graph.Row{Node: view.Edge.Child, Value: t.New(), In: view, Top: view.Owner.Top, Places: []*graph.List{view}, Written: true}
		for _, c := range t.Columns {
			if from := link.Node.Column(c.DBName); from != nil {
				g.SetColumn(r, c, from.Read(g.Ctx, link.Value))
			}
		}
		kept = append(kept, r)
	}
	if c := view.Edge.Position; c != nil {
		slices.SortStableFunc(kept, func(a, b *graph.Row) int { return value.Compare(c.Read(g.Ctx, a.Value), c.Read(g.Ctx, b.Value)) })
	}
	view.Members = kept
	fill(g, view, graph.Structs(kept))
}

// syncTargets drops from the many2many the targets whose join row the has-many removed, and adds
// those of its new rows, by key.
func syncTargets(g *graph.Graph, l, view *graph.List, columns model.Columns) {
	link := &l.Edge.Link
	var present, removed, listed value.Index[struct{}]
	for _, r := range view.Members {
		present.Put(columns.KeyIn(g.Ctx, r.Value), struct{}{})
	}
	for _, s := range view.Stored {
		if key := columns.KeyOf(s.Values); g.IsWhole(view) && !present.Has(key) {
			removed.Put(key, struct{}{})
		}
	}

	var targets []reflect.Value
	for i := range l.Contents.Len() {
		key := value.KeyOf(g.TargetKey(nil, l, i))
		listed.Put(key, struct{}{})
		if !removed.Has(key) {
			targets = append(targets, l.Contents.At(i))
		}
	}
	changed := len(targets) < l.Contents.Len()
	for _, r := range view.Members {
		if key := columns.Read(g.Ctx, nil, r.Value); r.Written && listed.Add(value.KeyOf(key), struct{}{}) {
			target := &graph.Row{Node: l.Edge.Target, Value: l.Edge.Target.New(), Index: -1}
			g.Set(target, link.To, link.To.Convert(key)...)
			targets, changed = append(targets, target.Value), true
		}
	}
	if changed {
		fill(g, l, targets)
	}
}

func fill(g *graph.Graph, l *graph.List, structs []reflect.Value) {
	g.Undo.KeepField(l.Edge.Owner, l.Edge.Path, l.Holder.Value)
	l.Edge.Fill(l.Holder.Value, structs)
	l.Reread()
}
