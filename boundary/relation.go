package boundary

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// relation is a field that holds other models. Arrays have no Relationship.
type relation struct {
	*schema.Relationship
	field *schema.Field
	tag   tag
	// kind is what the relation is, which is not always the Type that GORM gave it.
	kind model.Kind
	// disguise says why a has-one or has-many of GORM's does not own its rows, or is "".
	disguise string
	order    []model.Sort
}

var kinds = map[schema.RelationshipType]model.Kind{
	schema.HasOne: model.HasOne, schema.HasMany: model.HasMany,
	schema.Many2Many: model.ManyToMany, schema.BelongsTo: model.BelongsTo,
}

// hasChildren reports whether the relation is a has-one or a has-many.
func (rel relation) hasChildren() bool { return rel.kind == model.HasOne || rel.kind == model.HasMany }

// isReferredTo reports whether the relation's rows, children or join rows, hold its foreign key.
func (rel relation) isReferredTo() bool { return rel.hasChildren() || rel.kind == model.ManyToMany }

// isList reports whether the relation has rows that can be kept in an order.
func (rel relation) isList() bool { return rel.kind == model.HasMany || rel.kind == model.ManyToMany }

// readRelation adds a field that is no column to e, unless GORM and its tag both ignore it.
func (r *Resolver) readRelation(db *gorm.DB, e *entity, field *schema.Field, t tag) error {
	rel := relation{Relationship: relationshipOf(e.table.Schema, field), field: field, tag: t}
	switch {
	case rel.Relationship != nil:
		if err := r.interpret(db, e.table, &rel); err != nil {
			return err
		}
	case !t.has(tagArray):
		return t.only("a field that GORM ignores", tagArray)
	case field.IndirectFieldType.Kind() != reflect.Slice || structType(field.FieldType) == nil:
		return errors.New("array needs a slice of models; change the field's type")
	default:
		rel.kind = model.Array
	}
	e.relations = append(e.relations, rel)
	return rel.checkTag()
}

// interpret settles the kind and the order of a relation that GORM knows.
func (r *Resolver) interpret(db *gorm.DB, owner *model.Table, rel *relation) error {
	s, err := heldSchema(db, *rel)
	if err != nil {
		return err
	}
	rel.kind = kinds[rel.Type]
	// A rule for the children's fate says that they are children, whatever they look like.
	if rel.hasChildren() && !rel.tag.has(tagOnDelete) && (!rel.tag.has(tagOrphan) || rel.tag.has(tagOwn)) {
		parent, _ := referencesOf(*rel, owner, r.table(db, s), nil)
		rel.unmask(parent)
	}
	if rel.kind == model.BelongsTo && rel.tag.has(tagOwn) {
		rel.kind = model.Owned
	}
	if rel.isList() && rel.tag.has(tagOrder) {
		rel.order, err = readOrder(r.table(db, s), rel.tag.argument(tagOrder))
	}
	return err
}

// checkTag refuses settings that do not suit the relation, or each other.
func (rel relation) checkTag() error {
	if err := rel.tag.only("this "+rel.kind.String()+" relation", rel.settings()...); err != nil {
		return err
	}
	if rel.tag.has(tagOwn) && rel.tag.holds(tagBreak, "") {
		return errors.New("own puts the relation inside and break takes it out of every boundary; remove one, or name the boundaries of break")
	}
	orphans := orphanActions
	switch rel.kind {
	case model.ManyToMany:
		orphans = []model.Action{model.Delete, model.Keep}
	case model.Owned:
		orphans = []model.Action{model.Delete, model.Keep, model.Restrict}
	}
	if orphan := rel.tag.action(tagOrphan); orphan != "" && !slices.Contains(orphans, orphan) {
		return fmt.Errorf("orphan:%s has no meaning on this %s relation; use one of: %s", orphan, rel.kind, list(orphans))
	}
	return nil
}

// settings returns those that the relation's tag may have.
func (rel relation) settings() []string {
	var allowed []string
	switch rel.kind {
	case model.Array:
		return []string{tagArray, tagInclude, tagBreak, tagBreakThen}
	case model.ManyToMany:
		return []string{tagInclude, tagBreak, tagBreakThen, tagOnDelete, tagOrphan, tagOrder}
	case model.Owned:
		return []string{tagOwn, tagBreak, tagBreakThen, tagOrphan}
	case model.BelongsTo:
		allowed = []string{tagInclude, tagBreak, tagOwn}
		if rel.tag.has(tagInclude) || rel.disguise != "" {
			allowed = append(allowed, tagBreakThen)
		}
		return allowed
	case model.HasMany:
		allowed = []string{tagOrder}
	}
	if rel.disguise != "" {
		allowed = append(allowed, tagInclude)
	}
	return append([]string{tagBreak, tagBreakThen, tagOnDelete, tagOrphan, tagOwn}, allowed...)
}

// relationshipOf avoids Relationships.Relations, which holds back-references and
// only one of two relations that are embedded under the same name.
func relationshipOf(s *schema.Schema, field *schema.Field) *schema.Relationship {
	shadowed := slices.ContainsFunc(s.Fields, func(other *schema.Field) bool {
		return fieldName(other) == fieldName(field) && len(other.BindNames) < len(field.BindNames)
	})
	if shadowed {
		return nil
	}
	all := &s.Relationships
	for _, r := range slices.Concat(all.HasOne, all.HasMany, all.Many2Many, all.BelongsTo) {
		if r.Field == field {
			return r
		}
	}
	return nil
}

// heldSchema asks GORM again rather than use Relationship.FieldSchema, which
// another goroutine may still be filling in.
func heldSchema(db *gorm.DB, rel relation) (*schema.Schema, error) {
	stmt := gorm.Statement{DB: db}
	err := stmt.Parse(reflect.New(structType(rel.field.FieldType)).Interface())
	return stmt.Schema, err
}
