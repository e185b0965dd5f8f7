package order

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
)

// fewStatements is how long a chain may be before writing each row twice is cheaper.
const fewStatements = 3

// cutLongChains vacates all at once the rows of a list that shifts, rather than update them
// one after another.
func (s *sorter) cutLongChains() bool {
	if s.chainsCut {
		return false
	}
	s.chainsCut = true
	var passing []*edge
	for i := range s.edges {
		if e := &s.edges[i]; s.passesOn(e) {
			passing = append(passing, e)
		}
	}
	var long []*edge
	for _, edges := range group.By(passing, func(e *edge) *model.Table { return s.ops[e.to].Table }) {
		if slices.ContainsFunc(edges, func(e *edge) bool { return s.longerThan([]int32{e.to}, fewStatements) }) {
			long = append(long, group.Where(edges, func(e *edge) bool { return s.remedyOf(e) == vacateValue && !s.isScarce(e) })...)
		}
	}
	s.cut(long)
	return len(long) > 0
}

// passesOn reports whether an edge is of one update to another.
func (g *graph) passesOn(e *edge) bool {
	return e.reason == freesValue && !e.gone && e.holder == nil && g.ops[e.to].Kind == change.Update
}

// longerThan reports whether a chain of updates can be followed back to more than limit rows.
func (g *graph) longerThan(chain []int32, limit int) bool {
	if len(chain) > limit {
		return true
	}
	for e := range g.into(chain[len(chain)-1]) {
		if g.passesOn(e) && !slices.Contains(chain, e.from) && g.longerThan(append(chain, e.from), limit) {
			return true
		}
	}
	return false
}
