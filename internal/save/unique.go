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
	blockers := p.findBlockers(rows)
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
	if stuck {
		// A constraint that is checked at the end of the statement accepts this.
		return [][]*row{rows}, nil
	}
	for _, c := range rows[0].node.Columns {
		if err := p.park(parked[c], model.Columns{c}); err != nil {
			return nil, err
		}
	}
	return waves, nil
}

func parkable(b blocker) *model.Column {
	for _, c := range b.unique {
		if c.HoldsNull && c.AllowsNull() && b.row.changed.Has(c) {
			return c
		}
	}
	return nil
}

func (p *Plan) findBlockers(rows []*row) (blockers map[*row][]blocker) {
	if len(rows) < 2 {
		return nil
	}
	for _, unique := range rows[0].node.Uniques {
		changing := where(rows, func(r *row) bool { return r.changed.Overlaps(unique) })
		var holders value.Index[*row]
		for _, r := range changing {
			if held := unique.Pick(nil, r.stored.Values); !value.AnyNull(held) && !r.info().parked.Overlaps(unique) {
				holders.Put(value.FoldedKeyOf(held), r)
			}
		}
		for _, r := range changing {
			holder, ok := holders.Get(value.FoldedKeyOf(unique.Pick(nil, p.valuesAfter(r))))
			if !ok || holder == r {
				continue
			}
			if blockers == nil {
				blockers = map[*row][]blocker{}
			}
			blockers[r] = append(blockers[r], blocker{holder, unique})
		}
	}
	return blockers
}

// park sets columns NULL for the moment, to get rows out of each other's way.
func (p *Plan) park(rows []*row, columns model.Columns) error {
	if p.Preview {
		return nil
	}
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
