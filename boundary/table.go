package boundary

import (
	"database/sql/driver"
	"errors"
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/migrator"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/dialect"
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

func readTable(db *gorm.DB, s *schema.Schema) *model.Table {
	t := &model.Table{Schema: s}
	for i, name := range s.DBNames {
		field := s.FieldsByDBName[name]
		t.Columns = append(t.Columns, model.NewColumn(field, i, dialect.Of(db).Declared(sqlType(db, field))))
	}
	for _, field := range s.PrimaryFields {
		t.Key = t.Key.With(t.Column(field.DBName))
	}
	if len(t.Key) > 0 {
		t.Identity = &model.Identity{Columns: t.Key}
	}
	t.Readable = t.Columns.Where(func(c *model.Column) bool { return c.Readable || c.PrimaryKey })
	t.Touched = t.Columns.Where(func(c *model.Column) bool { return c.AutoUpdateTime > 0 && c.Updatable })
	t.Generated = t.Columns.Where(func(c *model.Column) bool { return c.HasDefaultValue && c.DefaultValueInterface == nil })
	t.Uniques, t.Embedded = uniques(t), embeddedPointers(s)
	for _, path := range t.Embedded {
		together := t.Columns.Where(func(c *model.Column) bool { return len(c.Path) > len(path) && slices.Equal(c.Path[:len(path)], path) })
		for _, c := range together {
			c.Together = together
		}
	}
	t.Soft = readSoftDelete(db, t)
	for _, c := range t.Columns {
		_, addsClauses := reflect.New(c.IndirectFieldType).Interface().(schema.UpdateClausesInterface)
		c.Managed = addsClauses && (t.Soft == nil || !t.Soft.Written.Has(c))
	}
	return t
}

func embeddedPointers(s *schema.Schema) (paths []model.Path) {
	for _, field := range s.Fields {
		path := model.PathOf(field)
		for i, step := range path {
			if step < 0 && !slices.ContainsFunc(paths, func(p model.Path) bool { return slices.Equal(p, path[:i+1]) }) {
				paths = append(paths, path[:i+1])
			}
		}
	}
	return paths
}

func sqlType(db *gorm.DB, field *schema.Field) string {
	// Some dialectors fill in defaults on the field they are given.
	scratch := *field
	if typed, ok := reflect.New(field.IndirectFieldType).Interface().(migrator.GormDataTypeInterface); ok {
		if name := typed.GormDBDataType(db, &scratch); name != "" {
			return name
		}
	}
	return db.DataTypeOf(&scratch)
}

// uniques reads the unique indexes from the tags itself, because
// Schema.ParseIndexes writes to fields that other goroutines are reading.
func uniques(t *model.Table) []model.Columns {
	var (
		sets   []model.Columns
		names  []string
		unique = map[string]bool{}
		named  = map[string]model.Columns{}
	)
	for _, c := range t.Columns {
		if c.Unique {
			sets = append(sets, model.Columns{c})
		}
		for setting := range strings.SplitSeq(c.Tag.Get("gorm"), ";") {
			kind, argument, _ := strings.Cut(strings.ToLower(strings.TrimSpace(setting)), ":")
			if kind != "index" && kind != "uniqueindex" {
				continue
			}
			name, rest, _ := strings.Cut(argument, ",")
			options := schema.ParseTagSetting(rest, ",")
			if name == "" {
				if name = "," + options["COMPOSITE"]; name == "," {
					name = ":" + c.DBName
				}
			}
			if named[name] == nil {
				names = append(names, name)
			}
			named[name] = named[name].With(c)
			unique[name] = unique[name] || kind == "uniqueindex" || options["UNIQUE"] != "" || options["CLASS"] == "unique"
		}
	}
	for _, name := range names {
		if unique[name] {
			sets = append(sets, named[name])
		}
	}
	return sets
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
