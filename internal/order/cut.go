package order

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// remedy is a way to cut an edge, from the most harmless.
type remedy uint8

const (
	deferPointer    remedy = iota // insert with a NULL pointer, and link later
	clearForeignKey               // set the foreign key of a row that moves NULL meanwhile
	vacateValue                   // give the row that has a unique value a temporary one
	giveWay                       // siblings get their keys out of order, or a row follows a key that it is about to leave
	deferParent
	tryNull // as the above, where the field does not show that its column takes NULL
	leaveToDatabase
	// updateTogether comes last, since an update that waits for its target is what shows that a
	// delete has not taken its row along.
	updateTogether
	noRemedy
)

func (s *sorter) remedyOf(e *edge) remedy {
	switch to := s.ops[e.to]; e.reason {
	case afterSibling:
		return giveWay
	case freesValue:
		if s.vacancyOf(e).column != nil {
			return vacateValue
		}
	case leavesRow:
		if columns, sure := clearable(&s.references[e.at], s.ops[e.from].Held); sure {
			return clearForeignKey
		} else if to.Kind == change.Update {
			return giveWay
		} else if len(columns) > 0 {
			return tryNull
		}
	case needsRow:
		need := to.Needs[e.at]
		columns, sure := clearable(need.Ref, nil)
		switch {
		case to.Kind == change.Update && need.On.Kind == change.Update:
			return updateTogether
		case to.Kind != change.Insert || len(columns) == 0 && !need.Known:
			return noRemedy
		case sure && need.Parent:
			return deferParent
		case sure:
			return deferPointer
		case len(columns) > 0:
			return tryNull
		}
	default:
		return noRemedy
	}
	// A constraint that is checked at the end of the statement or the transaction accepts it.
	return leaveToDatabase
}

// clearable returns the columns whose NULL cuts a foreign key, and whether they surely take one.
func clearable(ref *model.Reference, row []value.Value) (columns model.Columns, sure bool) {
	if columns = ref.From.Where(func(c *model.Column) bool { return ref.Holder.MayBeNull(c, row) }); columns != nil {
		return columns, true
	}
	return ref.Clearable(), false
}

// cutCycles cuts into each cycle of the graph, in which nothing is ready.
func (s *sorter) cutCycles() error {
	var chosen []*edge
	for _, cycle := range s.cycles() {
		remedies := make([]remedy, len(cycle))
		for i, e := range cycle {
			remedies[i] = s.remedyOf(e)
		}
		switch best := slices.Min(remedies); best {
		case noRemedy:
			e := cycle[slices.IndexFunc(cycle, func(e *edge) bool { return e.reason == needsRow })]
			return fault.At(fault.ErrInvalidValue, s.ops[e.to].Origin.Path(),
				"new rows refer to each other in a cycle, and %s cannot be NULL meanwhile; make it nullable, or save one row first", s.ops[e.to].Needs[e.at].Ref.From)
		case vacateValue, deferParent:
			// One is enough for a simple cycle, and each costs a write.
			if chosen = append(chosen, cycle[slices.Index(remedies, best)]); best == vacateValue && s.isScarce(chosen[len(chosen)-1]) {
				s.cut(chosen)
				return nil
			}
		default:
			for i, e := range cycle {
				if remedies[i] == best {
					chosen = append(chosen, e)
				}
			}
		}
	}
	s.cut(chosen)
	return nil
}

// vacating names the rows that can be vacated in one statement.
type vacating struct {
	form *change.Form
	vacancy
}

// cut takes the edges away, and adds the operations that make up for them.
func (s *sorter) cut(edges []*edge) {
	batches, pinned := map[vacating]*change.Batch{}, map[*change.Op]bool{}
	vacate := func(e *edge, columns model.Columns, how vacancy) {
		op, row := s.held(e)
		if e.holder != nil && !pinned[op] {
			pinned[op] = true
			// Its parent's key may no longer find the row to delete.
			op.Rows.Pin(op.Key)
			op.Rows.Siblings = change.Filter{}
		}
		key := vacating{op.Form, how}
		if batches[key] == nil {
			form := &change.Form{Kind: change.Vacate, Table: op.Table, Writes: columns, Key: op.Key, Guards: op.Guards, Unscoped: op.Unscoped, Temporary: how.temporary}
			if how.spare {
				form.Spare = s.spareFor(op.Form, columns[0])
			}
			batches[key] = &change.Batch{Form: form}
			s.batches = append(s.batches, batches[key])
		}
		b := batches[key]
		b.Ops = append(b.Ops, &change.Op{Form: b.Form, Origin: op.Origin, State: &change.State{Held: row, Of: op}})
		s.dropFreedBy(e, columns)
	}
	for _, e := range edges {
		switch remedy := s.remedyOf(e); {
		case e.gone || remedy == giveWay || remedy >= leaveToDatabase:
		case e.reason == needsRow:
			s.deferKey(s.ops[e.to], s.ops[e.to].Needs[e.at])
		case e.reason == leavesRow:
			columns, _ := clearable(&s.references[e.at], s.ops[e.from].Held)
			vacate(e, columns, vacancy{column: columns[0]})
		default:
			how := s.vacancyOf(e)
			vacate(e, model.Columns{how.column}, how)
		}
		s.drop(e)
	}
}

// dropFreedBy drops the other edges that vacating these columns of e's row satisfies.
func (s *sorter) dropFreedBy(e *edge, columns model.Columns) {
	op, _ := s.held(e)
	for at := s.nodes[e.from].out; at != none; at = s.edges[at].nextOut {
		other := &s.edges[at]
		sameIndex := other.reason == e.reason && other.at == e.at
		if other.holder == e.holder && (sameIndex || other.reason == freesValue && leaves(op.Table.Indexes[other.at], columns) ||
			other.reason == leavesRow && s.references[other.at].From.Overlaps(columns)) {
			s.drop(other)
		}
	}
}

func leaves(x *model.Index, vacated model.Columns) bool {
	return x.Columns.Overlaps(vacated) && !x.NullsEqual
}

// deferKey has a row inserted without a foreign key, which is set when all else is written.
func (s *sorter) deferKey(op *change.Op, need change.Need) {
	if s.deferred == nil {
		s.deferred = map[*change.Op]model.Columns{}
	}
	columns, _ := clearable(need.Ref, nil)
	s.deferred[op] = s.deferred[op].With(columns...)

	at := slices.IndexFunc(s.links, func(b *change.Batch) bool { return slices.Equal(b.Writes, columns) })
	if at < 0 {
		form := &change.Form{Kind: change.Link, Table: op.Table, Writes: columns, Key: op.Key, Unscoped: true}
		at, s.links = len(s.links), append(s.links, &change.Batch{Form: form})
	}
	b := s.links[at]
	b.Ops = append(b.Ops, &change.Op{Form: b.Form, Origin: op.Origin, Struct: op.Struct, Needs: []change.Need{need}, State: &change.State{Of: op}})
}
