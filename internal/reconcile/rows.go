package reconcile

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/value"
)

// DropStaleTargets takes out of a root the targets whose foreign keys an update has changed.
func DropStaleTargets(c *call.Call, root reflect.Value) {
	for _, edge := range c.Tree.Root.BelongsTo {
		if graph.HoldsFormerTarget(c.Context(), edge, root, edge.Link.From.KeyIn(c.Context(), c.Original(root))) {
			edge.In(root).SetZero()
		}
	}
}

// Marked makes the structs of a soft delete show its marks.
func Marked(c *call.Call, op *change.Op) (err error) {
	if len(op.Rows.Each)+len(op.Rows.Shown) == 0 {
		return nil
	}
	t := op.Table
	marks := t.Soft.Marks(op.At)
	mark := func(row reflect.Value) {
		for i, mark := range marks {
			// A mark that is an SQL expression has no value to show.
			if err == nil && mark.Kind() < value.Opaque {
				err = t.Soft.Written[i].Write(c.Context(), row, mark)
			}
		}
	}
	for _, row := range op.Rows.Shown {
		mark(row)
	}
	for _, each := range op.Rows.Each {
		mark(each.Struct)
		each.After = t.Values(c.Context(), each.Struct)
	}
	return fault.During("marking", t.Name, err)
}

// Detached makes a struct show its row as a Detach leaves it.
func Detached(c *call.Call, op *change.Op, row reflect.Value) (err error) {
	t, ctx := op.Table, c.Context()
	for _, column := range t.Columns {
		var v value.Value
		switch {
		case err != nil:
			continue
		case op.Writes.Has(column):
			if op.ToDefault {
				v = value.Of(column.DefaultValueInterface)
			}
		case column == t.Version:
			v = value.OfInt(column.Read(ctx, row).Int() + 1)
		case op.Set[column.DBName] != nil:
			v = column.Clock(c.Now())
		default:
			continue
		}
		err = column.Write(ctx, row, v)
	}
	return fault.During("detaching", op.Origin.Path(), err)
}
