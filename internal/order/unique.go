package order

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// addUniques has each row that takes a unique value wait for the one that gives it up.
func (g *graph) addUniques() {
	indexed := group.Where(g.ops, func(op *change.Op) bool { return len(op.Table.Indexes) > 0 })
	for _, ops := range group.By(indexed, func(op *change.Op) *model.Table { return op.Table }) {
		for i, x := range ops[0].Table.Indexes {
			holders := holdersOf(x, ops)
			for _, op := range ops {
				if len(holders.alike) == 0 || !takes(op, x) {
					continue
				}
				for _, h := range holders.of(x, op.After) {
					if h.from != op.Node {
						g.add(edge{from: h.from, to: op.Node, reason: freesValue, at: int16(i), holder: h.holder})
					}
				}
			}
		}
	}
}

// holders finds the rows that give up values of one index. Which values the index takes to be
// equal depends on a collation, so all that might be are.
type holders struct{ exact, alike map[value.Key][]edge }

func holdersOf(x *model.Index, ops []*change.Op) holders {
	h := holders{map[value.Key][]edge{}, map[value.Key][]edge{}}
	add := func(row []value.Value, from edge) {
		if x.Covers(row) {
			exact, alike := x.Columns.KeyOf(row), value.LooseKeyOf(x.Columns.Pick(nil, row))
			h.exact[exact], h.alike[alike] = append(h.exact[exact], from), append(h.alike[alike], from)
		}
	}
	for _, op := range ops {
		switch {
		case op.Kind == change.Update && moves(op, x):
			add(op.Held, edge{from: op.Node})
		case op.Kind == change.Delete && op.Rows.Read != nil && len(op.Rows.Read.Columns.With(x.Reads...)) == len(op.Rows.Read.Columns):
			// A delete that is not read so fully waits for nothing, and comes first anyway.
			for _, row := range op.Rows.Read.All(len(op.Table.Columns)) {
				add(row, edge{from: op.Node, holder: &deletedRow{op, slices.Clone(row)}})
			}
		}
	}
	return h
}

func (h holders) of(x *model.Index, row []value.Value) []edge {
	// If some row has the very value, no other can have one that the index finds equal.
	if exact := h.exact[x.Columns.KeyOf(row)]; exact != nil && x.Where == nil {
		return exact
	}
	return h.alike[value.LooseKeyOf(x.Columns.Pick(nil, row))]
}

// moves reports whether an update may change the place of its row in an index.
func moves(op *change.Op, x *model.Index) bool {
	return op.Columns.Overlaps(x.Reads) || op.Vacated.Overlaps(x.Reads)
}

func takes(op *change.Op, x *model.Index) bool {
	if op.Kind != change.Insert && (op.Kind != change.Update || !moves(op, x)) {
		return false
	}
	// No stored row can hold a key that is yet to be generated.
	generated := slices.ContainsFunc(op.Needs, func(need change.Need) bool {
		return !need.Known && !need.On.Done && slices.ContainsFunc(need.Ref.From, func(c *model.Column) bool { return x.Columns.Has(c) && !sharedWith(need, c) })
	})
	return !generated && x.Covers(op.After)
}

// sharedWith reports whether a column of a composite foreign key is given rather than generated.
func sharedWith(need change.Need, c *model.Column) bool {
	return len(need.Ref.From) > 1 && !need.Ref.Referenced.Generated.Has(need.Ref.To[slices.Index(need.Ref.From, c)])
}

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
			// As a last resort: a made-up key passes only where no constraint forbids it.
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
func (g *graph) spareFor(t *model.Table, c *model.Column) *change.Spare {
	spare := &change.Spare{Scope: t.Columns.Where(func(other *model.Column) bool {
		return other != c && !slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Reads.Has(c) && !x.Columns.Has(other) })
	})}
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
