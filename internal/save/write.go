package save

import (
	"slices"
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
		for _, removal := range removals {
			if err := p.remove(removal); err != nil {
				return err
			}
		}
		p.witnessRemovals(removals)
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
		ready, err := p.yieldToWaiting(ready)
		if err != nil {
			return err
		}
		planned := len(p.levels)
		if err := p.update(ready); err != nil {
			return err
		}
		if len(p.levels) > planned {
			continue // A hook has added rows.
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
