package save

import (
	"iter"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// batch is new rows of one level and table, in the order of the value.
type batch struct{ rows []*row }

func (p *Plan) addBatches(level []*row) {
	fresh := where(level, func(r *row) bool { return r.stored == nil && r.info().twinOf == nil })
	for _, rows := range groupBy(fresh, func(r *row) *model.Node { return r.node }) {
		p.batches = append(p.batches, &batch{rows})
	}
}

// nextInsertion takes the rows to insert next. It prefers a whole batch, which
// keeps siblings in order and statements few, even if some keys must follow later.
func (p *Plan) nextInsertion(due func(*row) bool) []*row {
	ready := func(r *row) bool { return !p.waiting(r) }
	deferrable := func(allowed func(ref *model.Reference, r *row) bool) func(*row) bool {
		return func(r *row) bool {
			for ref, on := range p.awaited(r) {
				if !allowed(ref, r) && !namesItself(r, on) {
					return false
				}
			}
			return true
		}
	}
	onlyPointers := deferrable(func(ref *model.Reference, r *row) bool { return len(nullable(ref)) > 0 && r.placedBy(ref.From) == nil })
	anyNullable := deferrable(func(ref *model.Reference, _ *row) bool { return len(nullable(ref)) > 0 })
	anyClearable := deferrable(func(ref *model.Reference, _ *row) bool { return len(ref.Clearable()) > 0 })

	for _, attempt := range []struct {
		test  func(*row) bool
		whole bool
	}{
		{ready, true}, {onlyPointers, true}, {onlyPointers, false},
		// What is left has a cycle.
		{anyNullable, false}, {anyClearable, false}, {func(*row) bool { return true }, false},
	} {
		for i, b := range p.batches {
			blocked := func(r *row) bool { return !r.dropped && due(r) && !attempt.test(r) }
			if attempt.whole && slices.ContainsFunc(b.rows, blocked) {
				continue
			}
			if taken := b.take(func(r *row) bool { return due(r) && attempt.test(r) }); len(taken) > 0 {
				if len(b.rows) == 0 {
					p.batches = slices.Delete(p.batches, i, i+1)
				}
				return taken
			}
		}
	}
	return nil
}

// namesItself reports whether r points at itself by a key that it already has.
func namesItself(r, on *row) bool { return r == on && r.node.HasKey(r.value) }

func (b *batch) take(test func(*row) bool) (taken []*row) {
	if !slices.ContainsFunc(b.rows, func(r *row) bool { return r.dropped || !test(r) }) {
		taken, b.rows = b.rows, nil
		return taken
	}
	b.rows = slices.DeleteFunc(b.rows, func(r *row) bool {
		if !r.dropped && test(r) {
			taken = append(taken, r)
			return true
		}
		return r.dropped
	})
	return taken
}

// awaited yields the foreign keys of r that point at rows yet to be inserted.
func (p *Plan) awaited(r *row) iter.Seq2[*model.Reference, *row] {
	return func(yield func(*model.Reference, *row) bool) {
		for _, c := range r.places {
			if c.owner.pending() && !yield(&c.edge.Parent, c.owner) {
				return
			}
		}
		for _, w := range r.info().waits {
			if w.on.pending() && !w.on.dropped && !yield(w.ref, w.on) {
				return
			}
		}
	}
}

func (p *Plan) waiting(r *row) bool {
	for range p.awaited(r) {
		return true
	}
	return false
}

// orderByBareKeys makes a row wait for a new row that it names by a foreign key field
// alone, which it can do where the caller makes up the keys.
func (p *Plan) orderByBareKeys() error {
	rows := slices.Clone(p.updates)
	named := map[*model.Table]bool{}
	for _, b := range p.batches {
		if len(b.rows) > 0 && p.claims[b.rows[0].node.Identity] != nil {
			named[b.rows[0].node.Table] = true
		}
	}
	for i := 0; len(named) > 0 && i < len(p.batches); i++ {
		rows = append(rows, p.batches[i].rows...)
	}
	for i := range p.Tree.References {
		ref := &p.Tree.References[i]
		if !named[ref.Referenced] || len(ref.Fixed) > 0 || !slices.Equal(ref.To, ref.Referenced.Key) {
			continue
		}
		for _, r := range rows {
			if r.node.Table != ref.Holder || r.placedBy(ref.From) != nil || r.stored != nil && !r.changed.Overlaps(ref.From) ||
				slices.ContainsFunc(r.info().waits, func(w wait) bool { return slices.Equal(w.ref.From, ref.From) }) {
				continue
			}
			on := p.claimant(ref.Referenced.Identity, value.KeyOf(ref.To.Convert(ref.From.Read(p.Context(), nil, r.value))))
			if on == nil || !on.pending() {
				continue
			}
			// Within one statement it is enough that the row comes first.
			if precedes := on.root && r.root && r.stored == nil && on.index < r.index && !p.waiting(on); !precedes {
				r.await(ref, on)
			}
		}
	}
	return nil
}
