// Package roots finds and locks the stored rows of a call's roots. It is the first part of
// matching: the call's conditions, its snapshots and its ON CONFLICT all bear on roots alone.
package roots

import (
	"reflect"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// lock is the one way to take the roots' lock, which keeps two calls on one aggregate from
// interleaving. It finds only rows that meet the call's conditions.
type lock struct {
	*call.Call
	strength string
	fetch    model.Columns
	unscoped bool
	// optional says that a row which can be read but not locked is taken all the same.
	optional bool
}

func saveLock(c *call.Call, fetch model.Columns) lock {
	return lock{Call: c, strength: c.Dialect.SaveLock, fetch: fetch, unscoped: c.Unscoped()}
}

func (l lock) query() store.Query {
	t := l.Tree.Root.Table
	return store.Query{Table: t, Fetch: l.fetch, Order: t.Key, Guarded: true, Unscoped: l.unscoped, Lock: l.Lock(l.strength)}
}

// all returns every root, once.
func (l lock) all() ([][]value.Value, error) {
	q := l.query()
	found, err := l.Rows(q)
	if err == nil && found.Len() == 0 && l.hidesRows() {
		err = l.lookBehind(q, func(q store.Query) (bool, error) {
			found, err = l.Rows(q)
			return found.Len() > 0, err
		})
	}
	// A join may return a root more than once.
	var distinct value.Index[struct{}]
	rows := make([][]value.Value, 0, found.Len())
	for i := range found.Len() {
		if distinct.Add(q.Table.Key.KeyOf(found.At(i)), struct{}{}) {
			rows = append(rows, found.At(i))
		}
	}
	return rows, fault.During("locking", q.Table.Name, err)
}

// byKey returns the row, or nil, of each of the structs.
func (l lock) byKey(structs []reflect.Value) ([][]value.Value, error) {
	q := l.query()
	if len(structs) == 1 {
		q.Order = nil
	}
	rows, lock := make([][]value.Value, len(structs)), q.Lock
	read := func(q store.Query) (bool, error) {
		var asked []int
		for i := range rows {
			if rows[i] == nil {
				asked = append(asked, i)
			}
		}
		q.Filter = store.Locking(q.Table.Key, asked, func(i int) []value.Value { return q.Table.Key.Read(l.Context(), nil, structs[i]) })
		found, err := l.Find(q)
		if q.Lock == lock || l.optional {
			for key, i := range asked {
				rows[i] = found.One(key)
			}
		}
		return found.Rows.Len() > 0, err
	}
	_, err := read(q)
	if err == nil && l.hidesRows() && slices.ContainsFunc(rows, func(row []value.Value) bool { return row == nil }) {
		err = l.lookBehind(q, read)
	}
	return rows, fault.During("locking", q.Table.Name, err)
}

func (l lock) hidesRows() bool { return l.Dialect.LockHidesRows != "" && !l.Preview }

// lookBehind tells roots that are not there from those that row-level security lets the role
// read but not lock.
func (l lock) lookBehind(q store.Query, read func(store.Query) (found bool, err error)) error {
	plain := q
	plain.Lock, plain.Where = "", []clause.Expression{clause.Expr{SQL: l.Dialect.LockHidesRows, Vars: []any{l.DB.Statement.Quote(l.RootTable())}}}
	found, err := read(plain)
	if err != nil || !found || l.optional {
		return err
	}
	// It may only have been inserted in between.
	if found, err = read(q); err != nil || found {
		return err
	}
	return fault.At(fault.ErrConflict, q.Table.Name, "the row can be read but not locked, as under a row-level security policy that allows no update; allow that, or save the children by themselves")
}

// Named is the roots of a delete or a restore: those among Values, if there are any, that meet
// the call's conditions.
type Named struct {
	// Values are the caller's structs. Each has a key.
	Values []reflect.Value
	// Version, unless it is zero, is the one that a struct without a key has.
	Version value.Value
}

// Lock fixes the set of roots before anything is written, because a condition may read the
// children. It also returns the caller's structs by stored key.
func Lock(c *call.Call, named Named, fetch model.Columns, unscoped bool) (rows [][]value.Value, given *value.Index[reflect.Value], err error) {
	t := c.Tree.Root.Table
	if len(t.Key) == 0 {
		return nil, nil, fault.NoPrimaryKey(t.Name)
	}
	if err := refuseUndone(c, named.Values); err != nil {
		return nil, nil, err
	}
	if fetch != nil && t.Version != nil {
		fetch = fetch.With(t.Version)
	}
	l := lock{Call: c, strength: c.Dialect.DeleteLock, fetch: fetch, unscoped: unscoped, optional: true}
	if len(named.Values) == 0 {
		rows, err = l.all()
	} else {
		rows, err = l.byKey(named.Values)
	}
	if err != nil {
		return nil, nil, err
	}
	given = &value.Index[reflect.Value]{}
	for i, row := range rows {
		if row == nil {
			continue
		}
		version := named.Version
		if len(named.Values) > 0 {
			if !given.Add(t.Key.KeyOf(row), named.Values[i]) {
				rows[i] = nil
			}
			if t.Version != nil && !t.Version.IsZero(named.Values[i]) {
				version = t.Version.Read(c.Context(), named.Values[i])
			}
		}
		if !version.IsZero() && version.Int() != row[t.Version.Index].Int() {
			return nil, nil, fault.Stale(t.Name+t.ShowIn(t.Key, row), version, row[t.Version.Index])
		}
	}
	rows = group.Where(rows, func(row []value.Value) bool { return row != nil })
	if len(named.Values) > 1 {
		slices.SortFunc(rows, func(a, b []value.Value) int { return value.CompareTuples(t.Key.Pick(nil, a), t.Key.Pick(nil, b)) })
	}
	return rows, given, nil
}
