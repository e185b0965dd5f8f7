package order

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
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

// The ranks of vacancies, from the worst.
const (
	noVacancy = iota
	// A key is a last resort: the row is another's for a moment, or has a made-up one.
	unchangedKey
	changedKey
	// A row's own new value may take it out of a partial index, but each such value costs a statement.
	ownValue
	spareValue
	flippedBool
	nullValue = flippedBool + 3
	// changedBonus is added to the last three. A column that stays as it is may be a foreign
	// key that no model declares.
	changedBonus = 5
)

// vacancyOf returns the best one for the row that gives up the value of an edge. It may have no column.
func (s *sorter) vacancyOf(e *edge) (best vacancy) {
	op, _ := s.held(e)
	x, bestRank := op.Table.Indexes[e.at], noVacancy
	for _, c := range x.Reads {
		if option, rank := s.vacancyIn(x, c, e); rank != noVacancy && rank >= bestRank {
			best, bestRank = option, rank
		}
	}
	return best
}

func (s *sorter) vacancyIn(x *model.Index, c *model.Column, e *edge) (_ vacancy, rank int) {
	op, row := s.held(e)
	t, held := op.Table, row[c.Index]
	leavesWith := func(v value.Value) bool {
		changed := slices.Clone(row)
		changed[c.Index] = v
		return !x.Covers(changed) && !enters(t, row, changed) && t.Accepts(changed)
	}
	changes := op.State != nil && op.Columns.Has(c)
	keyRank, bonus := unchangedKey, 0
	if changes {
		keyRank, bonus = changedKey, changedBonus
	}
	spare := s.thrift[c] != Lacking && x.Columns.Has(c) && !held.IsNull() && held.Kind() < value.Opaque
	referredTo := slices.ContainsFunc(s.references, func(ref model.Reference) bool { return ref.To.Has(c) })
	refers := t.Points(c) || slices.ContainsFunc(s.references, func(ref model.Reference) bool { return ref.From.Has(c) })
	switch flipped := value.OfBool(held.IsZero()); {
	case op.Key.Has(c) || !c.Updatable || c == t.Version || referredTo && !changes && !s.isForsaken(e, c):
	case !referredTo && t.MayBeNull(c, row) && leavesWith(value.Value{}):
		return vacancy{column: c}, nullValue + bonus
	case (referredTo || refers) && spare:
		return vacancy{column: c, spare: true}, keyRank
	case referredTo || refers:
	case held.Kind() == value.Bool && leavesWith(flipped):
		return vacancy{column: c, temporary: flipped}, flippedBool + bonus
	case held.Kind() == value.Float && spare && !changes:
		// What is read of it may be too rough to put back.
		return vacancy{column: c, spare: true}, unchangedKey
	case held.Kind() != value.Bool && spare:
		return vacancy{column: c, spare: true}, spareValue + bonus
	case changes && op.After[c.Index].Kind() < value.Opaque && leavesWith(op.After[c.Index]):
		return vacancy{column: c, temporary: op.After[c.Index]}, ownValue
	}
	return vacancy{}, noVacancy
}

// isForsaken reports whether the row of an edge is to be deleted, and waits for no row that refers
// to it by c.
func (s *sorter) isForsaken(e *edge, c *model.Column) bool {
	for in := range s.into(e.from) {
		if in.reason != leavesRow || s.references[in.at].To.Has(c) {
			return false
		}
	}
	return e.holder != nil
}

func (s *sorter) isScarce(e *edge) bool {
	how := s.vacancyOf(e)
	return how.spare && s.thrift[how.column] == Scarce
}

// enters reports whether a change would put a row into some partial index.
func enters(t *model.Table, row, changed []value.Value) bool {
	return slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Covers(changed) && !x.Covers(row) })
}

// spareFor describes the values that are free in a column while the operations are written.
func (g *graph) spareFor(form *change.Form, c *model.Column) *change.Spare {
	t := form.Table
	spare := &change.Spare{Scope: t.Columns.Where(func(other *model.Column) bool {
		return other != c && !slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Reads.Has(c) && !x.Columns.Has(other) })
	})}
	for _, ref := range slices.Concat(g.references, form.Pointers) {
		if ref.From.Has(c) {
			spare.Refers = &ref
		}
	}
	for _, op := range g.ops {
		if op.Table == t && op.State != nil {
			spare.Taken = append(spare.Taken, op.After, op.Held)
		}
		if ref := spare.Refers; ref != nil && op.Table == ref.Referenced && op.Kind == change.Delete && op.Rows.Read != nil {
			for _, row := range op.Rows.Read.All(len(op.Table.Columns)) {
				spare.Barred = append(spare.Barred, ref.PointingAt(row)[slices.Index(ref.From, c)])
			}
		}
	}
	return spare
}
