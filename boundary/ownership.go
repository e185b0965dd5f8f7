package boundary

import (
	"fmt"
	"slices"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// judge decides whether a relation, whose rows have the schema held, is inside the boundary.
func (b *builder) judge(rel relation, held *schema.Schema, r reach, declared constraint) (inside bool, why model.Reason, err error) {
	evident := func(text string) model.Reason { return model.Reason{Text: text, Evident: true} }
	switch {
	case rel.tag.holds(tagBreak, b.name):
		return false, evident("tagged break"), nil
	case rel.disguise != "" && rel.kind != model.Owned:
		return false, model.Reason{Text: rel.disguise}, nil
	case rel.kind == model.BelongsTo || rel.kind == model.Array:
		return false, evident("it only points at its target"), nil
	case r != whole:
		return false, evident("beneath breakThen"), nil
	case rel.kind == model.ManyToMany:
		return true, evident("join rows go with their owner"), nil
	}

	claim := rel.tag.first(tagOwn, tagOnDelete, tagOrphan, tagBreakThen)
	if b.resolver.explicit && claim == "" && declared.action != model.Cascade {
		return false, model.Reason{Text: "under Config.Explicit, nothing says that it is owned"}, nil
	}
	owning, err := b.ownedBy(rel, held)
	switch {
	case err != nil:
		return false, why, err
	case owning != "" && claim != "":
		return false, why, invalid(rel.Schema, rel.field, fmt.Errorf("it is tagged %s and %s is tagged own, so each would own the other; remove one", claim, owning))
	case owning != "":
		return false, model.Reason{Text: "it leads back to the owner, since " + owning + " is tagged own"}, nil
	case declared.action != "" && !rel.tag.has(tagOnDelete):
		return true, model.Reason{Text: "by " + declared.String(), Evident: declared.field == rel.field}, nil
	case claim != "":
		return true, evident("tagged " + claim), nil
	}
	return true, evident("owned by default"), nil
}

// ownedBy names the belongs-to, tagged own, of which a has-one or has-many is the other side.
func (b *builder) ownedBy(rel relation, held *schema.Schema) (string, error) {
	e, err := b.resolver.entity(b.db, held)
	if err != nil || !rel.hasChildren() {
		return "", err
	}
	backwards := opposites(rel, held)
	for _, back := range e.relations {
		if back.kind == model.Owned && slices.Contains(backwards, back.field) {
			return held.Name + "." + fieldName(back.field), nil
		}
	}
	return "", nil
}
