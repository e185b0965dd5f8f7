package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// blocker is a row that holds a unique value which another row is to take.
type blocker struct {
	row    *row
	unique model.Columns
}

// uniqueWaves splits updates of one table so that a row gives up a unique value
// before another takes it. Rows that swap values are parked at NULL if a column
// allows it; if none does, the database decides.
func (p *Plan) uniqueWaves(rows []*row) ([][]*row, error) {
	blockers := p.findBlockers(rows, rows)
	if len(blockers) == 0 {
		return [][]*row{rows}, nil
	}

	const visiting = -1
	waveOf := map[*row]int{} // counted from 1
	parked := map[*model.Column][]*row{}
	stuck := false
	var visit func(r *row) int
	visit = func(r *row) int {
		if wave := waveOf[r]; wave != 0 {
			return wave
		}
		waveOf[r] = visiting
		wave := 1
		for _, b := range blockers[r] {
			if before := visit(b.row); before != visiting {
				wave = max(wave, before+1)
			} else if c := parkable(b); c != nil {
				parked[c] = append(parked[c], b.row)
			} else {
				stuck = true
			}
		}
		waveOf[r] = wave
		return wave
	}

	var waves [][]*row
	for _, r := range rows {
		wave := visit(r)
		for len(waves) < wave {
			waves = append(waves, nil)
		}
		waves[wave-1] = append(waves[wave-1], r)
	}
	if all, ok := parkAll(rows, blockers); ok && len(waves) > fewWaves {
		// Two statements, rather than one for each row of a list that shifts.
		return [][]*row{rows}, p.parkColumns(rows[0].node.Table, all)
	}
	if stuck {
		// A constraint that is checked at the end of the statement accepts this.
		return [][]*row{rows}, nil
	}
	return waves, p.parkColumns(rows[0].node.Table, parked)
}

// fewWaves is how many statements are still cheaper than writing each row twice.
const fewWaves = 3

// parkAll returns all blockers by the column to park them in, if each has one.
func parkAll(rows []*row, blockers map[*row][]blocker) (parked map[*model.Column][]*row, ok bool) {
	parked = map[*model.Column][]*row{}
	for _, r := range rows {
		for _, b := range blockers[r] {
			c := parkable(b)
			if c == nil {
				return nil, false
			}
			parked[c] = append(parked[c], b.row)
		}
	}
	return parked, true
}

func parkable(b blocker) *model.Column {
	for _, c := range b.unique {
		if c.HoldsNull && c.AllowsNull() && b.row.changed.Has(c) {
			return c
		}
	}
	return nil
}

// findBlockers returns, for each of the rows, those among holders that are yet to give
// up a unique value which it takes.
func (p *Plan) findBlockers(rows, holders []*row) (blockers map[*row][]blocker) {
	t := rows[0].node.Table
	for _, unique := range t.Uniques {
		var held value.Index[*row]
		found := false
		for _, r := range holders {
			if r.node.Table != t || !r.changed.Overlaps(unique) || r.info().parked.Overlaps(unique) {
				continue
			}
			if values := unique.Pick(nil, r.stored.Values); !value.AnyNull(values) {
				held.Put(value.FoldedKeyOf(values), r)
				found = true
			}
		}
		for i := 0; found && i < len(rows); i++ {
			r := rows[i]
			if r.stored != nil && !r.changed.Overlaps(unique) {
				continue
			}
			if holder, ok := held.Get(value.FoldedKeyOf(unique.Pick(nil, p.valuesAfter(r)))); ok && holder != r {
				if blockers == nil {
					blockers = map[*row][]blocker{}
				}
				blockers[r] = append(blockers[r], blocker{holder, unique})
			}
		}
	}
	return blockers
}

// parkWaiting frees the unique values that rows take from updates which are still
// waiting for an insert. It returns the rows for which it could not.
func (p *Plan) parkWaiting(rows []*row) (blocked map[*row]bool, err error) {
	if len(p.updates) == 0 {
		return nil, nil
	}
	blocked = map[*row]bool{}
	for _, same := range groupBy(rows, tableOf) {
		blockers, parked := p.findBlockers(same, p.updates), map[*model.Column][]*row{}
		for _, r := range same {
			for _, b := range blockers[r] {
				if c := parkable(b); c == nil {
					blocked[r] = true
				} else {
					parked[c] = append(parked[c], b.row)
				}
			}
		}
		if err := p.parkColumns(same[0].node.Table, parked); err != nil {
			return nil, err
		}
	}
	return blocked, nil
}

// yieldToWaiting returns the updates that can go now. Those that need a unique value
// of a waiting one go back to wait with it.
func (p *Plan) yieldToWaiting(ready []*row) ([]*row, error) {
	for {
		blocked, err := p.parkWaiting(ready)
		if err != nil || len(blocked) == 0 {
			return ready, err
		}
		p.updates = append(p.updates, where(ready, func(r *row) bool { return blocked[r] })...)
		ready = slices.DeleteFunc(ready, func(r *row) bool { return blocked[r] })
	}
}

func (p *Plan) parkColumns(t *model.Table, parked map[*model.Column][]*row) error {
	for _, c := range t.Columns {
		if err := p.park(distinct(parked[c]), model.Columns{c}); err != nil {
			return err
		}
	}
	return nil
}

// park sets columns NULL for the moment, to get rows out of each other's way.
func (p *Plan) park(rows []*row, columns model.Columns) error {
	for _, group := range groupBy(rows, p.matchOf) {
		m := p.matchOf(group[0])
		parking := store.Assignment{Table: group[0].node.Table, Set: map[string]any{}, Unscoped: m.unscoped}
		parking.Columns = slices.Concat(m.identity.Columns, m.guards())
		for _, c := range columns {
			parking.Set[c.DBName] = nil
		}
		for _, r := range group {
			parking.Keys.Add(p.matchValues(r, m)...)
			r.edit().parked = r.info().parked.With(columns...)
			r.changed = r.changed.With(columns...)
		}
		if p.Preview {
			continue
		}
		affected, err := p.Assign(parking)
		if err != nil {
			return fault.During("updating", p.placeOfAll(group), err)
		}
		if affected < int64(len(group)) {
			return p.lost(group[0])
		}
	}
	return nil
}
