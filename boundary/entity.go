package boundary

import (
	"database/sql/driver"
	"errors"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// entity is all that is known of a model before a boundary is chosen.
type entity struct {
	table     *model.Table
	relations []relation
}

// relation is a field that holds other models. Arrays have no Relationship.
type relation struct {
	*schema.Relationship
	field *schema.Field
	kind  model.Kind
	tag   tag
}

func readEntity(db *gorm.DB, s *schema.Schema, rules []model.Rule) (*entity, error) {
	tags, err := readTags(s, rules)
	if err != nil {
		return nil, err
	}
	e := &entity{table: readTable(db, s)}
	for _, field := range s.Fields {
		if err := e.readField(field, tags[field]); err != nil {
			return nil, invalid(s, field, err)
		}
	}
	e.table.Stamped = e.table.Columns.Where(func(c *model.Column) bool {
		automatic := c.AutoCreateTime > 0 || c.AutoUpdateTime > 0
		return c.DefaultValueInterface != nil || c == e.table.Version || automatic && !c.HasDefaultValue
	})
	return e, nil
}

// readField files a field under columns or relations, and checks that its tag
// suits it.
func (e *entity) readField(field *schema.Field, t tag) error {
	if c := e.table.Column(field.DBName); c != nil && c.Field == field {
		return e.readColumn(c, t)
	}
	r := relation{Relationship: relationshipOf(e.table.Schema, field), field: field, tag: t}
	var allowed []string
	switch {
	case r.Relationship == nil && t.has(tagArray):
		if field.IndirectFieldType.Kind() != reflect.Slice || structType(field.FieldType) == nil {
			return errors.New("array needs a slice of models; change the field's type")
		}
		r.kind, allowed = model.Array, []string{tagArray, tagInclude, tagBreak, tagBreakThen}
	case r.Relationship == nil:
		return t.only("a field that GORM ignores", tagArray)
	case r.Type == schema.BelongsTo:
		r.kind, allowed = model.BelongsTo, []string{tagInclude, tagBreak}
		if t.has(tagInclude) {
			allowed = append(allowed, tagBreakThen)
		}
	case r.Type == schema.Many2Many:
		r.kind, allowed = model.ManyToMany, []string{tagInclude, tagBreak, tagBreakThen, tagOnDelete}
	case r.Type == schema.HasOne:
		r.kind, allowed = model.HasOne, []string{tagBreak, tagBreakThen, tagOnDelete, tagOrphan}
	default:
		r.kind, allowed = model.HasMany, []string{tagBreak, tagBreakThen, tagOnDelete, tagOrphan}
	}
	e.relations = append(e.relations, r)
	return t.only("this "+r.kind.String()+" relation", allowed...)
}

func (e *entity) readColumn(c *model.Column, t tag) error {
	if _, valuer := reflect.New(c.IndirectFieldType).Interface().(driver.Valuer); c.Expression && !valuer && (c.PrimaryKey || t.has(tagKey)) {
		return errors.New("a key that renders itself as SQL cannot be matched with stored rows; implement driver.Valuer on its type")
	}
	if t.has(tagKey) {
		e.table.Natural = append(e.table.Natural, c)
	}
	if t.has(tagVersion) {
		switch {
		case c.Plain != value.Int && c.Plain != value.Uint:
			return errors.New("version needs a plain integer field; change its type")
		case c.PrimaryKey || t.has(tagKey) || !c.Updatable || !c.Readable || c.AutoUpdateTime > 0 || c.AutoCreateTime > 0:
			return errors.New("version needs a readable, updatable column with no other role; add one")
		case e.table.Version != nil:
			return errors.New("the model already has its version in " + e.table.Version.Name + "; keep one")
		}
		e.table.Version = c
	}
	return t.only("a column", tagKey, tagVersion)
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
