package models_test

import (
	"database/sql/driver"
	"reflect"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade"
)

// Lock is an optimistic lock that knows nothing of the plugin. It starts at one,
// and makes each UPDATE check and raise it, but not in the struct.
type Lock struct{ N int64 }

func (l Lock) Value() (driver.Value, error) { return l.N, nil }

func (l *Lock) Scan(src any) (err error) {
	l.N, err = strconv.ParseInt(textOf(src), 10, 64)
	return err
}

func (Lock) CreateClauses(field *schema.Field) []clause.Interface {
	return []clause.Interface{modifier(func(stmt *gorm.Statement) {
		for _, row := range nodesIn(stmt.ReflectValue) {
			field.ReflectValueOf(stmt.Context, row.Value).Set(reflect.ValueOf(Lock{1}))
		}
	})}
}

func (Lock) UpdateClauses(field *schema.Field) []clause.Interface {
	return []clause.Interface{modifier(func(stmt *gorm.Statement) {
		column := clause.Column{Name: field.DBName}
		if held, zero := field.ValueOf(stmt.Context, stmt.ReflectValue); !zero {
			stmt.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: column, Value: held}}})
		}
		assignments := assignmentsOf(stmt)
		assignments[field.DBName] = gorm.Expr("? + 1", column)
		stmt.Dest = assignments
	})}
}

// assignmentsOf turns an update into a map, where an expression fits.
func assignmentsOf(stmt *gorm.Statement) map[string]any {
	if assignments, ok := stmt.Dest.(map[string]any); ok {
		return assignments
	}
	assignments := map[string]any{}
	selected, restricted := stmt.SelectAndOmitColumns(false, true)
	for name, field := range stmt.Schema.FieldsByDBName {
		value, zero := field.ValueOf(stmt.Context, reflect.Indirect(reflect.ValueOf(stmt.Dest)))
		if chosen, named := selected[name]; chosen || !named && !restricted && !zero {
			assignments[name] = value
		}
	}
	return assignments
}

// A modifier is a clause that edits its statement and adds no SQL of its own.
type modifier func(*gorm.Statement)

func (modifier) Name() string                           { return "" }
func (modifier) Build(clause.Builder)                   {}
func (modifier) MergeClause(*clause.Clause)             {}
func (m modifier) ModifyStatement(stmt *gorm.Statement) { m(stmt) }

type locked struct {
	N       int
	Version Lock
}

func TestLockTypeRaisesChangedRowsOnly(t *testing.T) {
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[locked]) {
		v.unforeseeable = "version" // the field's own clause raises it
		v.save(sheet)
		requireCells(v, "n, version", "0|1")
		v.requireUnchanged(sheet)

		sheet.Fields.N = 1
		sheet.edit(func(i int, f *locked) { f.N = i % 2 })
		v.save(sheet)
		requireCells(v, "n, version", "0|1", "1|2")
		requireRows(t, v.DB, "SELECT n, version FROM sheets", "1|2")
		v.requireUnchanged(sheet)

		sheet.reload(v)
		sheet.edit(func(_ int, f *locked) { f.N = 2 })
		v.save(sheet)
		requireCells(v, "n, version", "2|2", "2|3")

		must(t, v.aggregate().Delete(sheet))
		assert.Zero(t, v.Count("cells"))
	})
}

func TestLockTypeRefusesAStaleRow(t *testing.T) {
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[locked]) {
		v.save(sheet)
		for _, overtake := range []string{"UPDATE sheets SET version = 2", "UPDATE cells SET version = 2"} {
			sheet.reload(v)
			v.SQL(overtake)
			sheet.Fields.N++
			sheet.edit(func(_ int, f *locked) { f.N++ })
			refused(t, v.DB, cascade.ErrConflict, func() *gorm.DB { return v.aggregate().Save(sheet) })
		}
	})
}
