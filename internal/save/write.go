package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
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

func (p *Plan) hurry(r *row) {
	if r.urgent {
		return
	}
	r.urgent = true
	for _, on := range p.awaited(r) {
		p.hurry(on)
	}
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
