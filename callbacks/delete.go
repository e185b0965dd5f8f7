package callbacks

import (
	"cmp"
	"errors"
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/engine"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/roots"
	"github.com/gorm-cascade/cascade/internal/value"
)

func planDelete(w *write) (job, error) {
	stmt := w.DB.Statement
	if w.Mode == call.Disabled {
		return leaveToGORM, nil
	}
	if err := w.requireModel(stmt.Dest); err != nil {
		return job{}, err
	}
	req, err := w.removal(stmt.Dest)
	if err != nil {
		return job{}, err
	}
	if models := w.keyed(stmt.Model); len(models) > 0 && !sameValue(stmt.Model, stmt.Dest) {
		// As in GORM, a root has to be named by both.
		var named value.Index[struct{}]
		for _, m := range models {
			named.Put(req.Node.Key.KeyIn(w.Context(), m), struct{}{})
		}
		req.Values = slices.DeleteFunc(req.Values, func(v reflect.Value) bool { return !named.Has(req.Node.Key.KeyIn(w.Context(), v)) })
		if len(req.Values) == 0 {
			return nothingToDo, nil
		}
	}
	if engine.Simple(w.Call, req) {
		return job{rootsOnly: true, send: func(stock func(*gorm.DB)) (int64, error) {
			w.keepAll(w.DB.Statement.Dest)
			stock(w.DB)
			if w.DB.Error == nil || errors.Is(w.DB.Error, gorm.ErrMissingWhereClause) {
				return w.DB.RowsAffected, nil
			}
			return 0, engine.Explain(req.Node, w.DB.Error)
		}}, nil
	}

	if w.origin.hidden && len(req.Values) == 0 {
		// Association mode deletes by condition too, and means no cascade.
		return job{}, w.hiddenOrigin()
	}

	// The roots' hooks run with the children's, on the rows that are found.
	planned := selectionOf(stmt)
	return job{byKey: len(req.Values) > 0, before: skip, after: skip, send: func(func(*gorm.DB)) (_ int64, err error) {
		// Another plugin's callback may have narrowed the call.
		if planned.changedIn(stmt) {
			req.Node, req.ByTable, err = w.removed()
		}
		if err = cmp.Or(err, w.requireRoots(req)); err != nil {
			return 0, err
		}
		columns, omits := w.returning(), stmt.Omits
		req.Returning = columns != nil
		count, deleted, err := engine.Delete(w.Call, req)
		if err == nil && !slices.Equal(omits, stmt.Omits) {
			err = fault.At(fault.ErrInvalidValue, req.Node.Name, "a hook has changed Omit, after the rows to delete were found; put it on the call")
		}
		if err == nil && req.Returning {
			w.deliver(w.DB.Statement.Dest, deleted, columns)
		}
		return count, err
	}}, nil
}

func planRestore(w *write) (job, error) {
	req, err := w.removal(w.DB.Statement.Model)
	if err != nil {
		return job{}, err
	}
	if w.Mode == call.Disabled {
		req.Node = req.Node.Alone()
	}
	return job{byKey: len(req.Values) > 0, before: skip, after: skip, send: func(func(*gorm.DB)) (int64, error) {
		if err := w.requireRoots(req); err != nil {
			return 0, err
		}
		return engine.Restore(w.Call, req)
	}}, nil
}

func (w *write) requireRoots(req engine.Removal) error {
	if len(req.Values) > 0 {
		return nil
	}
	return requireConditions(w.DB)
}

// removal reads the roots of a Delete or a Restore.
func (w *write) removal(given any) (engine.Removal, error) {
	root := w.Tree.Root
	req := engine.Removal{Named: roots.Named{Values: w.keyed(given), Version: w.versionIn(given, w.DB.Statement.Model)}}
	if all, _ := w.structs(given); len(req.Values) == 0 {
		req.Values = w.keyed(w.DB.Statement.Model)
	} else if len(all) > len(req.Values) {
		return req, fault.At(fault.ErrInvalidValue, root.Name, "%d of the slice's %d elements are nil or have no %s, and so name no row; remove them", len(all)-len(req.Values), len(all), root.Key)
	}

	var err error
	req.Node, req.ByTable, err = w.removed()
	return req, err
}

// removed returns what Select and Omit leave of the boundary, and whether GORM's reading of them applies.
func (w *write) removed() (_ *model.Node, byTable bool, _ error) {
	selects, omits := w.selection()
	node, err := narrow.ForDelete(w.Tree.Root, selects, omits)
	if err != nil || !w.InsertTargets || w.intent == call.Restore {
		return node, false, err
	}
	named, err := narrow.AsNamed(w.Tree.Root, selects, omits)
	return cmp.Or(named, node), named != nil, err
}
