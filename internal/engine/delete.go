package engine

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/collect"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/order"
	"github.com/gorm-cascade/cascade/internal/reconcile"
	"github.com/gorm-cascade/cascade/internal/roots"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Removal is the request of a Delete or a Restore.
type Removal struct {
	roots.Named
	Node *model.Node
	// ByTable says that, as in GORM, each table's own soft-delete field decides how its rows go.
	ByTable bool
	// Returning asks for the deleted roots.
	Returning bool
}

// Simple reports whether GORM's one statement does all that a delete needs.
func Simple(c *call.Call, req Removal) bool {
	t := req.Node.Table
	if !collect.NewDeletion(c, req.Node, req.ByTable).Alone() || c.Reports() {
		return false
	}
	hooked := c.RunsHooks() && t.HasDeleteHooks()
	versioned := t.Version != nil && (len(req.Values) > 0 || !req.Version.IsZero())
	return len(t.Key) == 0 || !hooked && !versioned && c.Tracker == nil && c.Fits(len(req.Values), t.Key) && !c.LimitsRoots()
}

// Explain gives the error of a Simple delete its place.
func Explain(node *model.Node, err error) error {
	return fault.During("deleting", node.Name+collect.Hint(node, node.Name), err)
}

// Delete deletes the roots and all that goes with them. It returns their number, and their
// structs if the request asks.
func Delete(c *call.Call, req Removal) (count int64, deleted []reflect.Value, err error) {
	t, deletion := req.Node.Table, collect.NewDeletion(c, req.Node, req.ByTable)
	rows, given, err := roots.Lock(c, req.Named, deletion.Columns(), c.Unscoped())
	if err != nil || len(rows) == 0 {
		return 0, nil, err
	}
	plan, err := deletion.Collect(rows, given, req.Returning || c.RunsHooks() && t.HasDeleteHooks())
	if err != nil {
		return 0, nil, err
	}
	for _, op := range plan.TopDown {
		for _, own := range op.Rows.Shown {
			c.Keep(op.Table, own)
		}
	}
	x := newRun(c)
	if err := x.beforeDeletes(plan.TopDown); err != nil {
		return 0, nil, err
	}
	if err := x.executeSets(plan.Ops); err != nil {
		return 0, nil, err
	}
	markDeleted(c, rows)
	return int64(len(rows)), eachStruct(plan.TopDown[0]), nil
}

func (x *run) executeSets(ops []*change.Op) error {
	waves, err := order.Sort(change.Set{Ops: ops, References: x.Tree.References, Storage: x.Storage}, nil)
	if err == nil {
		_, err = x.execute(waves, nil)
	}
	if err == nil {
		reconcile.Report(x.Call, x.done)
	}
	return err
}

// markDeleted tells the tracker of deleted roots, once the call has succeeded.
func markDeleted(c *call.Call, rows [][]value.Value) {
	if t := c.Tree.Root.Table; c.Remembers() {
		c.OnSuccess(func() {
			for _, row := range rows {
				c.Tracker.MarkDeleted(t, c.RootTable(), t.Key.KeyOf(row))
			}
		})
	}
}

// Restore revives the deleted roots and what was deleted with them, and returns the number of roots.
func Restore(c *call.Call, req Removal) (int64, error) {
	t := req.Node.Table
	if t.Soft == nil {
		return 0, fault.At(fault.ErrInvalidModel, t.Name, "the model has no soft-delete field, so there is nothing to restore from; add a gorm.DeletedAt")
	}
	rows, given, err := roots.Lock(c, req.Named, nil, true)
	if err != nil {
		return 0, err
	}
	rows = slices.DeleteFunc(rows, t.Live)
	ops, revived, err := collect.Restore(c, req.Node, rows)
	if err == nil {
		err = newRun(c).executeSets(ops)
	}
	if err != nil {
		return 0, err
	}
	for _, row := range rows {
		if own, ok := given.Get(t.Key.KeyOf(row)); ok && own.CanAddr() {
			reconcile.Restored(c, req.Node, own, revived.Has)
		}
	}
	return int64(len(rows)), nil
}
