package collect

import (
	"time"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// clock chooses the time of a soft delete. Restore knows what went together by
// that time alone, so it has to fit every table's column, and to differ from that
// of every row beneath the roots that was deleted before.
type clock struct {
	earlier map[earlierMark]bool
	at      time.Time
}

type earlierMark struct {
	soft *model.SoftDelete
	mark value.Value
}

func (c *clock) note(t *model.Table, row []value.Value) {
	if t.Live(row) || t.Soft.Clock == nil {
		return
	}
	if c.earlier == nil {
		c.earlier = map[earlierMark]bool{}
	}
	c.earlier[earlierMark{t.Soft, row[t.Soft.Clock.Index]}] = true
}

func (c *clock) inUse(m model.Comparer) bool {
	for earlier := range c.earlier {
		if markedAt(m, earlier.soft, earlier.mark, c.at) {
			return true
		}
	}
	return false
}

// markedAt reports whether mark is what a delete at that time leaves.
func markedAt(m model.Comparer, soft *model.SoftDelete, mark value.Value, at time.Time) bool {
	if soft.Tick > 0 {
		return soft.When(mark).Equal(at.Truncate(soft.Tick))
	}
	return m.Same(soft.Clock, mark, value.OfTime(at))
}

func (r *removal) setClock() {
	unit := time.Nanosecond
	for _, s := range r.steps {
		t := s.node.Table
		if t.Soft == nil || t.Soft.Clock == nil || r.Failed() {
			continue
		}
		if s.Read == nil && s.ref != nil {
			q := store.Query{Table: t, Filter: s.Filter, Fetch: t.Soft.Written, Where: isDeleted(t), Unscoped: true}
			r.Fail(fault.During("reading", s.place, r.Scan(q, func(row []value.Value) { r.clock.note(t, row) })))
		}
		if !r.Failed() {
			r.Fail(fault.During("reading", s.place, r.Observe(t, model.Columns{t.Soft.Clock})))
		}
		unit = max(unit, t.Soft.Unit(r.Storage(t.Soft.Clock)))
	}
	r.clock.at = r.Now().Truncate(unit)
	for r.clock.inUse(r.Comparer()) {
		r.clock.at = r.clock.at.Add(unit)
	}
}

func isDeleted(t *model.Table) []clause.Expression {
	return []clause.Expression{clause.Neq{
		Column: clause.Column{Table: clause.CurrentTable, Name: t.Soft.State.DBName},
		Value:  t.Soft.Live.Driver(),
	}}
}
