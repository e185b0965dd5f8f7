package targets

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// FillReferences sets the foreign keys of a row's belongs-to relations, and reports whether all
// targets had a key to take.
func (t *Resolver) FillReferences(r *graph.Row) (settled bool) {
	settled = true
	for _, edge := range r.Node.BelongsTo {
		target, ok := edge.Contents(r.Value)
		// The row's place decides over a pointer back to a parent, which may be stale.
		if !ok || r.PlacedBy(edge.Link.From) != nil || r.Stored == nil && !edge.OnCreate || r.Stored != nil && !edge.OnUpdate {
			continue
		}
		at := mention{from: r, edge: edge, value: target.Value}
		if t.History.Undid() {
			t.DropReusedKey(at.row())
		}
		at.keyless = !edge.Link.Names(at.value)
		settled = settled && !at.keyless
		if at.keyless || t.follow(at, edge.Link.To.Read(t.Ctx, nil, at.value)) {
			t.pointers = append(t.pointers, at)
		}
	}
	return settled
}

// follow settles between a foreign key field and its target's key: the one that differs from
// the stored value wins. It reports whether the target still counts.
func (t *Resolver) follow(at mention, key []value.Value) bool {
	r, link := at.from, &at.edge.Link
	key = link.From.Convert(key)
	field := link.From.Read(t.Ctx, nil, r.Value)
	if value.KeyOf(field) == value.KeyOf(key) || t.Frozen(r) {
		return true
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
	cleared := unset && value.AnyNull(field) && (!t.NonZero || r.Node.Choice(link.From[0]) == model.Selected) &&
		(r.Remembered || r.Assignment() != nil || !link.Referenced.HoldsOnly(link.To.With(link.Referenced.Key...), at.value))
	respelt := r.Stored != nil && value.FoldedKeyOf(field) == value.FoldedKeyOf(key) && value.FoldedKeyOf(link.From.Pick(nil, r.Stored.Values)) == value.FoldedKeyOf(key)

	switch {
	case targetStored && (!unset || cleared):
		// Left in place, the stale target would win the next save.
		t.Undo.Clear(at.edge.Path, r.Value)
		return false
	case fieldStored || unset || t.DropIn() && !respelt: // to GORM the target always decides
		t.Set(r, link.From, key...)
	case !respelt:
		t.Refuse(fault.ErrInvalidValue, at.path(), "its key is %s but %s is %s, and neither is the stored value; set only one of the two", link.Show(key), link.From, link.Show(field))
	}
	return true
}
