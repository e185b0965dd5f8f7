package order

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// held returns the operation and the row that give up the value of an edge.
func (g *graph) held(e *edge) (*change.Op, []value.Value) {
	if e.holder != nil {
		return e.holder.op, e.holder.values
	}
	return g.ops[e.from], g.ops[e.from].Held
}

// vacancy is how a row can leave an index for a moment: with a temporary value in a column, or
// else with one that is spare.
type vacancy struct {
	column    *model.Column
	temporary value.Value
	spare     bool
}

// vacancyOf returns the best one for the row that gives up the value of an edge. It may have no column.
func (s *sorter) vacancyOf(e *edge) (best vacancy) {
	op, row := s.held(e)
	t := op.Table
	x, bestRank := t.Indexes[e.at], 0
	for _, c := range x.Reads {
		if op.Key.Has(c) || !c.Updatable || c == t.Version {
			continue
		}
		changes := op.State != nil && op.Columns.Has(c)
		rank, option := 0, vacancy{column: c}
		leavesWith := func(v value.Value) bool {
			changed := slices.Clone(row)
			changed[c.Index] = v
			return !x.Covers(changed) && !enters(t, row, changed) && t.Accepts(changed)
		}
		held := row[c.Index]
		spare := s.thrift[c] != Lacking && x.Columns.Has(c) && !held.IsNull() && held.Kind() < value.Opaque
		referredTo := s.refersBy(c, func(ref *model.Reference) model.Columns { return ref.To })
		switch {
		case referredTo && !changes:
		case !referredTo && t.MayBeNull(c, row) && leavesWith(value.Value{}):
			rank = 6
		case referredTo || t.Points(c) || s.refersBy(c, func(ref *model.Reference) model.Columns { return ref.From }):
			// As a last resort: the row is another's for a moment, or has a made-up key.
			if spare && bestRank == 0 {
				best, bestRank = vacancy{column: c, spare: true}, 1
			}
		case held.Kind() == value.Bool:
			if option.temporary = value.OfBool(held.IsZero()); leavesWith(option.temporary) {
				rank = 3
			}
		case spare:
			rank, option.spare = 2, true
		}
		// A column that stays as it is may be a foreign key that no model declares.
		if rank > 0 && changes {
			rank += 5
		}
		if rank > 0 && rank >= bestRank {
			best, bestRank = option, rank
		}
	}
	return best
}

func (s *sorter) isScarce(e *edge) bool {
	how := s.vacancyOf(e)
	return how.spare && s.thrift[how.column] == Scarce
}

// enters reports whether a change would put a row into some partial index.
func enters(t *model.Table, row, changed []value.Value) bool {
	return slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Covers(changed) && !x.Covers(row) })
}

// refersBy reports whether a column is at one end of a foreign key.
func (g *graph) refersBy(c *model.Column, end func(*model.Reference) model.Columns) bool {
	for i := range g.references {
		if end(&g.references[i]).Has(c) {
			return true
		}
	}
	return false
}

// spareFor describes the values that are free in a column while the operations are written.
func (g *graph) spareFor(form *change.Form, c *model.Column) *change.Spare {
	t := form.Table
	spare := &change.Spare{Scope: t.Columns.Where(func(other *model.Column) bool {
		return other != c && !slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Reads.Has(c) && !x.Columns.Has(other) })
	})}
	for _, ref := range slices.Concat(g.references, form.Pointers) {
		if ref.From[len(ref.From)-1] == c {
			spare.Refers = &ref
		}
	}
	for _, op := range g.ops {
		if op.Table == t && op.State != nil {
			if spare.Taken = append(spare.Taken, op.After); op.Held != nil {
				spare.Taken = append(spare.Taken, op.Held)
			}
		}
	}
	return spare
}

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
