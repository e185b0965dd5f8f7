package remove

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Request names the roots of a Delete or a Restore: those among Values, if there
// are any, that meet the call's conditions.
type Request struct {
	Node *model.Node
	// Values are the caller's structs. Each has a key.
	Values []reflect.Value
	// Returning asks for the deleted roots.
	Returning bool
}

// Result is the outcome of a Delete.
type Result struct {
	Count int64
	Roots []reflect.Value // if Request.Returning
}

func isSoft(c *call.Call) bool { return c.Tree.Root.Soft != nil && !c.Unscoped() }

// Simple reports whether GORM's one statement does all that the request needs.
func Simple(c *call.Call, req Request) bool {
	r, t := New(c, isSoft(c)), req.Node.Table
	if len(r.dependencies(req.Node)) > 0 || c.Reports() {
		return false
	}
	return len(t.Key) == 0 || !r.runsHooks(t) && c.Tracker == nil && c.Fits(len(req.Values), t.Key) && !c.LimitsRoots() &&
		(t.Version == nil || len(req.Values) == 0)
}

// Delete deletes the roots and all that goes with them.
func Delete(c *call.Call, req Request) (Result, error) {
	r, t := New(c, isSoft(c)), req.Node.Table
	root := &step{Rows: Rows{Node: req.Node, Place: t.Name, Identity: t.Key}, action: model.Cascade, site: c.RootSite()}
	fetch := r.keyedColumns(root, r.dependencies(req.Node))
	rows, given, err := lockRoots(c, req, fetch, c.Unscoped())
	if err != nil || len(rows) == 0 {
		return Result{}, err
	}

	root.Known, root.Filter = rows, store.Filter{Columns: t.Key}
	r.loaded = map[*model.Edge]*loadedChildren{}
	var own []reflect.Value
	seen := map[model.Address]bool{}
	for _, row := range rows {
		root.Filter.Keys.Add(t.Key.Pick(nil, row)...)
		if v, ok := given.Get(t.Key.KeyOf(row)); ok {
			r.noteLoaded(req.Node, v, seen)
			if v.CanAddr() {
				c.Keep(t, v)
				own = append(own, v)
			}
		}
	}
	if req.Returning || r.runsHooks(t) {
		root.given = given
	}
	keys := root.Filter.Keys
	r.level = []*step{root}
	if err := r.Collect(); err != nil {
		return Result{}, err
	}
	if err := r.Execute(); err != nil {
		return Result{}, err
	}
	return Result{Count: int64(keys.Len()), Roots: root.structs}, r.noteDeleted(t, keys, own)
}

// noteDeleted tells the caller's structs and the tracker of the delete.
func (r *Removal) noteDeleted(t *model.Table, keys value.Tuples, own []reflect.Value) error {
	if r.soft && len(own) > 0 {
		marks := t.Soft.Marks(r.clock.at)
		for _, v := range own {
			if err := r.mark(t, v, marks); err != nil {
				return err
			}
		}
	}
	if r.Tracker != nil {
		r.OnSuccess(func() {
			for i := range keys.Len() {
				r.Tracker.MarkDeleted(t, r.RootTable(), value.KeyOf(keys.At(i)))
			}
		})
	}
	return nil
}

// lockRoots fixes the set of roots before anything is written, because a condition
// may read the children. It also returns the caller's structs by stored key.
func lockRoots(c *call.Call, req Request, fetch model.Columns, unscoped bool) ([][]value.Value, *value.Index[reflect.Value], error) {
	t, ctx := req.Node.Table, c.Context()
	if len(t.Key) == 0 {
		return nil, nil, fault.NoPrimaryKey(t.Name)
	}
	q := store.Query{Table: t, Fetch: fetch, Order: t.Key, Unscoped: unscoped, Guarded: true, Lock: c.Lock(c.Dialect.DeleteLock)}
	if q.Fetch != nil {
		q.Fetch = q.Fetch.With(softColumns(t)...)
		if t.Version != nil {
			q.Fetch = q.Fetch.With(t.Version)
		}
	}

	var (
		found  value.Tuples
		groups store.Groups
		err    error
		values = slices.Clone(req.Values)
	)
	if len(values) == 0 {
		found, err = c.Rows(q)
	} else {
		q.Filter = store.Locking(t.Key, values, func(v reflect.Value) []value.Value { return t.Key.Read(ctx, nil, v) })
		found, groups, err = c.Group(q)
	}
	if err != nil {
		return nil, nil, fault.During("locking", t.Name, err)
	}

	given := &value.Index[reflect.Value]{}
	for i, group := range groups {
		if len(group) == 0 {
			continue
		}
		row := found.At(int(group[0]))
		given.Put(t.Key.KeyOf(row), values[i])
		if t.Version != nil && !t.Version.IsZero(values[i]) {
			if has := t.Version.Read(ctx, values[i]); has != row[t.Version.Index] {
				return nil, nil, fault.Stale(t.Name+value.Format(t.Key.Pick(nil, row)), has, row[t.Version.Index])
			}
		}
	}

	// A join may return a root more than once.
	var distinct value.Index[struct{}]
	rows := make([][]value.Value, 0, found.Len())
	for i := range found.Len() {
		if distinct.Add(t.Key.KeyOf(found.At(i)), struct{}{}) {
			rows = append(rows, found.At(i))
		}
	}
	return rows, given, nil
}
