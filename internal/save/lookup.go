package save

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// lookUp finds targets that lack the values which edge points at, by their primary
// or else their natural key, and fills in their keys.
func (p *Plan) lookUp(edge *model.Edge, targets []reflect.Value, place func() string) ([]bool, error) {
	if len(targets) == 0 {
		return nil, nil
	}
	t, ctx := edge.Target.Table, p.Context()
	keys := t.Key.With(edge.Link.To...)
	found := make([]bool, len(targets))
	for _, byPrimary := range []bool{true, false} {
		q := store.Query{Table: t, Filter: store.Filter{Columns: t.Natural}, Fetch: keys}
		if byPrimary {
			q.Columns = t.Key
		}
		var asked []int
		for i, target := range targets {
			key := q.Columns.Read(ctx, nil, target)
			if len(key) > 0 && t.HasKey(target) == byPrimary && (!value.AllZero(key) || !value.AnyNull(key)) {
				asked = append(asked, i)
				q.Keys.Add(key...)
			}
		}
		rows, groups, err := p.read(q, place)
		if err != nil {
			return nil, err
		}
		for i, group := range groups {
			if len(group) > 1 {
				return nil, fault.At(fault.ErrInvalidValue, place(), "%d stored rows have the natural key %s; give the primary key, or add a unique index", len(group), value.Format(q.Keys.At(i)))
			}
			if found[asked[i]] = len(group) == 1; found[asked[i]] {
				if err := p.set(outside(edge.Target, targets[asked[i]]), keys, keys.Pick(nil, rows.At(int(group[0])))...); err != nil {
					return nil, err
				}
			}
		}
	}
	return found, nil
}

func unsaved(place string, link *model.Reference) error {
	return fault.At(fault.ErrUnsavedReference, place, "the %s has no %s and lies outside the boundary, so it is not written; save it first", link.Referenced.Name, link.To)
}
