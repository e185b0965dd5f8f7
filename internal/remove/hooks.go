package remove

import (
	"maps"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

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
		if err := r.beforeDelete(s); err != nil {
			return err
		}
	}
	return r.detachFrom(func(s *step) bool { return s.ref == nil })
}

// beforeDelete runs the hooks of a step. A condition that one adds, with which GORM
// would spare the row, refuses the removal if the row does not meet it.
func (r *Removal) beforeDelete(s *step) error {
	added, err := s.site.BeforeDelete(s.structs, s.place)
	rows := slices.Sorted(maps.Keys(added))
	for err == nil && len(rows) > 0 {
		q := store.Query{Table: s.Node.Table, Filter: store.Filter{Columns: s.Identity}, Fetch: s.Identity, Where: added[rows[0]], Unscoped: true}
		// Rows with the same condition share a statement.
		for alike := true; alike; alike = len(rows) > 0 && reflect.DeepEqual(added[rows[0]], q.Where) {
			q.Keys.Add(s.Identity.Read(r.Context(), nil, s.structs[rows[0]])...)
			rows = rows[1:]
		}
		err = r.requireRows(s, q)
	}
	return err
}

func (r *Removal) requireRows(s *step, q store.Query) error {
	_, groups, err := r.Group(q)
	for i, group := range groups {
		if len(group) == 0 {
			return fault.At(fault.ErrConflict, s.Place+value.Format(q.Keys.At(i)), "the row does not meet the condition that its BeforeDelete hook added, so nothing is deleted; check that condition")
		}
	}
	return fault.During("reading", s.Place, err)
}

func (s *step) place(int) string { return s.Place }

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
