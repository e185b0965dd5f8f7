package match

import (
	"context"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// fillReferences sets the foreign keys of a row's belongs-to relations, and reports whether all
// targets had a key to take.
func (m *Matcher) fillReferences(r *Row) (settled bool, err error) {
	settled = true
	for _, edge := range r.Node.BelongsTo {
		target, ok := edge.Contents(r.Value)
		// The row's place decides over a pointer back to a parent, which may be stale.
		if !ok || r.PlacedBy(edge.Link.From) != nil || r.Stored == nil && !edge.OnCreate || r.Stored != nil && !edge.OnUpdate {
			continue
		}
		at, counts := mention{from: r, edge: edge, value: target.Value}, true
		if m.History.Undid() {
			m.DropReusedKey(at.row())
		}
		if !edge.Link.Names(at.value) {
			settled = false
		} else if counts, err = m.follow(at, edge.Link.To.Read(m.Ctx, nil, at.value)); err != nil {
			return false, err
		}
		if counts {
			m.targets.pointers = append(m.targets.pointers, at)
		}
	}
	return settled, nil
}

// fillKeyFromTargets fills an empty foreign key that is part of what identifies a member, as in
// a join model, before the member is looked up by it.
func (m *Matcher) fillKeyFromTargets(r *Row) error {
	edge := r.In.Edge
	for _, belongsTo := range r.Node.BelongsTo {
		link := &belongsTo.Link
		if !link.From.Overlaps(edge.Identity.Columns) && !link.From.Overlaps(edge.Natural) || r.PlacedBy(link.From) != nil {
			continue
		}
		target, ok := belongsTo.Contents(r.Value)
		if ok && link.From.CountSet(r.Value) < len(link.From) && link.Names(target.Value) {
			if err := m.Set(r, link.From, link.Pointing(m.Ctx, nil, target.Value)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// follow settles between a foreign key field and its target's key: the one that differs from
// the stored value wins. It reports whether the target still counts.
func (m *Matcher) follow(at mention, key []value.Value) (bool, error) {
	r, link := at.from, &at.edge.Link
	key = link.From.Convert(key)
	field := link.From.Read(m.Ctx, nil, r.Value)
	if value.KeyOf(field) == value.KeyOf(key) {
		return true, nil
	}
	var fieldStored, targetStored bool
	if r.Stored != nil {
		was := link.From.KeyOf(r.Stored.Values)
		fieldStored, targetStored = value.KeyOf(field) == was, value.KeyOf(key) == was
	}
	// A field that is unset says nothing, unless it can hold a deliberate NULL. Beside a target
	// that was not loaded, only a snapshot shows that it is one.
	unset := true
	for i, c := range link.From {
		unset = unset && (c.IsZero(r.Value) || field[i].Key() == key[i].Key())
	}
	cleared := unset && value.AnyNull(field) && (!m.NonZero || r.Node.Choice(link.From[0]) == model.Selected) &&
		(r.Remembered || r.Assignment() != nil || !link.Referenced.HoldsOnly(link.To.With(link.Referenced.Key...), at.value))

	switch {
	case m.Frozen(r):
		return true, nil
	case targetStored && (!unset || cleared):
		// Left in place, the stale target would win the next save.
		m.Undo.Clear(at.edge.Path, r.Value)
		return false, nil
	case fieldStored || unset:
		return true, m.Set(r, link.From, key...)
	case value.FoldedKeyOf(field) == value.FoldedKeyOf(key) && r.Stored != nil && value.FoldedKeyOf(link.From.Pick(nil, r.Stored.Values)) == value.FoldedKeyOf(key):
		return true, nil
	case m.DropIn():
		// To GORM the target decides.
		return true, m.Set(r, link.From, key...)
	default:
		return false, fault.At(fault.ErrInvalidValue, at.path(), "its key is %s but %s is %s, and neither is the stored value; set only one of the two",
			link.Referenced.Show(link.To, key), link.From, r.Node.Show(link.From, field))
	}
}

// HoldsFormerTarget reports whether a struct holds the target of the foreign key that it had,
// not has. Left in place, that would win the next save.
func HoldsFormerTarget(ctx context.Context, edge *model.Edge, row reflect.Value, had value.Key) bool {
	link := &edge.Link
	target, ok := edge.Contents(row)
	if !ok || link.To.CountSet(target.Value) == 0 {
		return false
	}
	key := value.KeyOf(link.Pointing(ctx, nil, target.Value))
	return key == had && key != link.From.KeyIn(ctx, row)
}
