package boundary

import (
	"fmt"
	"slices"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// references includes broken relations, whose foreign keys bind all the same.
func (b *builder) references(inside []*model.Node) []model.Reference {
	var found []model.Reference
	add := func(ref model.Reference) {
		isInside := func(t *model.Table) bool {
			return slices.ContainsFunc(inside, func(n *model.Node) bool { return n.Table == t })
		}
		if isInside(ref.Holder) && isInside(ref.Referenced) && !slices.ContainsFunc(found, func(r model.Reference) bool { return r.Equal(&ref) }) {
			found = append(found, ref)
		}
	}
	for _, node := range inside {
		for _, rel := range b.resolver.entities[node.Schema].relations {
			if rel.kind == model.Array {
				continue
			}
			held, join := b.resolver.tables[rel.FieldSchema], b.resolver.tables[rel.JoinTable]
			parent, link := referencesOf(rel, node.Table, held, join)
			if rel.disguise == "" {
				add(parent)
			}
			add(link)
		}
	}
	return found
}

// referencesOf returns a relation's foreign key to its owner and the one to its
// target. One that the relation lacks, or whose table is nil, is left zero.
func referencesOf(rel relation, owner, held, join *model.Table) (parent, link model.Reference) {
	switch rel.Type {
	case schema.BelongsTo:
		link = model.Reference{Holder: owner, Referenced: held}
	case schema.Many2Many:
		parent, link = model.Reference{Holder: join, Referenced: owner}, model.Reference{Holder: join, Referenced: held}
	default:
		parent = model.Reference{Holder: held, Referenced: owner}
	}
	for _, part := range rel.References {
		ref, from, to := &link, part.ForeignKey, part.PrimaryKey
		switch {
		case to == nil:
			ref = &parent
		case part.OwnPrimaryKey:
			ref, to = &parent, beside(rel.field, to)
		case rel.Type == schema.BelongsTo:
			from = beside(rel.field, from)
		}
		if ref.Holder == nil || ref.Referenced == nil {
			continue
		}
		c := ref.Holder.Column(from.DBName)
		if to == nil {
			ref.Fixed = append(ref.Fixed, model.Constant{Column: c, Value: c.Convert(value.OfString(part.PrimaryValue))})
			continue
		}
		ref.From, ref.To = append(ref.From, c), append(ref.To, ref.Referenced.Column(to.DBName))
	}
	if rel.Type == schema.HasOne && !rel.hasChildren() {
		return model.Reference{}, parent.Backwards()
	}
	return parent, link
}

// isMapped reports whether all fields of a foreign key are columns.
func isMapped(ref model.Reference) bool { return !ref.From.Has(nil) && !ref.To.Has(nil) }

// beside returns the namesake of an owner's column in the same embedded struct as the
// relation. Of a struct that is embedded twice, GORM may have picked the other copy's.
func beside(relation, column *schema.Field) *schema.Field {
	near := relation.Schema.LookUpFieldByBindName(relation.BindNames, column.Name)
	if near == nil || near.OwnerSchema == nil || column.OwnerSchema == nil || near.OwnerSchema.ModelType != column.OwnerSchema.ModelType {
		return column
	}
	if relation.TagSettings["FOREIGNKEY"] == column.DBName || relation.TagSettings["REFERENCES"] == column.DBName {
		return column
	}
	return near
}

func arrayReference(owner, target *model.Table, name string) (model.Reference, error) {
	field := owner.LookUpField(name)
	if field == nil || owner.Column(field.DBName) == nil {
		return model.Reference{}, fmt.Errorf("array names the unknown column %q; use one of: %s", name, owner.Columns)
	}
	if plain := owner.Column(field.DBName).Plain; plain != value.Null && plain != value.String {
		return model.Reference{}, fmt.Errorf("array names %s, which cannot hold a list; name a slice, or a field with an array's or a JSON list's text", name)
	}
	if len(target.Key) != 1 {
		return model.Reference{}, fmt.Errorf("array needs %s to have a primary key of one column; use many2many instead", target.Name)
	}
	return model.Reference{Holder: owner, Referenced: target, From: model.Columns{owner.Column(field.DBName)}, To: target.Key}, nil
}
