package save

import (
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/snapshot"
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

// differing returns the changed columns of r that a stored row does not show.
func (p *Plan) differing(r *row, values []value.Value) model.Columns {
	readable := r.changed.Where(func(c *model.Column) bool { return c.Readable && !c.Expression })
	return snapshot.Changed(p.Context(), readable, values, r.value)
}
