package remove

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/snapshot"
)

// narrowDetached leaves out the children that are not to be detached after all:
// kept, deleted by another path, or under clientSetNull absent from the value.
func (r *Removal) narrowDetached(s *step) error {
	t := s.Node.Table
	client, loaded := s.action == model.ClientSetNull, r.loaded[s.edge]
	remaining := store.Filter{Columns: s.Identity}
	if client && loaded == nil && !r.watched(t) {
		s.Filter = remaining
		return nil
	}
	if s.ref == nil || !client && !r.watched(t) && !r.Purges(t) {
		return nil
	}
	err := r.scan(s, s.Identity, true, func(row []value.Value, kept bool) {
		if !kept && !r.Takes(t, row) && (!client || loaded != nil && loaded.keys.Has(s.Identity.KeyOf(row))) {
			remaining.Keys.Add(s.Identity.Pick(nil, row)...)
		}
	})
	s.Filter = remaining
	return err
}

// detach points the children of a step away from their parent.
func (r *Removal) detach(s *step) error {
	if s.Filter.Keys.Len() == 0 {
		return nil
	}
	t := s.Node.Table
	columns, set, err := r.detachment(s)
	if err != nil {
		return fault.During("detaching", s.Place, err)
	}
	hooks := r.RunsHooks() && t.HasUpdateHooks()
	var edits []store.Edit
	if hooks || r.Reports() {
		if edits, err = r.detachStructs(s, columns, hooks); err != nil {
			return err
		}
	}
	if !r.Preview {
		if err := r.writeDetachment(s, columns, set, edits); err != nil {
			return fault.During("detaching", s.Place, err)
		}
	}
	for i, row := range s.structs {
		after := t.Values(r.Context(), row)
		for _, c := range columns {
			if s.action != model.SetDefault {
				after[c.Index] = value.Value{}
			}
		}
		r.Record(call.Updated, t, s.Place, snapshot.Changed(r.Context(), t.Columns, s.before[i], row), s.before[i], after)
	}
	if err := r.detachLoaded(s, columns); err != nil || !hooks {
		return err
	}
	return s.site.Run(call.AfterUpdate, s.structs, s.place)
}

// detachment returns the foreign key's columns to change, and all that is set.
func (r *Removal) detachment(s *step) (columns model.Columns, set map[string]any, err error) {
	t := s.Node.Table
	if s.action == model.SetDefault {
		columns = s.edge.Parent.From.Where(func(c *model.Column) bool { return !c.PrimaryKey })
		if set, err = r.Defaults(t, columns); err != nil {
			return nil, nil, err
		}
	} else {
		columns, set = s.edge.Parent.Clearable(), map[string]any{}
		for _, c := range columns {
			set[c.DBName] = nil
		}
	}
	for _, c := range r.touched(t) {
		set[c.DBName] = c.Clock(r.Now()).Driver()
	}
	if t.Version != nil {
		set[t.Version.DBName] = store.Increment(t.Version)
	}
	return columns, set, nil
}

func (r *Removal) touched(t *model.Table) model.Columns {
	if r.Touches() {
		return t.Touched
	}
	return nil
}

// detachStructs loads the children and detaches them in memory. It returns what
// their hooks changed besides.
func (r *Removal) detachStructs(s *step, columns model.Columns, hooks bool) (edits []store.Edit, err error) {
	t, ctx := s.Node.Table, r.Context()
	if err := r.loadStructs(s, true, &value.Index[struct{}]{}); err != nil {
		return nil, err
	}
	s.site = r.NewSite(t, r.Unscoped())
	others := t.Columns.Where(func(c *model.Column) bool {
		return c.Updatable && !s.Identity.Has(c) && !columns.Has(c) && c != t.Version && !t.Touched.Has(c)
	})
	s.before = nil
	for _, row := range s.structs {
		if r.Preview {
			r.foresee(t, row)
		}
		before, prior := t.Values(ctx, row), t.New()
		s.before = append(s.before, before)
		prior.Set(row)
		if err := r.showDetached(s, columns, row); err != nil {
			return nil, err
		}
		if !hooks {
			continue
		}
		if _, err := s.site.BeforeUpdate(row, prior, true, func() string { return s.Place }); err != nil {
			return nil, err
		}
		if changed := snapshot.Changed(ctx, others, before, row); len(changed) > 0 {
			edits = append(edits, store.Edit{Row: row, Columns: changed, Match: s.Identity.Pick(nil, before)})
		}
	}
	return edits, nil
}

