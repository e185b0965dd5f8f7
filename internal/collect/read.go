package collect

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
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
	for i := 0; r.isPrecise(t) && i < len(t.Indexes); i++ {
		columns = columns.With(t.Indexes[i].Reads...)
	}
	return columns
}

// readKeys reads the rows of a step, and leaves out those met before or kept.
func (r *removal) readKeys(s *step, dependencies []dependency) error {
	t := s.node.Table
	s.Read = &change.Packed{Columns: r.keyedColumns(s, dependencies)}
	metOnce := r.tree.WaysTo(t) == 1 && len(r.cycleOf(t)) == 0 && r.keeper == nil && !slices.ContainsFunc(dependencies, func(d dependency) bool { return d.edge.Shared })
	if r.taken[t] == nil && (!metOnce || r.isJudged(t)) {
		r.taken[t] = &value.Index[struct{}]{}
	}
	taken, partial := r.taken[t], r.isPrecise(t) && s.ref != nil
	err := r.scan(s, s.Read.Columns, true, func(row []value.Value, kept bool) {
		if r.soft {
			r.clock.note(t, row)
		}
		if kept || r.hard.takes(t, row) || s.onlyDeleted && t.Live(row) || taken != nil && !taken.Add(t.Distinguishing().KeyOf(row), struct{}{}) && len(t.Key) > 0 {
			partial = true
			return
		}
		if s.Read.Add(row); r.soft && !t.Live(row) {
			return
		}
		if s.Count++; r.shown[t] != nil {
			if own, ok := r.shown[t].Get(t.Key.KeyOf(row)); ok {
				s.Shown = append(s.Shown, own)
			}
		}
	})
	if s.known = nil; partial {
		s.pin()
	}
	return err
}

// scan visits the rows of a step, and tells of each whether the Keeper keeps it.
func (r *removal) scan(s *step, columns model.Columns, unscoped bool, visit func(row []value.Value, kept bool)) error {
	if s.known != nil {
		for _, row := range s.known {
			visit(row, false)
		}
		return nil
	}
	watched, ahead := s.ref != nil && r.watched(s.node.Table), s.ahead
	s.ahead = nil
	var refusal error
	err := r.ScanFrom(ahead, s.query(columns, unscoped), func(row []value.Value) {
		kept := false
		if watched && refusal == nil {
			kept, refusal = r.keeper.Keeps(s.ref, s.action, r.soft, row)
		}
		visit(row, kept)
	})
	if err != nil {
		return fault.During("reading", s.place, err)
	}
	return refusal
}
