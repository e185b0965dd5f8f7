package reconcile

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A value may show one fact in two places: a link from both of its ends, a list in two copies
// of a row, or a child both in a list and by its foreign key field. If the caller changed only
// one, the other is out of date, and would undo the change at the next save.

// refresh gives a stale list the members of the one that won, or else sets it to nil, which
// says "not loaded".
func refresh(g *graph.Graph, l *graph.List) {
	holders := []*graph.Row{l.Holder}
	if !l.Dropped {
		holders = append([]*graph.Row{l.Owner}, l.Owner.Info().Copies...)
	}
	for _, r := range holders {
		g.Undo.Clear(l.Edge.Path, r.Value)
	}
	if winner := l.Owner.List(l.Edge.Name); l.Dropped && winner != nil && !winner.Stale {
		g.ShareList(l.Holder, winner)
	}
}

// linkEnd names the lists of one row, on one side of a join table.
type linkEnd struct {
	table, column string
	key           value.Key
}

// linkChange is a join row that was added or removed, as its target would list it.
type linkChange struct {
	owner value.Key
	added bool
}

func (s Save) findStaleLists() {
	g := s.Graph
	for _, edge := range g.Tree.Inside {
		if edge.Kind == model.ManyToMany || edge.Kind == model.Owned || !g.Compares() || g.Tree.WaysTo(edge.Child.Table) < 2 {
			continue
		}
		for _, r := range g.Rows {
			if r.Node.Table == edge.Child.Table {
				noteNewParent(g, edge, r)
			}
		}
	}

	var (
		changes = map[linkEnd][]linkChange{}
		mirrors = map[*model.Edge]bool{}
		lists   []*graph.List
	)
	note := func(edge *model.Edge, values []value.Value, added bool) {
		end := linkEnd{edge.Child.Schema.Table, edge.Link.From[0].DBName, edge.Link.From.KeyOf(values)}
		changes[end] = append(changes[end], linkChange{edge.Parent.From.KeyOf(values), added})
	}
	for _, l := range g.Lists {
		if l.Edge.Kind != model.ManyToMany || l.Dropped {
			continue
		}
		if _, known := mirrors[l.Edge]; !known {
			mirrors[l.Edge] = g.SharesJoinTable(l.Edge)
		}
		if mirrors[l.Edge] {
			lists = append(lists, l)
			for _, link := range l.Members {
				note(l.Edge, g.ValuesAfter(link), true)
			}
		}
	}
	for _, o := range s.Orphans {
		if mirrors[o.From.Edge] {
			note(o.From.Edge, o.Row.Values, false)
		}
	}
	for _, l := range lists {
		edge := l.Edge
		seen := changes[linkEnd{edge.Child.Schema.Table, edge.Parent.From[0].DBName, value.KeyOf(g.KeyFor(nil, &edge.Parent, l.Owner))}]
		if seen == nil {
			continue
		}
		var listed value.Index[struct{}]
		for i := range l.Contents.Len() {
			listed.Put(value.KeyOf(g.TargetKey(nil, l, i)), struct{}{})
		}
		// A list that only adds links cannot undo one that it lacks.
		l.Stale = l.Stale || slices.ContainsFunc(seen, func(c linkChange) bool { return listed.Has(c.owner) != c.added && (!c.added || g.RemovesLinks(l)) })
	}
}

// noteNewParent is for a row that has joined a parent by its foreign key field alone.
func noteNewParent(g *graph.Graph, edge *model.Edge, r *graph.Row) {
	parent := &edge.Parent
	if !r.Written || r.IsRoot() || r.PlacedBy(parent.From) != nil || r.Stored != nil && !r.Changed.Overlaps(parent.From) {
		return
	}
	after := g.ValuesAfter(r)
	owner := g.ByKey(edge.Owner.Identity, value.KeyOf(parent.To.Convert(parent.From.Pick(nil, after))))
	for need := range r.Needs() {
		if need.Ref.From.Overlaps(parent.From) {
			owner = need.On
		}
	}
	if owner == nil || !parent.Covers(after) || value.KeyOf(g.KeyFor(nil, parent, owner)) != parent.From.KeyOf(after) {
		return
	}
	if l := owner.List(edge.Name); l != nil {
		l.Stale = true
	}
}
