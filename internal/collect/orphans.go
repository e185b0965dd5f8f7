package collect

import (
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Orphans is the rows that a save takes out of one relation, or the roots that a sync leaves out.
type Orphans struct {
	// Edge is nil for roots.
	Edge  *model.Edge
	Place string
	Depth int
	// Key lists the columns by which a statement finds a row.
	Key model.Columns
	// Rows holds them in full, and Roots the key of the root above each, if the call reports.
	Rows, Roots [][]value.Value
	// Remembered says that they come from a snapshot.
	Remembered bool
}

// Remove adds to a Plan all that goes with the orphans of one boundary: first what is
// soft-deleted, then what is detached or deleted for good. Failure is where the Keeper puts its own.
func Remove(c *call.Call, tree *model.Tree, keeper Keeper, failure *fault.First, all []Orphans, plan *Plan) {
	hard := &removal{Call: c, First: failure, tree: tree, keeper: keeper, precise: keeper.Repoints()}
	soft := &removal{Call: c, First: failure, tree: tree, keeper: keeper, soft: true, hard: hard}
	for _, o := range all {
		s := o.step(tree)
		hard.requireAsSeen(o, s)
		switch {
		case s.action != model.Cascade:
			hard.detached = append(hard.detached, s)
		case s.node.Soft != nil && !c.Unscoped():
			soft.level = append(soft.level, s)
		default:
			hard.level = append(hard.level, s)
		}
	}
	hard.collect()
	soft.collect()
	soft.addTo(plan)
	hard.addTo(plan)
}

func (o Orphans) step(tree *model.Tree) *step {
	edge := o.Edge
	s := &step{node: tree.Root, place: o.Place, depth: o.Depth, identity: o.Key, edge: edge, action: model.Cascade, known: o.Rows}
	s.Filter, s.Locked = change.Filter{Columns: o.Key}, edge == nil
	if edge != nil {
		s.node = tree.Whole(edge)
		if edge.Orphan != model.Delete {
			s.action = edge.Orphan
		}
		if o.Remembered || edge.Kind == model.ManyToMany || edge.Identity.Loose {
			s.known = nil
		}
		if o.Remembered {
			// Another writer may have moved them elsewhere.
			s.Columns, s.Fixed = o.Key.With(edge.Parent.From...), edge.Parent.Fixed
		}
		if s.needsSiblings() {
			s.Siblings = store.Referring(&edge.Parent, value.Tuples{})
		}
	}

	s.Keys.Grow(len(o.Rows), len(s.Columns))
	buf := make([]value.Value, 0, len(s.Columns))
	for i, row := range o.Rows {
		if i > 0 && edge != nil && edge.Identity.Loose && s.Columns.KeyOf(row) == s.Columns.KeyOf(o.Rows[i-1]) {
			s.repeats++
		} else {
			s.Keys.Add(s.Columns.Pick(buf, row)...)
		}
		if by := s.Siblings.Columns; by != nil && (i == 0 || by.KeyOf(row) != by.KeyOf(o.Rows[i-1])) {
			s.Siblings.Keys.Add(by.Pick(nil, row)...)
		}
		if o.Roots != nil {
			// The parent's key, since a join row or a row without a key may be known by little else.
			s.roots.add(edge.Parent.From, edge.Parent.From.Pick(nil, row), o.Roots[i])
		}
	}
	return s
}

// requireAsSeen makes sure that a step finds just the rows that the caller has taken out: no
// more of those without a key, and no later versions.
func (r *removal) requireAsSeen(o Orphans, s *step) {
	switch t, edge := s.node.Table, o.Edge; {
	case edge == nil:
	case edge.Identity.Loose:
		if alike := r.find(s.place, store.Query{Table: t, Filter: s.Filter, Fetch: s.Columns}).Rows.Len(); alike != len(o.Rows) {
			r.Refuse(fault.ErrConflict, s.place, "%d row(s) are to go but %d stored rows look the same; load the value again, or give %s a primary key", len(o.Rows), alike, t.Name)
		}
	case o.Remembered && t.Version != nil && edge.Kind != model.ManyToMany:
		r.requireVersions(t, o.Place, t.Key.With(edge.Parent.From...), o.Rows)
	}
}
