package collect

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// This file decides which rows a removal has to read, and reads them.

// needsKeys reports whether the rows of a step must be read.
func (r *removal) needsKeys(s *step, dependencies []dependency) bool {
	if s.known != nil || s.onlyDeleted || len(dependencies) > 0 || s.depth > r.MaxDepth {
		return true
	}
	t := s.node.Table
	needsCount := r.Dialect.DeletesByScan && !r.soft
	return len(r.cycleOf(t)) > 0 || r.isJudged(t) || r.shown[t] != nil || s.ref != nil && (needsCount || r.watched(t)) || r.keeper != nil && r.tree.WaysTo(t) > 1 || r.isPrecise(t)
}

// isJudged reports whether some rule other than cascade leads to t, and will ask which of its rows go.
func (r *removal) isJudged(t *model.Table) bool {
	judges := func(e *model.Edge) bool {
		return e.Child.Table == t && e.OnDelete != model.Cascade && e.OnDelete != model.NoAction
	}
	return slices.ContainsFunc(r.tree.Root.Restricting, judges) ||
		slices.ContainsFunc(r.tree.Inside, func(e *model.Edge) bool { return judges(e) || slices.ContainsFunc(e.Child.Restricting, judges) })
}

func (r *removal) isPrecise(t *model.Table) bool {
	return r.precise && len(t.Indexes) > 0 && len(t.Key) > 0
}

// keyedColumns returns the columns to hold on to of the rows of a step.
func (r *removal) keyedColumns(s *step, dependencies []dependency) model.Columns {
	t := s.node.Table
	columns := s.identity.With(s.roots.by...)
	for _, d := range dependencies {
		columns = columns.With(d.ref.To...)
	}
	for _, ref := range r.tree.References {
		if ref.Referenced == t {
			columns = columns.With(ref.To...)
		}
	}
	for _, ref := range r.cycleOf(t) {
		if ref.Holder == t {
			columns = columns.With(t.Columns.Where(ref.Sets)...)
		}
	}
	if r.isPrecise(t) {
		for _, x := range t.Indexes {
			columns = columns.With(x.Reads...)
		}
	}
	return columns
}

// readKeys reads the rows of a step, and leaves out those met before or kept.
func (r *removal) readKeys(s *step, dependencies []dependency) {
	t := s.node.Table
	s.Read = &change.Packed{Columns: r.keyedColumns(s, dependencies)}
	metOnce := r.tree.WaysTo(t) == 1 && len(r.cycleOf(t)) == 0 && r.keeper == nil && !slices.ContainsFunc(dependencies, func(d dependency) bool { return d.edge.Shared })
	taken, partial := r.taken[t], r.isPrecise(t) && s.ref != nil
	if !metOnce || r.isJudged(t) {
		taken = r.taken.Of(t)
	}
	r.scan(s, s.Read.Columns, true, func(row []value.Value, kept bool) {
		if r.soft {
			r.clock.note(t, row)
		}
		if kept || r.hard.takes(t, row) || s.onlyDeleted && t.Live(row) || taken != nil && !taken.Add(t.Distinguishing().KeyOf(row), struct{}{}) && len(t.Key) > 0 {
			partial = true
			return
		}
		s.Read.Add(row)
		if r.soft && !t.Live(row) {
			return
		}
		s.Count++
		if r.shown[t] == nil {
			return
		}
		if own, ok := r.shown.Get(t, t.Key.KeyOf(row)); ok {
			s.Shown = append(s.Shown, own)
		}
	})
	s.known = nil
	if partial {
		s.narrow(change.Filter{})
		s.Pin(s.identity)
	}
}

// scan visits the rows of a step, and tells of each whether the Keeper keeps it.
func (r *removal) scan(s *step, columns model.Columns, unscoped bool, visit func(row []value.Value, kept bool)) {
	for _, row := range s.known {
		visit(row, false)
	}
	if s.known != nil || r.Failed() {
		return
	}
	watched, ahead := s.ref != nil && r.watched(s.node.Table), s.ahead
	s.ahead = nil
	err := r.ScanFrom(ahead, s.query(columns, unscoped), func(row []value.Value) {
		visit(row, watched && r.keeper.Keeps(s.ref, s.action, r.soft, row))
	})
	r.Fail(fault.During("reading", s.place, err))
}

// find sends a query, unless the removal has failed.
func (r *removal) find(place string, q store.Query) store.Found {
	if r.Failed() {
		return store.Found{}
	}
	found, err := r.Find(q)
	r.Fail(fault.During("reading", place, err))
	return found
}

// readAhead reads the steps of a level in one statement, if several need reading.
func (r *removal) readAhead(level []*step) {
	if len(level) < 2 || !r.Joins() {
		return
	}
	// Beyond these, a step costs less in a statement of its own, whose rows are not held.
	const maxKeys, tooMany = 32, 1000
	var branches store.Branches
	for _, s := range level {
		if dependencies := r.dependencies(s.node); s.ref != nil && !s.edge.Shared && s.Keys.Len() <= maxKeys && r.needsKeys(s, dependencies) {
			s.ahead = &store.Branch{Query: s.query(r.keyedColumns(s, dependencies), true), Edge: s.edge, TooMany: tooMany}
			branches = append(branches, s.ahead)
		}
	}
	r.Fail(fault.During("reading", level[0].place, r.ReadTogether(branches)))
}

func (s *step) query(columns model.Columns, unscoped bool) store.Query {
	t := s.node.Table
	return store.Query{Table: t, Filter: s.Filter, Fetch: columns.With(t.Distinguishing()...).With(t.SoftColumns()...), Unscoped: unscoped}
}
