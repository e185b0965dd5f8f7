package engine

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// prepare makes the structs of a batch final: with the keys that earlier waves have generated,
// with what hooks change, and with times and versions. It reports whether the plan is outdated.
func (s *Save) prepare(b *change.Batch, set change.Set) (outdated bool, err error) {
	rows := rowsOf(b.Ops)
	if len(rows) == 0 || b.Kind == change.Vacate {
		return false, nil
	}
	if err := s.fillKeys(rows); err != nil || b.Kind == change.Link {
		return false, err
	}
	own := !slices.ContainsFunc(rows, func(r *graph.Row) bool { return !r.IsRoot() })
	if b.Kind == change.Update {
		b.Own = own
		return s.prepareUpdates(b, rows)
	}
	b.Own = own && s.roots.OwnsInsert && len(rows) == len(s.roots.Roots)
	if s.graph.DropRepeatedLinks(rows) {
		b.Ops = group.Where(b.Ops, func(op *change.Op) bool { return !op.Origin.(*graph.Row).Dropped })
		rows = rowsOf(b.Ops)
	}
	if outdated, err = s.hookInserted(rows, set); outdated || err != nil {
		return outdated, err
	}
	for _, r := range rows {
		if err := s.stampNew(r); err != nil {
			return false, err
		}
	}
	b.Clauses = s.hooks.clauses[b.Table]
	if own && len(rows) > 0 {
		return false, s.prepareRoots(b, rows)
	}
	return false, nil
}

func (s *Save) fillKeys(rows []*graph.Row) error {
	for _, r := range rows {
		if r.Pending() && !r.Hooked {
			r.KeyGiven = r.Node.HasKey(r.Value)
		}
		s.graph.FillKeys(r)
	}
	return s.graph.Err()
}

// prepareRoots gives the INSERT of roots the call's own clauses, or leaves it to GORM.
func (s *Save) prepareRoots(b *change.Batch, rows []*graph.Row) error {
	// The roots stage has dealt with ON CONFLICT, and the caller reads back what RETURNING asks for.
	b.Clauses, b.Racing = s.RootSite().Amendment().Clauses, s.roots.Upserts()
	delete(b.Clauses, "ON CONFLICT")
	delete(b.Clauses, "RETURNING")
	if !s.roots.ByGORM {
		return nil
	}
	for i, r := range rows {
		s.Keep(b.Table, r.Value)
		r.Written, b.Ops[i].Done = true, true
	}
	if err := s.flush(); err != nil {
		return err
	}
	b.Ops = nil
	return s.upsert()
}

func (s *Save) prepareUpdates(b *change.Batch, rows []*graph.Row) (outdated bool, err error) {
	if outdated, err = s.hookLate(rows); outdated || err != nil {
		return outdated, err
	}
	for i, r := range rows {
		if err := s.stampChanged(r); err != nil {
			return false, err
		}
		b.Ops[i].Columns = r.Changed
	}
	if rows[0].Assignment() != nil {
		b.Set = s.roots.Arguments(rows)
	}
	return false, nil
}

// stampNew sets what GORM sets in a new row, and the first version.
func (s *Save) stampNew(r *graph.Row) (err error) {
	t, ctx := r.Node.Table, s.Context()
	for _, c := range t.Generated {
		if c.IsZero(r.Value) || !r.Inserts(c) {
			s.graph.KeepColumn(r, c)
		}
	}
	for _, c := range t.Stamped {
		if !c.IsZero(r.Value) || !r.Inserts(c) {
			continue
		}
		s.graph.KeepColumn(r, c)
		switch {
		case r.TakesDefault(c):
			err = c.Set(ctx, r.Value, c.DefaultValueInterface)
		case c == t.Version:
			err = c.Write(ctx, r.Value, value.OfInt(1))
		case c.DefaultValueInterface == nil:
			err = c.Set(ctx, r.Value, s.Now())
		}
		if err != nil {
			return fault.During("setting", r.Path()+"."+c.Name, err)
		}
	}
	return nil
}

// stampChanged moves the update time and the version of a row that is written.
func (s *Save) stampChanged(r *graph.Row) error {
	t := r.Node.Table
	for _, c := range t.Touched {
		if !s.Touches() || r.Node.Choice(c) == model.Omitted || r.Assignment() != nil && r.Changed.Has(c) {
			continue
		}
		s.graph.KeepColumn(r, c)
		c.Reach(r.Value).SetZero()
		if err := c.Set(s.Context(), r.Value, s.Now()); err != nil {
			return fault.During("setting", r.Path()+"."+c.Name, err)
		}
		r.Changed = r.Changed.With(c)
	}
	if t.Version == nil {
		return nil
	}
	r.Changed = r.Changed.With(t.Version)
	s.graph.SetColumn(r, t.Version, value.OfInt(r.Info().Version.Int()+1))
	return s.graph.Err()
}
