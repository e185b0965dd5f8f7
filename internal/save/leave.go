package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// evacuation is rows that refer, through ref, to a row that is removed, and are to
// refer to another. The removal has to wait for them.
type evacuation struct {
	ref  *model.Reference
	rows []*row
}

// remove carries out a removal, with the updates in between that it waits for.
func (p *Plan) remove(removal *remove.Removal) error {
	var (
		evacuations []evacuation
		held        []*model.Table
	)
	for i := range p.Tree.References {
		e, err := p.evacuate(removal, &p.Tree.References[i])
		if err != nil {
			return err
		}
		if len(e.rows) > 0 {
			evacuations, held = append(evacuations, e), append(held, e.ref.Referenced)
		}
	}
	if err := removal.Execute(held...); err != nil || len(held) == 0 {
		return err
	}

	free, err := p.makeRoom(removal)
	if err != nil {
		return err
	}
	if free || slices.ContainsFunc(evacuations, func(e evacuation) bool { return len(e.ref.Clearable()) == 0 }) {
		err = p.flush(true)
	} else {
		// The removal has to come first after all, which works if the columns take NULL.
		for i := 0; err == nil && i < len(evacuations); i++ {
			err = p.park(evacuations[i].rows, evacuations[i].ref.Clearable())
		}
	}
	if err != nil {
		return err
	}
	return removal.Execute()
}

// evacuate finds the rows whose foreign key ref is about to lose its target. It
// parks those that would wait for an insert, if it can, and hurries the rest.
func (p *Plan) evacuate(removal *remove.Removal, ref *model.Reference) (evacuation, error) {
	e := evacuation{ref: ref}
	if !removal.Purges(ref.Referenced) {
		return e, nil
	}
	leaving := where(p.updates, func(r *row) bool { return r.node.Table == ref.Holder && r.changed.Overlaps(ref.From) })
	if len(leaving) == 0 {
		return e, nil
	}
	removed, columns := removal.Referenced(ref), nullable(ref)
	var parked []*row
	for _, r := range leaving {
		switch {
		case !ref.Covers(r.stored.Values) || !removed(ref.From.Pick(nil, r.stored.Values)):
		case len(columns) > 0 && p.waiting(r):
			parked = append(parked, r)
		default:
			p.hurry(r)
			e.rows = append(e.rows, r)
		}
	}
	return e, p.park(parked, columns)
}

func (p *Plan) hurry(r *row) {
	if r.urgent {
		return
	}
	r.urgent = true
	for _, on := range p.awaited(r) {
		p.hurry(on)
	}
	if r.stored != nil {
		return
	}
	// New siblings get their keys in order.
	siblings, done := p.roots, &p.hurriedRoots
	if !r.root {
		if len(r.places) == 0 {
			return
		}
		siblings, done = r.places[0].members, &r.places[0].hurried
	}
	for int(*done) < len(siblings) && siblings[*done].index < r.index {
		earlier := siblings[*done]
		if *done++; earlier.pending() {
			p.hurry(earlier)
		}
	}
}

// makeRoom frees the unique values that hurried rows need from the rows which, but
// for the hurry, would have given them up by now. It reports whether it could.
func (p *Plan) makeRoom(removal *remove.Removal) (free bool, err error) {
	asked := map[*row]bool{}
	for free = true; ; {
		waiting := slices.Clone(p.updates)
		for _, b := range p.batches {
			waiting = append(waiting, b.rows...)
		}
		urgent := where(waiting, func(r *row) bool { return r.urgent && !asked[r] })
		if len(urgent) == 0 {
			return free, nil
		}
		for _, r := range urgent {
			asked[r] = true
		}
		for _, rows := range groupBy(urgent, tableOf) {
			for _, unique := range rows[0].node.Uniques {
				freed, err := p.freeUnique(removal, unique, rows)
				if free = free && freed; err != nil {
					return false, err
				}
			}
		}
	}
}

func (p *Plan) freeUnique(removal *remove.Removal, unique model.Columns, rows []*row) (freed bool, err error) {
	t := rows[0].node.Table
	q := store.Query{Table: t, Filter: store.Filter{Columns: unique}, Unscoped: true}
	for _, r := range rows {
		if wanted := unique.Pick(nil, p.valuesAfter(r)); !value.AnyNull(wanted) && (r.stored == nil || r.changed.Overlaps(unique)) {
			q.Keys.Add(wanted...)
		}
	}
	holders, _, err := p.read(q, func() string { return p.placeOfAll(rows) })
	if err != nil {
		return false, err
	}

	leaving := store.Assignment{Table: t, Filter: store.Filter{Columns: t.Key}, Unscoped: true}
	for i := range holders.Len() {
		values := holders.At(i)
		if holder := p.claimant(t.Identity, t.Key.KeyOf(values)); holder != nil && holder.changed.Overlaps(unique) {
			p.hurry(holder)
		} else if removal.Takes(t, values) {
			leaving.Keys.Add(t.Key.Pick(nil, values)...)
		}
	}
	if leaving.Keys.Len() == 0 || p.Preview {
		return true, nil
	}
	spare := unique.Where(func(c *model.Column) bool { return c.HoldsNull && c.AllowsNull() })
	if len(spare) == 0 {
		return false, nil
	}
	leaving.Set = map[string]any{spare[0].DBName: nil}
	removal.Pin(t)
	_, err = p.Assign(leaving)
	return true, fault.During("updating", t.Name, err)
}
