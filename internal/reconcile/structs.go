// Package reconcile carries the outcome of the written operations back: into the caller's
// structs, the tracker and the report. It does no I/O.
package reconcile

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/diff"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Save is a save that has been written.
type Save struct {
	Graph  *graph.Graph
	Differ *diff.Differ
	// Done holds the operations in the order in which they were written.
	Done    []*change.Op
	Orphans []diff.Orphan
}

// Apply brings the structs up to date, and prepares the tracker's new snapshots. It comes before
// the After hooks, which may alter the structs again.
func (s Save) Apply(c *call.Call) error {
	g := s.Graph
	for _, op := range s.Done {
		r, ok := op.Origin.(*graph.Row)
		if ok && r.Stored != nil {
			r.Changed = op.Columns
		}
		if ok && (c.Reports() || c.Remembers() && c.Transaction != nil) {
			complete(g, op, r)
		}
	}
	for _, r := range g.Rows {
		syncCopies(g, r)
		dropFormerTargets(g, r)
		if c.Remembers() {
			shareHasOnes(g, r)
		}
	}
	syncJoinViews(g)
	s.findStaleLists()
	for _, l := range g.Lists {
		if l.Stale {
			refresh(g, l)
		}
	}
	for _, r := range g.Roots {
		showAssigned(c, r)
	}
	if c.Remembers() {
		s.track(c)
	}
	return g.Err()
}

// complete gives an operation the values that its row ended up with.
func complete(g *graph.Graph, op *change.Op, r *graph.Row) {
	if r.Stored == nil {
		op.State = &change.State{Columns: r.Node.Columns.Where(func(c *model.Column) bool { return r.Inserts(c) || r.Node.Generated.Has(c) })}
	}
	op.After, op.Root = g.ValuesAfter(r), g.KeyOfRoot(r)
}

// syncCopies makes the other structs of a row show what was written.
func syncCopies(g *graph.Graph, r *graph.Row) {
	for _, other := range r.Info().Copies {
		if r.Dropped || other.Dropped || !r.Written && r.Node.HasKey(other.Value) || !other.Value.CanAddr() {
			continue
		}
		columns := r.Node.Columns
		if other.Outside() {
			// A copy of a target is only a reference to it.
			columns = r.Node.Key
			if other.Top == other {
				columns = columns.With(other.In.Edge.Link.To...)
			}
		}
		for _, c := range columns {
			if is := c.Read(g.Ctx, r.Value); is != c.Read(g.Ctx, other.Value) || is.Kind() >= value.Opaque {
				g.KeepColumn(other, c)
				c.Copy(other.Value, r.Value)
			}
		}
	}
}

// insideStructs returns the row, and those of its copies that are more than references to it.
func insideStructs(r *graph.Row) []*graph.Row {
	return append(group.Where(r.Info().Copies, func(other *graph.Row) bool { return !other.Outside() && other.Value.CanAddr() }), r)
}

// dropFormerTargets is for copies, and for the relations that Select or Omit kept out of the match.
func dropFormerTargets(g *graph.Graph, r *graph.Row) {
	if !r.Written || r.Stored == nil || r.Node.Choices == nil && r.Info().Copies == nil {
		return
	}
	for _, each := range insideStructs(r) {
		for _, edge := range g.WholeNode(r).BelongsTo {
			if from := edge.Link.From; r.Changed.Overlaps(from) && graph.HoldsFormerTarget(g.Ctx, edge, each.Value, from.KeyOf(r.Stored.Values)) {
				g.Undo.Clear(edge.Path, each.Value)
			}
		}
	}
}

// shareHasOnes gives each copy the has-ones that only another has loaded. They are to share one
// snapshot, beside which a nil would be a removal.
func shareHasOnes(g *graph.Graph, r *graph.Row) {
	if r.Dropped || r.Info().Copies == nil {
		return
	}
	structs := insideStructs(r)
	for l := range r.Lists() {
		for _, each := range structs {
			if _, loaded := l.Edge.Contents(each.Value); !loaded && l.Edge.Single() {
				g.ShareList(each, l)
			}
		}
	}
}

// showAssigned gives the caller's structs what an assignment has set in the plugin's own.
func showAssigned(c *call.Call, r *graph.Row) {
	a, t := r.Assignment(), r.Node.Table
	if a == nil {
		return
	}
	columns := t.Touched.With(t.Managed()...)
	if t.Version != nil {
		columns = columns.With(t.Version)
	}
	for _, edge := range r.Node.Saved() {
		if _, loaded := edge.Contents(r.Value); !loaded {
			continue
		}
		lent := slices.Contains(r.Info().Root.AddsTo, edge.Name)
		if !lent {
			edge.Copy(a.Source, r.Value)
		}
		if a.Model.CanAddr() && (a.Shared || lent) {
			edge.Copy(a.Model, r.Value)
		}
		if edge.Kind == model.BelongsTo || edge.Kind == model.Owned {
			columns = columns.With(edge.Link.From...)
		}
	}
	if a.Model.CanAddr() {
		for _, column := range columns {
			column.Copy(a.Model, r.Value)
		}
		DropStaleTargets(c, a.Model)
	}
}
