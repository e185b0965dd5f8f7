package boundary

import (
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// unmask corrects a has-one or has-many whose rows are not its owner's.
//
// GORM takes a relation for one of those whenever the other model has the field that
// foreignKey names. Preload works either way, so many a belongs-to is declared like that.
// Keys and unique indexes tell them apart, and where those are silent, the columns' names.
func (rel *relation) unmask(parent model.Reference) {
	if len(parent.Fixed) > 0 || !isMapped(parent) {
		return
	}
	switch {
	case rel.pointsAtRow(parent):
		if rel.kind == model.HasOne {
			rel.kind = model.BelongsTo
		}
		rel.disguise = fmt.Sprintf("a belongs-to in disguise: %s points at %s.%s", parent.To, parent.Holder.Name, parent.From)
	case rel.leadsToSiblings(parent):
		rel.disguise = fmt.Sprintf("its rows only have the same %s", parent.To)
	case rel.missedOwnColumn(parent):
		// Preload fills such a field with the wrong row, so no foreign key is taken from it.
		rel.disguise = fmt.Sprintf("both models have %s, and GORM took that of %s; add references to the gorm tag", parent.From, parent.Holder.Name)
	}
	if rel.hasChildren() && rel.tag.has(tagOwn) {
		rel.disguise = ""
	}
}

// pointsAtRow reports whether the owner's columns are the foreign key, and the other
// model's what it refers to.
func (rel *relation) pointsAtRow(parent model.Reference) bool {
	owner, held, single := parent.Referenced, parent.Holder, rel.kind == model.HasOne
	named := slices.ContainsFunc(parent.To, rel.namesHeld)
	ownID := slices.ContainsFunc(parent.To, func(c *model.Column) bool { return c.Field == owner.PrioritizedPrimaryField })
	switch {
	case ownID || isUnique(owner, parent.To):
		// Two models share a primary key, as in Profile{UserID, User}.
		return single && named && covers(parent.To, owner.Key) && covers(parent.From, held.Key)
	case !named && slices.ContainsFunc(parent.From, rel.namesOwner):
		return false
	default:
		return covers(parent.From, held.Key) || single && (named || isUnique(held, parent.From))
	}
}

// leadsToSiblings reports whether both sides refer to something else: an order's addresses
// by the customer's key, or a player's teammates.
func (rel *relation) leadsToSiblings(parent model.Reference) bool {
	owner := parent.Referenced
	if isUnique(owner, parent.To) {
		return false
	}
	names := parent.To.Names()
	if parent.Holder.Table == owner.Table && slices.Equal(parent.From.Names(), names) {
		return true
	}
	return slices.ContainsFunc(owner.Relationships.BelongsTo, func(other *schema.Relationship) bool {
		return slices.EqualFunc(other.References, names, func(part *schema.Reference, name string) bool { return part.ForeignKey.DBName == name })
	})
}

// missedOwnColumn reports whether foreignKey was meant for the owner's column of that name,
// as in Creator with foreignKey:CreatedBy where every model has a CreatedBy.
func (rel *relation) missedOwnColumn(parent model.Reference) bool {
	if rel.kind != model.HasOne || rel.field.TagSettings["FOREIGNKEY"] == "" || rel.field.TagSettings["REFERENCES"] != "" {
		return false
	}
	return slices.ContainsFunc(parent.From, func(c *model.Column) bool {
		own := parent.Referenced.Column(c.DBName)
		return own != nil && !parent.To.Has(own) && rel.namesHeld(own)
	})
}

// namesHeld reports whether a column is named like a foreign key to the relation's rows:
// PlanID for a Plan, or CreatedBy.
func (rel *relation) namesHeld(c *model.Column) bool {
	stem, last := splitName(c)
	if stem == "" || strings.EqualFold(stem, rel.Schema.Name) {
		return false
	}
	return strings.EqualFold(stem, rel.field.Name) || strings.EqualFold(stem, structType(rel.field.FieldType).Name()) ||
		last == "by" || strings.HasSuffix(stem, "edby")
}

// namesOwner reports whether a column is named like a foreign key to the relation's owner:
// UserCode for a User or a SysUser.
func (rel *relation) namesOwner(c *model.Column) bool {
	stem, _ := splitName(c)
	return stem != "" && strings.HasSuffix(strings.ToLower(rel.Schema.Name), stem)
}
