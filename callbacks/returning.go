package callbacks

import (
	"reflect"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// returning returns the columns of the caller's RETURNING clause, or nil.
func (w *write) returning() model.Columns {
	returning, ok := w.DB.Statement.Clauses["RETURNING"].Expression.(clause.Returning)
	if !ok || w.Preview {
		return nil
	}
	t := w.Tree.Root.Table
	var columns model.Columns
	for _, column := range returning.Columns {
		if field := t.LookUpField(column.Name); field != nil && t.Column(field.DBName) != nil {
			columns = append(columns, t.Column(field.DBName))
		}
	}
	if columns == nil {
		return t.Readable.Where(func(c *model.Column) bool { return !c.IgnoreMigration })
	}
	return columns
}

// deliver does what RETURNING would, for roots that were written by statements of
// the plugin's own: the caller's structs get their rows' columns, and an empty
// slice gets the rows.
func (w *write) deliver(to any, rows []reflect.Value, columns model.Columns) {
	t, ctx := w.Tree.Root.Table, w.Context()
	structs, ok := w.structs(to)
	if !ok || len(rows) == 0 {
		return
	}
	if list := indirect(reflect.ValueOf(to)); len(structs) == 0 && list.CanSet() && list.Kind() == reflect.Slice {
		model.FillList(list, rows)
		return
	}
	byKey := map[value.Key]reflect.Value{}
	for _, row := range rows {
		byKey[t.Key.KeyIn(ctx, row)] = row
	}
	for _, v := range structs {
		if !v.CanAddr() {
			continue
		}
		row, found := byKey[t.Key.KeyIn(ctx, v)]
		if !isList(to) && !found {
			row, found = rows[0], true
		}
		if found {
			w.Keep(t, v)
			for _, c := range columns {
				c.Copy(v, row)
			}
		}
	}
}

func (w *write) refresh(roots []reflect.Value, columns model.Columns) error {
	t := w.Tree.Root.Table
	if columns != nil {
		for _, root := range roots {
			w.Keep(t, root)
		}
	}
	return fault.During("reading back", t.Name, w.Refresh(t, roots, columns))
}
