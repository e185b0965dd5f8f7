package boundary

import (
	"database/sql/driver"
	"errors"
	"reflect"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// entity is all that is known of a model before a boundary is chosen.
type entity struct {
	table     *model.Table
	relations []relation
	positions []position
	invalid   error
}

// entity reads a model and its tags, once.
func (r *Resolver) entity(db *gorm.DB, s *schema.Schema) (*entity, error) {
	e := r.entities[s]
	if e == nil {
		e = &entity{table: r.table(db, s)}
		e.invalid = r.readFields(db, e)
		r.entities[s] = e
	}
	return e, e.invalid
}

// table reads what GORM knows of a model, once. Its cascade tags are added by entity.
func (r *Resolver) table(db *gorm.DB, s *schema.Schema) *model.Table {
	if r.tables[s] == nil {
		r.tables[s] = readTable(db, s)
	}
	return r.tables[s]
}

// readFields files each field under columns or relations, and checks that its tag suits it.
func (r *Resolver) readFields(db *gorm.DB, e *entity) error {
	s := e.table.Schema
	tags, err := readTags(s, r.rules)
	if err != nil {
		return err
	}
	for _, field := range s.Fields {
		if c := e.table.Column(field.DBName); c != nil && c.Field == field {
			err = e.readColumn(c, tags[field])
		} else {
			err = r.readRelation(db, e, field, tags[field])
		}
		if err != nil {
			return invalid(s, field, err)
		}
	}
	e.table.Stamped = e.table.Columns.Where(func(c *model.Column) bool {
		return c.DefaultValueInterface != nil || c == e.table.Version || c.IsClock() && !c.HasDefaultValue
	})
	return nil
}

func (e *entity) readColumn(c *model.Column, t tag) error {
	if _, valuer := reflect.New(c.IndirectFieldType).Interface().(driver.Valuer); c.Expression && !valuer && (c.PrimaryKey || t.has(tagKey)) {
		return errors.New("a key that renders itself as SQL cannot be matched with stored rows; implement driver.Valuer on its type")
	}
	if t.has(tagKey) {
		e.table.Natural = append(e.table.Natural, c)
	}
	if t.has(tagSecret) || !c.Readable {
		e.table.Secret = append(e.table.Secret, c)
	}
	if t.has(tagVersion) {
		if err := checkCounter(c, t, tagVersion); err != nil {
			return err
		}
		if e.table.Version != nil {
			return errors.New("the model already has its version in " + e.table.Version.Name + "; keep one")
		}
		e.table.Version = c
	}
	if t.has(tagPosition) {
		if err := e.addPosition(c, t); err != nil {
			return err
		}
	}
	return t.only("a column", tagKey, tagVersion, tagPosition, tagSecret)
}

// checkCounter checks a column whose numbers the plugin is to choose.
func checkCounter(c *model.Column, t tag, setting string) error {
	hasOtherRole := c.PrimaryKey || c.IsClock() || t.first(tagKey, tagVersion, tagPosition) != setting
	switch {
	case !c.IsInteger():
		return errors.New(setting + " needs a plain integer field; change its type")
	case hasOtherRole || !c.Updatable || !c.Readable:
		return errors.New(setting + " needs a readable, updatable column with no other role; add one")
	}
	return nil
}
