package boundary

import (
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// constraint is the ON DELETE action that a gorm tag declares for a foreign key.
type constraint struct {
	action model.Action // "" if none is declared
	field  *schema.Field
}

func (c constraint) String() string {
	return "the constraint on " + c.field.Schema.Name + "." + fieldName(c.field)
}

// onDeleteClause finds more than GORM's migrator does: an OnDelete that a semicolon parts
// from its constraint, and SQL in a column's type. They say as clearly that rows are to stay,
// and a schema that is migrated by other means is likely to have them.
var onDeleteClause = regexp.MustCompile(`(?i)\bon[ _]?delete[\s:]+(cascade|restrict|set[\s_]*null|set[\s_]*default|no[\s_]*action)\b`)

func onDeleteIn(field *schema.Field) model.Action {
	found := onDeleteClause.FindStringSubmatch(field.Tag.Get("gorm"))
	if found == nil {
		return ""
	}
	action, _ := oneOf("action", strings.Join(strings.Fields(strings.ReplaceAll(found[1], "_", "")), ""), deleteActions)
	return action
}

func cascadesUpdates(field *schema.Field) bool {
	settings := schema.ParseTagSetting(strings.ToUpper(field.TagSettings["CONSTRAINT"]), ",")
	return strings.TrimSpace(settings["ONUPDATE"]) == "CASCADE"
}

// declaredAction looks for the constraint of the foreign key that refers to a relation's
// owner: on the relation, else on the belongs-to over the same columns, else on the column.
// Where one of these places disagrees with itself, the action that keeps rows wins.
func declaredAction(rel relation, held *schema.Schema) constraint {
	if !rel.isReferredTo() {
		return constraint{}
	}
	var column []*schema.Field
	if rel.kind == model.ManyToMany {
		held = rel.JoinTable
	} else if len(rel.References) == 1 {
		column = append(column, rel.References[0].ForeignKey)
	}
	for _, fields := range [][]*schema.Field{{rel.field}, opposites(rel, held), column} {
		var found constraint
		for _, field := range fields {
			action := onDeleteIn(field)
			applies := action != "" && (rel.hasChildren() || slices.Contains(linkActions, action))
			if applies && (found.action == "" || found.action == model.Cascade) {
				found = constraint{action, field}
			}
		}
		if found.action != "" {
			return found
		}
	}
	return constraint{}
}

// opposites returns the fields of a child or join model that lead back to the relation's
// owner over the same columns. They may hold another struct for the owner's table, and
// GORM may have taken them for has-ones.
func opposites(rel relation, child *schema.Schema) (fields []*schema.Field) {
	parentKey := slices.DeleteFunc(slices.Clone(rel.References), func(part *schema.Reference) bool { return !part.OwnPrimaryKey })
	differs := func(back *schema.Reference) bool {
		from, to := back.ForeignKey, back.PrimaryKey
		if back.OwnPrimaryKey {
			from, to = to, from
		}
		return to == nil || !slices.ContainsFunc(parentKey, func(part *schema.Reference) bool {
			return part.ForeignKey.DBName == from.DBName && part.PrimaryKey.DBName == to.DBName
		})
	}
	for _, back := range slices.Concat(child.Relationships.BelongsTo, child.Relationships.HasOne) {
		sameKey := len(back.References) == len(parentKey) && !slices.ContainsFunc(back.References, differs)
		if sameKey && back != rel.Relationship && back.FieldSchema.Table == rel.Schema.Table {
			fields = append(fields, back.Field)
		}
	}
	return fields
}
