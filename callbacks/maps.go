package callbacks

import (
	"reflect"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/reconcile"
	"github.com/gorm-cascade/cascade/internal/value"
)

// planMaps handles the Create of maps, which GORM inserts by itself.
func planMaps(w *write) (job, error) {
	root, given := w.Tree.Root, mapsIn(w.DB.Statement.Dest)
	if err := w.requireModel(w.DB.Statement.Dest); err != nil || w.Mode == call.Disabled {
		return leaveToGORM, err
	}
	checked := root.Columns.Where(func(c *model.Column) bool { return w.ChecksKey(root, c) })
	if len(checked) == 0 && !w.Audited {
		return leaveToGORM, nil
	}
	ops := make([]*change.Op, len(given))
	for i, row := range given {
		ops[i] = insertionOf(root.Table, row)
		for _, c := range ops[i].Columns {
			if !ops[i].After[c.Index].IsNull() && checked.Has(c) {
				return job{}, fault.At(fault.ErrInvalidValue, root.Name+"."+c.Name, "GORM inserts a map by itself, so the row that it points at cannot be checked; pass a struct of the model")
			}
		}
	}
	if !w.Audited || len(given) == 0 {
		return leaveToGORM, nil
	}
	if _, upserts := w.DB.Statement.Clauses["ON CONFLICT"]; upserts {
		return job{}, fault.At(fault.ErrInvalidValue, root.Name, "an upsert of maps does not say what it wrote, so OnChanges cannot be told; pass structs of the model, or use the Stock scope")
	}
	return job{rootsOnly: true, send: func(stock func(*gorm.DB)) (int64, error) {
		stock(w.DB)
		// GORM puts generated keys into the maps, or into further ones at the end of their list.
		returned := mapsIn(w.DB.Statement.Dest)
		for i, op := range ops {
			for _, c := range root.Key {
				if !op.Columns.Has(c) && len(returned) >= len(ops) {
					op.After[c.Index] = value.Of(returned[len(returned)-len(ops)+i][c.DBName])
				}
			}
			op.Root = root.Key.Pick(nil, op.After)
		}
		reconcile.Report(w.Call, ops)
		return w.DB.RowsAffected, nil
	}}, nil
}

func mapsIn(dest any) []map[string]any {
	if v := indirect(reflect.ValueOf(dest)); v.IsValid() {
		dest = v.Interface()
	}
	if row, ok := dest.(map[string]any); ok {
		return []map[string]any{row}
	}
	rows, _ := dest.([]map[string]any)
	return rows
}

func insertionOf(t *model.Table, row map[string]any) *change.Op {
	state := &change.State{After: make([]value.Value, len(t.Columns))}
	for _, c := range t.Columns {
		for _, name := range []string{c.Name, c.DBName} {
			if arg, given := row[name]; given {
				state.Columns, state.After[c.Index] = state.Columns.With(c), value.Of(arg)
			}
		}
	}
	return &change.Op{Form: &change.Form{Kind: change.Insert, Table: t}, Origin: change.Place(t.Name), State: state}
}
