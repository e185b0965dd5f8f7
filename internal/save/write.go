package save

import (
	"iter"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
	"github.com/gorm-cascade/cascade/internal/value"
)

// write sends the changes in an order that keeps every constraint: rows leave
// before rows change, and rows change before rows arrive, so that unique values
// are free when needed. Foreign keys override that order where they have to.
func (p *Plan) write() error {
	removals, err := p.collectOrphans()
	if err != nil {
		return err
	}
	if !p.markTouched() && len(removals) == 0 {
		return nil
	}
	if err := p.ensureLock(); err != nil {
		return err
	}
	if err := p.checkOwners(); err != nil {
		return err
	}
	p.raiseVersions()

	for {
		if err := p.remove(removals); err != nil {
			return err
		}
		if err := p.flush(false); err != nil {
			return err
		}
		// A hook may have moved stored rows under a new one, and so made more orphans.
		if removals, err = p.collectOrphans(); err != nil {
			return err
		} else if len(removals) == 0 {
			break
		}
	}
	if err := p.writeDeferred(); err != nil {
		return err
	}
	return p.raiseRobbed()
}

// markTouched notes the changes for the roots' versions, and reports whether
// there are any.
func (p *Plan) markTouched() (found bool) {
	for _, r := range p.updates {
		if len(r.changed) > 0 {
			r.touch()
			found = true
		}
	}
	for _, b := range p.batches {
		for _, r := range b.rows {
			r.touch()
			found = true
		}
	}
	return found
}

func (p *Plan) raiseVersions() {
	version := p.Node.Version
	for _, r := range p.roots {
		if version != nil && r.touched && r.stored != nil && !r.dropped {
			r.edit().raised = true
			p.compare(r)
		}
	}
}

// remove carries out the removals. Rows that still refer to what is removed, but
// are to point elsewhere, have to be updated in between.
func (p *Plan) remove(removals []*remove.Removal) error {
	var held []*model.Table
	for _, removal := range removals {
		for i := range p.Tree.References {
			ref := &p.Tree.References[i]
			waiting, err := p.evacuate(removal, ref)
			if err != nil {
				return err
			}
			if waiting {
				held = append(held, ref.Referenced)
			}
		}
	}
	for _, removal := range removals {
		if err := removal.Execute(held...); err != nil {
			return err
		}
	}
	if len(held) == 0 {
		return nil
	}
	if err := p.flush(true); err != nil {
		return err
	}
	for _, removal := range removals {
		if err := removal.Execute(); err != nil {
			return err
		}
	}
	return nil
}

// evacuate deals with the rows whose foreign key ref is about to lose its target.
// It parks those that could not be updated first, and reports whether any is left
// for the removal to wait for.
func (p *Plan) evacuate(removal *remove.Removal, ref *model.Reference) (waiting bool, err error) {
	if !removal.Deletes(ref.Referenced) {
		return false, nil
	}
	leaving := where(p.updates, func(r *row) bool { return r.node.Table == ref.Holder && r.changed.Overlaps(ref.From) })
	if len(leaving) == 0 {
		return false, nil
	}
	removed, columns := removal.Referenced(ref), nullable(ref)
	contended := len(ref.Holder.Uniques) > 0 && removal.Deletes(ref.Holder)
	var parked []*row
	for _, r := range leaving {
		switch {
		case !ref.Covers(r.stored.Values) || !removed(ref.From.Pick(nil, r.stored.Values)):
		case len(columns) > 0 && (contended || p.waiting(r)):
			parked = append(parked, r)
		default:
			p.hurry(r)
			waiting = true
		}
	}
	return waiting, p.park(parked, columns)
}

// nullable returns the columns that surely can take the NULL which cuts ref.
func nullable(ref *model.Reference) model.Columns {
	return ref.Clearable().Where(func(c *model.Column) bool { return c.HoldsNull && c.Updatable })
}

func (p *Plan) hurry(r *row) {
	if r.urgent {
		return
	}
	r.urgent = true
	for _, on := range p.awaited(r) {
		p.hurry(on)
	}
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

// fillKeys sets the foreign keys that point at rows which this call has inserted.
func (p *Plan) fillKeys(r *row) error {
	for _, c := range r.places {
		if c.owner.stored != nil || !c.owner.written {
			continue
		}
		if !c.keyFinal {
			if c.key, c.keyFinal = p.keyFor(&c.edge.Parent, c.owner), true; namesNoRow(c.key) {
				return p.noParentKey(c)
			}
		}
		if err := p.point(r, c); err != nil {
			return err
		}
	}
	for _, w := range r.info().waits {
		if w.on.written {
			if err := p.set(r, w.ref.From, p.keyFor(w.ref, w.on)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush writes all updates and inserts, or only the urgent ones.
func (p *Plan) flush(urgentOnly bool) error {
	due := func(r *row) bool { return r.urgent || !urgentOnly }
	for {
		var ready []*row
		p.updates = slices.DeleteFunc(p.updates, func(r *row) bool {
			if r.dropped || !due(r) || p.waiting(r) {
				return r.dropped
			}
			ready = append(ready, r)
			return true
		})
		if err := p.update(ready); err != nil {
			return err
		}
		rows := p.nextInsertion(due)
		if len(rows) == 0 {
			return nil
		}
		if err := p.insert(rows); err != nil {
			return err
		}
	}
}

// writtenRow is a row whose entry in the report is filled in at the end, when its
// deferred keys are known.
type writtenRow struct {
	row     *row
	columns model.Columns
	change  int
}

func (p *Plan) noteWritten(r *row, columns model.Columns) {
	r.written = true
	if p.Reports() || p.needsWitnesses() {
		p.written = append(p.written, writtenRow{r, columns, len(p.Changes)})
	}
	if p.Reports() {
		p.Changes = append(p.Changes, call.Change{})
	}
}

func (p *Plan) completeReport() {
	for i := 0; p.Reports() && i < len(p.written); i++ {
		w := p.written[i]
		r := w.row
		op, before := call.Inserted, []value.Value(nil)
		if r.stored != nil {
			op, before = call.Updated, r.stored.Values
		}
		p.Changes[w.change] = p.Describe(op, r.node.Table, p.place(r), w.columns, before, p.valuesAfter(r))
		if r.root && p.assigning != nil {
			p.assigning.describe(&p.Changes[w.change])
		}
	}
}

// valuesAfter returns the row as it is stored once written.
func (p *Plan) valuesAfter(r *row) []value.Value {
	ctx := p.Context()
	if r.stored == nil {
		values := r.node.Values(ctx, r.value)
		for i := 0; r.node.Choices != nil && i < len(values); i++ {
			if c := r.node.Columns[i]; !inserts(r, c) && !r.node.Generated.Has(c) {
				values[i] = value.Value{}
			}
		}
		return values
	}
	if len(r.changed) == 0 && (len(r.places) == 0 || !r.places[0].edge.FollowsKey) {
		return r.stored.Values
	}
	values := slices.Clone(r.stored.Values)
	columns := r.changed
	if len(r.places) > 0 {
		columns = columns.With(r.places[0].edge.Parent.From...)
	}
	for _, c := range columns {
		values[c.Index] = c.Read(ctx, r.value)
	}
	return values
}
