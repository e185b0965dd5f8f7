package engine

import (
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/reconcile"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// This file has what surrounds the operations on sets of rows: their hooks, and their structs.

func eachStruct(op *change.Op) []reflect.Value {
	return group.Map(op.Rows.Each, func(each *change.Op) reflect.Value { return each.Struct })
}

func (x *run) siteFor(op *change.Op) *call.Site {
	site := x.RootSite()
	if !op.Own {
		site = x.NewSite(op.Table, x.Unscoped())
	}
	if x.sites == nil {
		x.sites = map[*change.Op]*call.Site{}
	}
	x.sites[op] = site
	return site
}

// beforeDeletes runs the Before hooks, parents first, while all rows are still there.
func (x *run) beforeDeletes(topDown []*change.Op) error {
	for _, op := range topDown {
		if !x.RunsHooks() || !op.Table.HasDeleteHooks() {
			continue
		}
		added, err := x.siteFor(op).BeforeDelete(eachStruct(op), func(int) string { return op.Origin.Path() })
		if err == nil {
			err = x.requireConditions(op.Origin.Path(), op.Table, op.Key, eachStruct(op), added)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// requireConditions refuses the call if a row does not meet the conditions that its hook added,
// with which GORM would have spared it.
func (x *run) requireConditions(place string, t *model.Table, key model.Columns, rows []reflect.Value, added map[int][]clause.Expression) error {
	for left := slices.Sorted(maps.Keys(added)); len(left) > 0; {
		q := store.Query{Table: t, Filter: store.Filter{Columns: key}, Fetch: key, Where: added[left[0]], Unscoped: true}
		// Rows with the same condition share a statement.
		for alike := true; alike; alike = len(left) > 0 && reflect.DeepEqual(added[left[0]], q.Where) {
			q.Keys.Add(key.Read(x.Context(), nil, rows[left[0]])...)
			left = left[1:]
		}
		found, err := x.Find(q)
		if err != nil {
			return fault.During("reading", place, err)
		}
		if at := found.Missing(); at >= 0 {
			return fault.At(fault.ErrConflict, place, "the row with the key %s does not meet the condition that its hook added, so nothing is written; check that condition", t.Show(key, q.Keys.At(at)))
		}
	}
	return nil
}

// beforeDetach decides what else a Detach sets, and runs the hooks of its rows.
func (x *run) beforeDetach(op *change.Op) error {
	t, ctx := op.Table, x.Context()
	op.Set = map[string]any{}
	if x.Touches() {
		for _, c := range t.Touched {
			op.Set[c.DBName] = c.Clock(x.Now()).Driver()
		}
	}
	if t.Version != nil {
		op.Set[t.Version.DBName] = store.Increment(t.Version)
	}
	for _, row := range op.Rows.Shown {
		x.Keep(t, row)
		if err := reconcile.Detached(x.Call, op, row); err != nil {
			return err
		}
	}
	if len(op.Rows.Each) == 0 {
		return nil
	}
	if err := x.flush(); err != nil {
		return err
	}

	var site *call.Site
	if x.RunsHooks() && t.HasUpdateHooks() {
		site = x.siteFor(op)
	}
	others := t.Columns.Where(func(c *model.Column) bool {
		return c.Updatable && !op.Key.Has(c) && !op.Writes.Has(c) && c != t.Version && !t.Touched.Has(c)
	})
	priors, added := make([]reflect.Value, len(op.Rows.Each)), map[int][]clause.Expression{}
	for i, each := range op.Rows.Each {
		each.Before, priors[i] = t.Values(ctx, each.Struct), t.New()
		priors[i].Set(each.Struct)
		if err := reconcile.Detached(x.Call, op, each.Struct); err != nil {
			return err
		}
		if site == nil {
			continue
		}
		amendment, err := site.BeforeUpdate(each.Struct, priors[i], true, op.Origin.Path)
		if err != nil {
			return err
		}
		each.Columns = x.Comparer().Changed(others, each.Before, each.Struct)
		if amendment.Where != nil {
			added[i] = amendment.Where
		}
	}
	return x.requireConditions(op.Origin.Path(), t, op.Key, priors, added)
}

// afterSet shows an operation's outcome in its structs, and runs their After hooks.
func (x *run) afterSet(op *change.Op) (err error) {
	event := call.AfterDelete
	switch op.Kind {
	case change.SoftDelete:
		err = reconcile.Marked(x.Call, op)
	case change.Detach:
		event = call.AfterUpdate
		x.afterDetach(op)
	}
	if site := x.sites[op]; err == nil && site != nil {
		return site.Run(event, eachStruct(op), func(int) string { return op.Origin.Path() })
	}
	return err
}

func (x *run) afterDetach(op *change.Op) {
	t := op.Table
	for _, each := range op.Rows.Each {
		each.After, each.Columns = t.Values(x.Context(), each.Struct), x.Comparer().Changed(t.Columns, each.Before, each.Struct)
		for _, c := range op.Writes {
			if !op.ToDefault {
				each.After[c.Index] = value.Value{}
			}
		}
	}
}
