package engine

import (
	"github.com/gorm-cascade/cascade/internal/collect"
	"github.com/gorm-cascade/cascade/internal/diff"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// collectOrphans returns the Plan for the orphans that have none yet, and the first time for the
// roots that a sync leaves out.
func (s *Save) collectOrphans(first bool) (plan collect.Plan, err error) {
	orphans, err := s.differ.Orphans()
	leaving := first && len(s.roots.Leaving) > 0
	if err != nil || len(orphans) == 0 && !leaving {
		return plan, err
	}
	s.orphans = append(s.orphans, orphans...)

	type kind struct {
		edge       *model.Edge
		remembered bool
	}
	trees, byTree := []*model.Tree{s.Tree}, map[*model.Tree][]collect.Orphans{}
	if leaving {
		rows := group.Map(s.roots.Leaving, func(r *graph.Row) []value.Value { return r.Stored.Values })
		byTree[s.Tree] = []collect.Orphans{{Place: s.Tree.Root.Name, Key: s.Tree.Root.Key, Rows: rows}}
	}
	for _, same := range group.By(orphans, func(o diff.Orphan) kind { return kind{o.From.Edge, o.From.Remembered} }) {
		tree := s.graph.TreeOf(same[0].From.Owner)
		trees, byTree[tree] = append(trees, tree), append(byTree[tree], s.describe(same))
	}
	if err := s.roots.EnsureLock(); err != nil {
		return plan, err
	}
	for _, tree := range group.Distinct(trees) {
		collect.Remove(s.Call, tree, s.differ, &s.graph.First, byTree[tree], &plan)
	}
	return plan, s.graph.Err()
}

// describe gives the orphans of one relation as plain data.
func (s *Save) describe(orphans []diff.Orphan) collect.Orphans {
	l := orphans[0].From
	described := collect.Orphans{
		Edge: l.Edge, Place: l.GeneralPath(), Key: s.graph.Finders(l.Edge), Remembered: l.Remembered,
		Rows: group.Map(orphans, func(o diff.Orphan) []value.Value { return o.Row.Values }),
	}
	if l.Edge.Kind != model.ManyToMany {
		described.Depth = int(l.Owner.Depth) + 1
	}
	if s.Reports() {
		described.Roots = group.Map(orphans, func(o diff.Orphan) []value.Value { return s.graph.KeyOfRoot(o.From.Owner) })
	}
	return described
}
