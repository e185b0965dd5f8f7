package remove

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Execute writes what Collect found. It leaves the held tables, and those that
// they refer to, for another call.
func (r *Removal) Execute(held ...*model.Table) error {
	if !r.started {
		r.started = true
		if err := r.start(); err != nil {
			return err
		}
	}
	components := r.pending
	r.pending = nil
	for _, component := range components {
		within := func(t *model.Table) bool { return slices.Contains(component.Tables, t) }
		if !slices.ContainsFunc(held, within) {
			if err := r.executeComponent(component, within); err != nil {
				return err
			}
			continue
		}
		r.pending = append(r.pending, component)
		for _, ref := range r.Tree.References {
			if within(ref.Holder) && r.Purges(ref.Holder) {
				held = append(slices.Clip(held), ref.Referenced)
			}
		}
	}
	return nil
}

// start runs the Before hooks, parents first, while all rows are still there.
func (r *Removal) start() error {
	if r.soft {
		if err := r.setClock(); err != nil {
			return err
		}
	}
	loaded := map[*model.Table]*value.Index[struct{}]{}
	for _, s := range r.steps {
		t := s.Node.Table
		if !r.writes(t) || !r.runsHooks(t) && !r.Reports() && s.given == nil {
			continue
		}
		if loaded[t] == nil {
			loaded[t] = &value.Index[struct{}]{}
		}
		if err := r.loadStructs(s, !r.soft, loaded[t]); err != nil {
			return err
		}
		if !r.runsHooks(t) {
			continue
		}
		if s.site == nil {
			s.site = r.NewSite(t, r.Unscoped())
		}
		if err := s.site.Run(call.BeforeDelete, s.structs, s.place); err != nil {
			return err
		}
	}
	return r.detachFrom(func(s *step) bool { return s.ref == nil })
}

func (s *step) place(int) string { return s.Place }

// writes is false for the tables that a soft delete only passes through.
func (r *Removal) writes(t *model.Table) bool { return !r.soft || t.Soft != nil }

func (r *Removal) runsHooks(t *model.Table) bool { return r.RunsHooks() && t.HasDeleteHooks() }

// loadStructs loads the rows of a step that are not in seen.
func (r *Removal) loadStructs(s *step, unscoped bool, seen *value.Index[struct{}]) error {
	t, ctx := s.Node.Table, r.Context()
	all, err := r.Structs(store.Query{Table: t, Filter: s.Filter, Order: t.Key, Unscoped: unscoped})
	if err != nil {
		return fault.During("reading", s.Place, err)
	}
	var fresh []value.Key
	for i := range all.Len() {
		row := all.Index(i)
		key := t.Distinguishing().KeyIn(ctx, row)
		if seen.Has(key) {
			continue
		}
		fresh = append(fresh, key)
		if r.Reports() {
			s.before = append(s.before, t.Values(ctx, row))
		}
		s.structs = append(s.structs, s.ownStruct(key, row))
	}
	// Noted only now, since a table without a key may hold the same row twice.
	for _, key := range fresh {
		seen.Put(key, struct{}{})
	}
	return nil
}

// ownStruct prefers the caller's struct to a loaded one, unless it is a bare key.
func (s *step) ownStruct(key value.Key, loaded reflect.Value) reflect.Value {
	if s.given == nil {
		return loaded
	}
	t := s.Node.Table
	own, ok := s.given.Get(key)
	if !ok || !own.CanAddr() {
		return loaded
	}
	bare := t.Key
	if t.Version != nil {
		bare = bare.With(t.Version)
	}
	if t.Columns.CountSet(own) == bare.CountSet(own) {
		return loaded
	}
	return own
}

func (r *Removal) detachFrom(due func(*step) bool) error {
	for _, s := range r.detached {
		if due(s) {
			if err := r.detach(s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Removal) executeComponent(component model.Component, within func(*model.Table) bool) error {
	if err := r.detachFrom(func(s *step) bool { return s.ref != nil && within(s.ref.Referenced) }); err != nil {
		return err
	}
	var steps []*step
	for _, s := range slices.Backward(r.steps) {
		if within(s.Node.Table) && r.writes(s.Node.Table) {
			steps = append(steps, s)
		}
	}
	if len(steps) == 0 {
		return nil
	}
	if err := r.deleteSteps(component, steps); err != nil {
		return err
	}
	for _, s := range steps {
		if err := r.finish(s); err != nil {
			return err
		}
	}
	return nil
}

func (r *Removal) deleteSteps(component model.Component, steps []*step) error {
	if r.Preview {
		return nil
	}
	keyless := func(t *model.Table) bool { return len(t.Key) == 0 }
	if !r.soft && len(component.Cycle) > 0 && !slices.ContainsFunc(component.Tables, keyless) {
		return r.deleteInRowOrder(component.Cycle, steps)
	}
	for _, s := range steps {
		if err := r.delete(s, s.Filter, max(s.rows.len(), s.named())); err != nil {
			return err
		}
	}
	return nil
}

func (r *Removal) delete(s *step, f store.Filter, expected int) (err error) {
	if r.soft {
		_, err = r.SoftDelete(s.Node.Table, f, r.clock.at)
	} else {
		_, err = r.Delete(s.Node.Table, f, expected)
	}
	return Explain(s.Node, s.Place, err)
}

// Explain adds to the error of a DELETE which relations were left to the
// database, since one of their constraints is the likely cause.
func Explain(node *model.Node, place string, err error) error {
	if err == nil {
		return nil
	}
	var left []string
	for _, edge := range node.Inside {
		if edge.OnDelete == model.NoAction || edge.OnDelete == model.ClientSetNull || edge.OnDelete == model.SetDefault {
			left = append(left, place+"."+edge.Name+" is "+string(edge.OnDelete))
		}
	}
	for _, name := range node.Outside {
		left = append(left, place+"."+name+" is outside the boundary")
	}
	if len(left) > 0 {
		place += " (" + strings.Join(left, ", ") + "; rows there may have to go first)"
	}
	return fault.During("deleting", place, err)
}

// finish reports the rows of a step and runs their After hooks.
func (r *Removal) finish(s *step) error {
	t := s.Node.Table
	var marks []value.Value
	if r.soft && len(s.structs) > 0 {
		marks = t.Soft.Marks(r.clock.at)
	}
	for i, row := range s.structs {
		if err := r.mark(t, row, marks); err != nil {
			return err
		}
		switch {
		case !r.Reports():
		case r.soft:
			r.Record(call.SoftDeleted, t, s.Place, t.Soft.Written, s.before[i], t.Values(r.Context(), row))
		default:
			r.Record(call.Deleted, t, s.Place, t.Readable, s.before[i], nil)
		}
	}
	if !r.runsHooks(t) {
		return nil
	}
	return s.site.Run(call.AfterDelete, s.structs, s.place)
}

// mark stores the marks of a soft delete in a struct.
func (r *Removal) mark(t *model.Table, row reflect.Value, marks []value.Value) error {
	for i, mark := range marks {
		// A mark that is an SQL expression has no value to show.
		if mark.Kind() >= value.Opaque {
			continue
		}
		if err := t.Soft.Written[i].Write(r.Context(), row, mark); err != nil {
			return fault.During("marking", t.Name, err)
		}
	}
	return nil
}
