package callbacks

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/roots"
)

// planUpdate tells apart the calls that share GORM's update chain. A value that
// names its own rows is saved; anything else is an assignment to the rows that the
// model and the conditions name.
func planUpdate(w *write) (job, error) {
	stmt, t := w.DB.Statement, w.Tree.Root.Table
	if w.intent == call.Restore {
		return planRestore(w)
	}
	if w.origin.hidden && w.intent == call.AsCalled && !marksTellUpdate(stmt) {
		return job{}, w.hiddenOrigin()
	}
	if w.Mode == call.Disabled {
		return leaveToGORM, nil
	}
	structs, whole := w.structs(stmt.Dest)
	namesItsRows := whole && len(structs) > 0 && (isList(stmt.Dest) || t.HasKey(structs[0]) || w.intent == call.UpdateWhole) &&
		(sameValue(stmt.Model, stmt.Dest) || len(w.keyed(stmt.Model)) == 0 && !w.onlyLendsValues(structs[0]))
	if _, ownSet := stmt.Clauses["SET"]; ownSet || w.origin.columns || !namesItsRows {
		return planAssignment(w)
	}

	for i, root := range structs {
		structs[i] = addressable(root)
	}
	req := roots.Request{Verb: roots.Update, Roots: structs, Listed: isList(stmt.Dest)}
	switch {
	case w.origin.save && w.DropIn() && !slices.Contains(stmt.Selects, "*"):
		// After a Select, GORM's Save inserts nothing.
	case w.origin.save:
		req.Verb = roots.Save
	case w.intent == call.UpdateWhole, w.origin.hidden && slices.Contains(stmt.Selects, "*"):
		req.MustExist = true
	default:
		req.NonZero = !slices.Contains(stmt.Selects, "*")
	}
	return saveJob(w, req)
}

// onlyLendsValues reports whether the conditions alone name the rows, as they do to GORM:
// Select or Omit has left out the struct's key, and all else that belongs to its row.
func (w *write) onlyLendsValues(v reflect.Value) bool {
	node, err := w.narrowed()
	if err != nil || w.origin.save || isList(w.DB.Statement.Dest) || !w.Guarded() {
		return false
	}
	keyed := slices.ContainsFunc(node.Key, func(c *model.Column) bool { return !node.Choice(c).Excluded() })
	versioned := node.Version != nil && !node.Version.IsZero(v)
	return !keyed && !versioned && !model.Carries(node.Inside, v)
}
