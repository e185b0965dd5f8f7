package history

import (
	"iter"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Judge tells how many of some saves are still in the database, given what the rows
// that they wrote hold now: nil for one that is gone, and no entry for one not read.
//
// A rollback undoes the last saves, so the database is in one of len(saves)+1 states,
// give or take other writers. Each fact rules out states. In doubt the earliest wins,
// because writing a change twice does less harm than skipping it. Versioned says that
// the root has a version.
func Judge(saves []*stored.Pending, now map[stored.RowID][]value.Value, reusesKeys, versioned bool) stored.Verdict {
	j := judge{possible: slices.Repeat([]bool{true}, len(saves)+1), latest: len(saves), latestButInserts: len(saves), reusesKeys: reusesKeys, versioned: versioned}
	j.storedRoot = saves[0].Previous != nil
	histories := map[stored.RowID]*rowHistory{}
	var ordered []*rowHistory
	for i, save := range saves {
		for k := range save.Writes {
			w := &save.Writes[k]
			row, read := now[w.ID]
			if !read {
				continue
			}
			if histories[w.ID] == nil {
				histories[w.ID] = &rowHistory{now: row}
				ordered = append(ordered, histories[w.ID])
			}
			histories[w.ID].writes = append(histories[w.ID].writes, step{w, i + 1})
		}
	}
	for _, h := range ordered {
		j.weighExistence(h)
		j.weighColumns(h)
	}
	return j.verdict()
}

// step is a write with the state that it led to.
type step struct {
	*stored.Write
	state int
}

type rowHistory struct {
	writes []step
	now    []value.Value
}

// states yields what the row holds in each of n states.
func (h *rowHistory) states(n int) iter.Seq2[int, []value.Value] {
	return func(yield func(int, []value.Value) bool) {
		values, rest := h.writes[0].Before, h.writes
		for state := range n {
			for ; len(rest) > 0 && rest[0].state == state; rest = rest[1:] {
				values = rest[0].After
			}
			if !yield(state, values) {
				return
			}
		}
	}
}

type judge struct {
	reusesKeys, versioned, storedRoot bool
	// overwritten says that a column which a version guards holds a value from no save.
	overwritten bool
	possible    []bool
	// latest is the last state that no fact speaks against. latestButInserts overlooks
	// inserted rows that are gone, which another writer may have deleted.
	latest, latestButInserts int
	// certain and likely are the last states that an inserted row vouches for.
	certain, likely int
	// foreign and suspect list inserted rows whose key holds, or may hold, another row.
	foreign, suspect []step
}

// weigh rules out the states that do not fit a fact, unless none fits, which it reports.
func (j *judge) weigh(h *rowHistory, missingInsert bool, fits func(values []value.Value) bool) (unexplained bool) {
	last := -1
	for state, values := range h.states(len(j.possible)) {
		if fits(values) {
			last = state
		}
	}
	if last < 0 {
		return true
	}
	for state, values := range h.states(len(j.possible)) {
		j.possible[state] = j.possible[state] && fits(values)
	}
	j.latest = min(j.latest, last)
	if !missingInsert {
		j.latestButInserts = min(j.latestButInserts, last)
	}
	return false
}

func (j *judge) weighExistence(h *rowHistory) {
	first, last := h.writes[0], h.writes[len(h.writes)-1]
	t := first.Table
	exists := h.now != nil && t.Live(h.now) && (last.After != nil || holds(last.Fixed, h.now, last.Before))
	if first.Before == nil && h.now != nil {
		asWritten := slices.ContainsFunc(h.writes, func(w step) bool { return w.After != nil && holds(first.Written, h.now, w.After) })
		switch {
		case first.Generated && !j.reusesKeys:
			j.certain = max(j.certain, first.state)
		case asWritten:
			// Under a root that is new itself, a whole aggregate may have been repeated.
			if first.Generated && j.storedRoot {
				j.likely = max(j.likely, first.state)
			}
		case !first.Generated:
			return
		case !holds(first.Fixed, h.now, first.After):
			j.foreign, h.now = append(j.foreign, first), nil
			j.weigh(h, false, func(values []value.Value) bool { return values == nil })
			return
		case !slices.ContainsFunc(first.Fixed, func(c *model.Column) bool { return c.AutoCreateTime > 0 && c.Plain == value.Time }):
			j.suspect = append(j.suspect, first)
			return
		}
	}
	j.weigh(h, first.Before == nil && !exists, func(values []value.Value) bool { return exists == (values != nil && t.Live(values)) })
}

func (j *judge) weighColumns(h *rowHistory) {
	var edited model.Columns
	for _, w := range h.writes {
		if h.now != nil && w.Before != nil && w.After != nil {
			edited = edited.With(w.Written...)
		}
	}
	for _, c := range edited {
		unexplained := j.weigh(h, false, func(values []value.Value) bool { return values != nil && same(c, h.now, values) })
		telling := c.Plain != value.Null && c.Readable && c.AutoUpdateTime == 0
		j.overwritten = j.overwritten || unexplained && telling && (j.versioned || h.writes[0].Table.Version != nil)
	}
}

func (j *judge) verdict() (v stored.Verdict) {
	if v.Survived = slices.Index(j.possible[j.certain:], true); v.Survived >= 0 {
		v.Survived += j.certain
	} else if v.Survived = max(j.certain, j.latest); j.likely > j.latest || j.certain > j.latest {
		v.Survived = max(j.certain, j.latestButInserts)
	}
	if j.overwritten {
		// Whoever did that raised the version, perhaps to the very number that a save
		// of ours lost. Going back makes the next save a conflict, as it should be.
		v.Survived = j.certain
	}
	for _, w := range j.foreign {
		if w.state > v.Survived {
			v.Reused = append(v.Reused, w.Write)
		}
	}
	for _, w := range j.suspect {
		if w.state > j.latest && w.state > v.Survived {
			v.Reused = append(v.Reused, w.Write)
		} else if w.state > v.Survived {
			v.Unclear = w.Write
		}
	}
	return v
}

// holds leaves out columns with their own encoding, which may never repeat itself.
func holds(columns model.Columns, row, written []value.Value) bool {
	return !slices.ContainsFunc(columns, func(c *model.Column) bool {
		return c.Serializer == nil && c.Readable && !same(c, row, written)
	})
}

func same(c *model.Column, row, written []value.Value) bool {
	is, was := row[c.Index], written[c.Index]
	return c.Storage().Same(is, was) || !c.HoldsNull && is.IsZero() && was.IsZero()
}
