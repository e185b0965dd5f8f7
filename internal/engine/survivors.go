package engine

import (
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/order"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// requireSurvivors refuses the call if a listed row has gone with a deleted one that it points at.
// Only the database knows what its constraint does, so the rows in doubt are read.
func (s *Save) requireSurvivors() error {
	deletes := group.Where(s.done, func(op *change.Op) bool { return op.Kind == change.Delete })
	if len(deletes) == 0 || s.Preview {
		return nil
	}
	for i := range s.Tree.References {
		ref := &s.Tree.References[i]
		rows, t := s.pointingAtDeleted(ref, deletes), ref.Holder
		if len(rows) == 0 || len(t.Key) == 0 {
			continue
		}
		keys := store.KeysOf(rows, func(r *graph.Row) []value.Value { return t.Key.Pick(nil, s.graph.ValuesAfter(r)) })
		found, err := s.Find(store.Query{Table: t, Filter: store.Filter{Columns: t.Key, Keys: keys}, Fetch: t.Key, Unscoped: true})
		if err != nil {
			return fault.During("reading", graph.PathOfAll(rows), err)
		}
		if at := found.Missing(); at >= 0 {
			return fault.At(fault.ErrInvalidValue, rows[at].Path(), "the database would delete the row with the %s that its %s refers to; point it at another, or remove it too", ref.Referenced.Name, ref.From)
		}
	}
	return nil
}

// pointingAtDeleted returns the rows whose foreign key no list decides, and may name a deleted row.
func (s *Save) pointingAtDeleted(ref *model.Reference, deletes []*change.Op) []*graph.Row {
	if deletes = group.Where(deletes, func(op *change.Op) bool { return op.Table == ref.Referenced }); len(deletes) == 0 {
		return nil
	}
	var deleted func([]value.Value) bool
	return group.Where(s.graph.Rows, func(r *graph.Row) bool {
		if r.Node.Table != ref.Holder || r.Dropped || r.IsJoinRow() || r.PlacedBy(ref.From) != nil {
			return false
		}
		if deleted == nil {
			deleted = order.ReferredTo(ref, deletes...)
		}
		key := ref.From.Pick(nil, s.graph.ValuesAfter(r))
		listed := ref.ToKey() && s.graph.ByKey(ref.Referenced.Identity, value.KeyOf(ref.To.Convert(key))) != nil
		return !value.NamesNoRow(key) && !listed && deleted(key)
	})
}