// foresee makes a row that was just read show what an earlier step would have written to it.
func (r *Removal) foresee(t *model.Table, row reflect.Value) {
	if len(t.Key) == 0 {
		return
	}
	if r.foreseen == nil {
		r.foreseen = map[*model.Table]*value.Index[reflect.Value]{}
	}
	if r.foreseen[t] == nil {
		r.foreseen[t] = &value.Index[reflect.Value]{}
	}
	key := t.Key.KeyIn(r.Context(), row)
	if earlier, ok := r.foreseen[t].Get(key); ok {
		row.Set(earlier)
	}
	r.foreseen[t].Put(key, row)
}

// showDetached makes a struct show its row as the UPDATE leaves it.
func (r *Removal) showDetached(s *step, columns model.Columns, row reflect.Value) error {
	t, ctx := s.Node.Table, r.Context()
	values := map[*model.Column]value.Value{}
	for _, c := range columns {
		if values[c] = (value.Value{}); s.action == model.SetDefault {
			values[c] = value.Of(c.DefaultValueInterface)
		}
	}
	for _, c := range r.touched(t) {
		values[c] = c.Clock(r.Now())
	}
	if t.Version != nil {
		values[t.Version] = value.OfInt(t.Version.Read(ctx, row).Int() + 1)
	}
	for c, v := range values {
		if err := c.Write(ctx, row, v); err != nil {
			return fault.During("detaching", s.Place, err)
		}
	}
	return nil
}

func (r *Removal) writeDetachment(s *step, columns model.Columns, set map[string]any, edits []store.Edit) error {
	t := s.Node.Table
	edited, err := r.Edit(store.Edits{Table: t, Key: s.Identity, Rows: edits, Unscoped: true})
	if err != nil {
		return err
	}
	assigned, err := r.Assign(store.Assignment{Table: t, Filter: s.Filter, Set: set, Unscoped: true})
	if err != nil {
		return err
	}
	r.Affected += edited + assigned
	if s.action == model.SetDefault {
		return r.Refresh(t, s.structs, columns)
	}
	return nil
}

// detachLoaded brings the children in the caller's value up to date.
func (r *Removal) detachLoaded(s *step, columns model.Columns) error {
	loaded := r.loaded[s.edge]
	if loaded == nil || r.Preview {
		return nil
	}
	for _, row := range loaded.structs {
		r.Keep(s.Node.Table, row)
		if err := r.showDetached(s, columns, row); err != nil {
			return err
		}
	}
	if s.action == model.SetDefault {
		return fault.During("reading", s.Place, r.Refresh(s.Node.Table, loaded.structs, columns))
	}
	return nil
}

// loadedChildren is the children of a relation that the caller's value holds.
type loadedChildren struct {
	structs []reflect.Value
	keys    value.Index[struct{}]
}

// noteLoaded finds, in a struct that is being deleted, the children that stay.
func (r *Removal) noteLoaded(node *model.Node, row reflect.Value, seen map[model.Address]bool) {
	for _, edge := range node.Inside {
		contents, _ := edge.Contents(row)
		for i := range contents.Len() {
			child := contents.At(i)
			if edge.Kind == model.ManyToMany || !child.CanAddr() {
				continue
			}
			switch address := model.AddressOf(child); edge.OnDelete {
			case model.Cascade:
				if len(edge.Child.Inside) > 0 && !seen[address] {
					seen[address] = true
					r.noteLoaded(edge.Child, child, seen)
				}
			case model.SetNull, model.ClientSetNull, model.SetDefault:
				parent, ctx := &edge.Parent, r.Context()
				if key := parent.From.Read(ctx, nil, child); !value.AllZero(key) && value.FoldedKeyOf(key) != value.FoldedKeyOf(parent.Pointing(ctx, nil, row)) {
					continue
				}
				if r.loaded[edge] == nil {
					r.loaded[edge] = &loadedChildren{}
				}
				loaded := r.loaded[edge]
				loaded.structs = append(loaded.structs, child)
				loaded.keys.Put(edge.Identity.Columns.KeyIn(r.Context(), child), struct{}{})
			}
		}
	}
}
