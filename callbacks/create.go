package callbacks

import (
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/engine"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/roots"
)

// planCreate handles Create, and the Save of a slice or of a struct without a key,
// which GORM sends down the same chain.
func planCreate(w *write) (job, error) {
	stmt, t := w.DB.Statement, w.Tree.Root.Table
	if w.intent == call.Sync {
		return planSync(w)
	}
	structs, ok := w.structs(stmt.Dest)
	if !ok || len(structs) == 0 {
		return planMaps(w)
	}
	if w.Mode == call.Disabled {
		return leaveToGORM, engine.FillForeignKeys(w.Call, structs)
	}
	if first := structs[0]; first.IsValid() && !first.CanAddr() {
		return job{}, fault.At(fault.ErrInvalidValue, t.Name, "%w", gorm.ErrInvalidValue)
	}

	req := roots.Request{Verb: roots.Create, Roots: structs, Listed: isList(stmt.Dest), OwnsInsert: true}
	if w.batch != nil {
		req.FirstIndex = w.batch.roots
	}
	if w.origin.save && len(t.Key) > 0 {
		req.Verb, req.IgnoreConflictClause = roots.Save, conflictIsSaves(stmt)
	}
	return saveJob(w, req)
}

// conflictIsSaves reports whether ON CONFLICT is the one that GORM's Save adds for a slice.
func conflictIsSaves(stmt *gorm.Statement) bool {
	return reflect.DeepEqual(stmt.Clauses["ON CONFLICT"].Expression, clause.OnConflict{UpdateAll: true})
}

// planSync handles Repository.Sync. It deletes by inference, so unlike Delete it needs
// a condition even under AllowGlobalUpdate.
func planSync(w *write) (job, error) {
	stmt, t := w.DB.Statement, w.Tree.Root.Table
	structs, ok := w.structs(stmt.Dest)
	switch limit, _ := stmt.Clauses["LIMIT"].Expression.(clause.Limit); {
	case !ok:
		return job{}, w.requireModel(stmt.Dest)
	case len(t.Key) == 0:
		return job{}, fault.NoPrimaryKey(t.Name)
	case !hasConditions(stmt):
		return job{}, fault.Unconditional(t.Name)
	case limit.Offset > 0 || limit.Limit != nil && *limit.Limit >= 0:
		return job{}, fault.At(fault.ErrInvalidValue, t.Name, "with Limit or Offset, which rows Sync deletes would depend on what else is stored; drop them, and pass the keys of the page")
	case !conflictIsSaves(stmt):
		return job{}, fault.At(fault.ErrInvalidValue, t.Name, `Sync matches roots by itself, and takes no OnConflict; tag the columns to match by with cascade:"key"`)
	}
	return saveJob(w, roots.Request{Verb: roots.Save, Sync: true, Roots: structs, Listed: true, OwnsInsert: true, IgnoreConflictClause: true})
}

// saveJob spreads a save over the chain.
func saveJob(w *write, req roots.Request) (job, error) {
	var (
		plan *engine.Save
		err  error
	)
	if req.Node, err = w.narrowed(); err != nil {
		return job{}, err
	}
	if err := w.requireWritable(req.Node, req.Node.Name, req.Roots, req.Verb == roots.Create); err != nil {
		return job{}, err
	}
	named := func(root reflect.Value) bool { return root.IsValid() && req.Node.HasKey(root) }
	stmt := w.DB.Statement
	planned := selectionOf(stmt)
	return job{
		byKey:       !req.Sync,
		insertsOnly: req.Verb == roots.Create || req.Verb == roots.Save && !req.Sync && !slices.ContainsFunc(req.Roots, named),
		before: func() (err error) {
			table := stmt.Table
			if plan, err = engine.Begin(w.Call, req); err == nil && stmt.Table != table && !w.job.insertsOnly {
				err = fault.At(fault.ErrInvalidValue, req.Node.Name, "a hook has changed the table to %s, after the stored rows were read from %s; name it with Table or in a scope", stmt.Table, table)
			}
			return err
		},
		send: func(stock func(*gorm.DB)) (int64, error) {
			// Another plugin's callback may have narrowed the call.
			if planned.changedIn(stmt) {
				if err := plan.Narrow(w.selection()); err != nil {
					return 0, err
				}
			}
			sentByGORM := false
			err := plan.Write(func() error {
				if !sentByGORM {
					sentByGORM = true
					stock(w.DB)
				}
				return w.DB.Error
			})
			if err != nil || sentByGORM {
				return w.DB.RowsAffected, err
			}
			saved := plan.Roots()
			return int64(len(saved)), w.refresh(saved, w.returning())
		},
		after: func() error { return plan.Finish() },
	}, nil
}
