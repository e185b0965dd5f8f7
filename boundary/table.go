package boundary

import (
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/migrator"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
)

func readTable(db *gorm.DB, s *schema.Schema) *model.Table {
	t := &model.Table{Schema: s, Quoted: db.Statement.Quote(s.Table)}
	for i, name := range s.DBNames {
		field := s.FieldsByDBName[name]
		c := model.NewColumn(t, field, i, dialect.Of(db).Declared(sqlType(db, field)))
		c.Quoted, t.Columns = db.Statement.Quote(name), append(t.Columns, c)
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
	t.Embedded = embeddedPointers(s)
	readIndexes(t, dialect.Of(db))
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
	// GORM writes to a foreign key's field when it parses the parent, perhaps right now,
	// and some dialectors fill in defaults on the field that they are given.
	field.Schema.Relationships.Mux.RLock()
	scratch := *field
	field.Schema.Relationships.Mux.RUnlock()
	if typed, ok := reflect.New(field.IndirectFieldType).Interface().(migrator.GormDataTypeInterface); ok {
		if name := typed.GormDBDataType(db, &scratch); name != "" {
			return name
		}
	}
	return db.DataTypeOf(&scratch)
}
