package save

import (
	"context"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// reference is a belongs-to whose target may yet turn out to be a row of this call.
type reference struct {
	from   *row
	edge   *model.Edge
	target reflect.Value
	keyed  bool
}

func (p *Plan) placeOfTarget(ref reference) string { return p.place(ref.from) + "." + ref.edge.Name }

// fillReferences sets the foreign keys of a row's belongs-to relations, and reports
// whether all targets had a key to take.
func (p *Plan) fillReferences(r *row) (settled bool, err error) {
	settled = true
	for _, edge := range r.node.BelongsTo {
		target, ok := edge.Contents(r.value)
		// The row's place decides over a pointer back to a parent, which may be stale.
		if !ok || r.placedBy(edge.Link.From) != nil || r.stored == nil && !edge.OnCreate || r.stored != nil && !edge.OnUpdate {
			continue
		}
		ref := reference{r, edge, target.Value, edge.Link.Names(target.Value)}
		follows := true
		if ref.keyed {
			if follows, err = p.follow(ref, edge.Link.To.Read(p.Context(), nil, ref.target)); err != nil {
				return false, err
			}
		}
		settled = settled && ref.keyed
		if follows {
			p.unsettled.references = append(p.unsettled.references, ref)
		}
	}
	return settled, nil
}

// fillKeyFromTargets fills an empty foreign key that is part of what identifies a
// member, as in a join model, before the member is looked up by it.
func (p *Plan) fillKeyFromTargets(r *row) error {
	edge := r.places[0].edge
	for _, belongsTo := range r.node.BelongsTo {
		link := &belongsTo.Link
		if !link.From.Overlaps(edge.Identity.Columns) && !link.From.Overlaps(edge.Natural) || r.placedBy(link.From) != nil {
			continue
		}
		target, ok := belongsTo.Contents(r.value)
		if ok && link.From.CountSet(r.value) < len(link.From) && link.Names(target.Value) {
			if err := p.set(r, link.From, link.Pointing(p.Context(), nil, target.Value)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// follow settles between a foreign key field and its target's key: the one that
// differs from the stored value wins. It reports whether the target still counts.
func (p *Plan) follow(ref reference, key []value.Value) (bool, error) {
	r, link := ref.from, &ref.edge.Link
	key = link.From.Convert(key)
	field := link.From.Read(p.Context(), nil, r.value)
	if value.KeyOf(field) == value.KeyOf(key) {
		return true, nil
	}
	var fieldStored, targetStored bool
	if r.stored != nil {
		was := link.From.KeyOf(r.stored.Values)
		fieldStored, targetStored = value.KeyOf(field) == was, value.KeyOf(key) == was
	}
	// A field that is unset says nothing, unless it can hold a deliberate NULL.
	unset := true
	for i, c := range link.From {
		unset = unset && (c.IsZero(r.value) || field[i].Key() == key[i].Key())
	}
	cleared := unset && value.AnyNull(field) && (!p.NonZero || r.node.Choice(link.From[0]) == model.Selected)

	switch {
	case targetStored && (!unset || cleared):
		// Left in place, the stale target would win the next save.
		p.keep(r)
		ref.edge.In(r.value).SetZero()
		return false, nil
	case fieldStored || unset:
		return true, p.set(r, link.From, key...)
	case value.FoldedKeyOf(field) == value.FoldedKeyOf(key) && r.stored != nil && value.FoldedKeyOf(link.From.Pick(nil, r.stored.Values)) == value.FoldedKeyOf(key):
		return true, nil
	default:
		return false, fault.At(fault.ErrInvalidValue, p.placeOfTarget(ref), "its key is %s but %s is %s, and neither is the stored value; set only one of the two",
			value.Format(key), link.From, value.Format(field))
	}
}

// resolveReferences finds the targets that this call inserts, and looks up those
// that have only a natural key.
func (p *Plan) resolveReferences() error {
	var unknown []reference
	for _, ref := range p.unsettled.references {
		r, link := ref.from, &ref.edge.Link
		if r.placedBy(link.From) != nil {
			continue
		}
		switch target := p.rowOf(link.Referenced, ref.target); {
		case target != nil && target.pending():
			r.await(link, target)
			p.recompare(r)
		case ref.keyed:
		case target != nil:
			if _, err := p.follow(ref, p.keyFor(link, target)); err != nil {
				return err
			}
			p.recompare(r)
		default:
			unknown = append(unknown, ref)
		}
	}

	for _, refs := range groupBy(unknown, func(ref reference) *model.Edge { return ref.edge }) {
		targets := make([]reflect.Value, len(refs))
		for i, ref := range refs {
			targets[i] = ref.target
		}
		found, err := p.lookUp(refs[0].edge, targets, func() string { return p.placeOfTarget(refs[0]) })
		if err != nil {
			return err
		}
		for i, ref := range refs {
			if err := p.followFound(ref, found[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Plan) followFound(ref reference, found bool) error {
	link := &ref.edge.Link
	if !found {
		if ref.from.info().namedBy != nil {
			// The relations of a many2many target are not followed.
			return nil
		}
		return unsaved(p.placeOfTarget(ref), link)
	}
	_, err := p.follow(ref, link.To.Read(p.Context(), nil, ref.target))
	p.recompare(ref.from)
	return err
}

// DropStaleTargets clears the belongs-to targets that a struct's foreign keys, just
// updated, no longer point at. Left in place, they would win the next Save.
func DropStaleTargets(c *call.Call, row reflect.Value) {
	for _, edge := range c.Tree.Root.BelongsTo {
		if isStale(c.Context(), edge, row, edge.Link.From.KeyIn(c.Context(), c.Original(row))) {
			edge.In(row).SetZero()
		}
	}
}

// dropOmittedTargets does the same for the relations that Select or Omit kept from follow.
func (p *Plan) dropOmittedTargets(r *row) {
	if r.node.Choices == nil {
		return
	}
	whole := p.Tree.Root
	if !r.root {
		whole = p.Tree.Whole(r.places[0].edge)
	}
	for _, edge := range whole.BelongsTo {
		if from := edge.Link.From; r.changed.Overlaps(from) && isStale(p.Context(), edge, r.value, from.KeyOf(r.stored.Values)) {
			p.keep(r)
			edge.In(r.value).SetZero()
		}
	}
}

// isStale reports whether a row holds the target of the foreign key that it had, not has.
func isStale(ctx context.Context, edge *model.Edge, row reflect.Value, had value.Key) bool {
	link := &edge.Link
	target, ok := edge.Contents(row)
	if !ok || link.To.CountSet(target.Value) == 0 {
		return false
	}
	key := value.KeyOf(link.Pointing(ctx, nil, target.Value))
	return key == had && key != link.From.KeyIn(ctx, row)
}

// FillForeignKeys fills the empty foreign keys of new roots from their belongs-to
// targets, for a call that writes nothing but the roots.
func FillForeignKeys(c *call.Call, roots []reflect.Value) error {
	p := newPlan(c, Request{Node: c.Tree.Root})
	for _, edge := range p.Node.BelongsTo {
		link := &edge.Link
		for _, root := range roots {
			if !root.CanAddr() || link.From.CountSet(root) > 0 {
				continue
			}
			if target, ok := edge.Contents(root); ok && link.Names(target.Value) {
				key := link.Pointing(c.Context(), nil, target.Value)
				if err := p.set(outside(p.Node, root), link.From, key...); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
