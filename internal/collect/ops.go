package collect

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// addTo turns what was collected into operations.
func (r *removal) addTo(plan *Plan) {
	if r.soft {
		r.setClock()
	}
	deletes, loader := map[*step]*change.Op{}, loader{removal: r}
	for _, s := range r.steps {
		if t := s.node.Table; r.writes(t) {
			form := &change.Form{Kind: change.Delete, Own: s.given != nil}
			if r.soft {
				form.Kind, form.At = change.SoftDelete, r.clock.at
			}
			deletes[s], s.Hint = r.opOf(s, form), Hint(s.node, s.place)
			plan.TopDown = append(plan.TopDown, deletes[s])
			loader.load(s, deletes[s], s.loads || r.RunsHooks() && t.HasDeleteHooks())
		}
	}

	detach := func(due func(*step) bool) {
		for _, s := range r.detached {
			if s.Keys.Len() > 0 && due(s) {
				op := r.detachment(s)
				plan.Ops = append(plan.Ops, op)
				loader.load(s, op, r.RunsHooks() && s.node.HasUpdateHooks())
			}
		}
	}
	detach(func(s *step) bool { return s.ref == nil })
	for _, tables := range r.tree.DeleteOrder {
		component := &change.Component{Component: tables, ChecksKeysLast: r.Dialect.ChecksKeysLast}
		if len(tables.Cycle) > 0 {
			component.Parents = group.Map(r.tree.Inside, func(e *model.Edge) *model.Reference { return &e.Parent })
		}
		detach(func(s *step) bool { return s.ref != nil && slices.Contains(component.Tables, s.ref.Referenced) })
		for _, s := range slices.Backward(r.steps) {
			if deletes[s] != nil && slices.Contains(component.Tables, s.node.Table) {
				s.Component, plan.Ops = component, append(plan.Ops, deletes[s])
			}
		}
	}
}

func (r *removal) opOf(s *step, form *change.Form) *change.Op {
	form.Table, form.Key, form.Unscoped = s.node.Table, s.identity, true
	s.Unenforced = s.ref != nil && (r.soft || len(s.ref.Fixed) > 0 || s.edge.Kind == model.Owned || !r.EnforcesKeys())
	return &change.Op{Form: form, Origin: change.Place(s.place), Rows: &s.Rows}
}

func (r *removal) detachment(s *step) *change.Op {
	form := &change.Form{Kind: change.Detach, Writes: s.edge.Parent.Clearable(), ToDefault: s.action == model.SetDefault}
	if form.ToDefault {
		form.Writes = s.edge.Parent.From.Where(func(c *model.Column) bool { return !c.PrimaryKey })
	}
	if loaded := r.loaded[s.edge]; loaded != nil {
		s.Shown = loaded.structs
	}
	return r.opOf(s, form)
}

// Hint names the relations of a node that a delete leaves to the database, since one of their
// constraints is the likely cause if it fails.
func Hint(node *model.Node, place string) string {
	var left []string
	for _, edge := range node.Inside {
		if edge.OnDelete == model.NoAction || edge.OnDelete == model.ClientSetNull || edge.OnDelete == model.SetDefault {
			left = append(left, place+"."+edge.Name+" is "+string(edge.OnDelete))
		}
	}
	for _, name := range node.Outside {
		left = append(left, place+"."+name+" is outside the boundary")
	}
	if len(left) == 0 {
		return ""
	}
	return " (" + strings.Join(left, ", ") + "; rows there may have to go first)"
}

// loader reads rows one by one, for hooks and reports.
type loader struct {
	*removal
	// seen holds the structs so far. A row is deleted once, and if it is detached twice the
	// second time has to show the first.
	seen value.Indexes[*model.Table, reflect.Value]
}

func (l *loader) load(s *step, op *change.Op, wanted bool) {
	t, ctx := s.node.Table, l.Context()
	if !wanted && !l.Reports() || l.Failed() {
		return
	}
	all, err := l.Structs(store.Query{Table: t, Filter: s.Filter, Order: t.Key, Unscoped: !l.soft})
	if err != nil {
		l.Fail(fault.During("reading", s.place, err))
		return
	}
	keys := make([]value.Key, all.Len())
	for i := range keys {
		row := all.Index(i)
		keys[i] = t.Distinguishing().KeyIn(ctx, row)
		if earlier, seen := l.seen.Get(t, keys[i]); seen && op.Kind != change.Detach {
			continue
		} else if seen && len(t.Key) > 0 {
			row = earlier
		}
		each := &change.Op{Form: op.Form, Origin: op.Origin, Struct: s.ownStruct(keys[i], row), State: &change.State{}}
		s.Each = append(s.Each, each)
		if l.Reports() {
			each.Before = t.Values(ctx, all.Index(i))
			each.Root = s.rootOf(each.Before)
		}
	}
	// Noted only now, since a table without a key may hold the same row twice.
	for i, key := range keys {
		l.seen.Of(t).Add(key, all.Index(i))
	}
}

// ownStruct prefers the caller's struct to a loaded one, unless it is a bare key.
func (s *step) ownStruct(key value.Key, loaded reflect.Value) reflect.Value {
	if s.given == nil {
		return loaded
	}
	bare := s.node.Key
	if s.node.Version != nil {
		bare = bare.With(s.node.Version)
	}
	if own, ok := s.given.Get(key); ok && s.loads && own.CanAddr() && !s.node.HoldsOnly(bare, own) {
		return own
	}
	return loaded
}
