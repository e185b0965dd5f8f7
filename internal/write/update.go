package write

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// target returns the operation whose State says what a row holds now.
func target(op *change.Op) *change.Op {
	if op.Of != nil && op.Of.State != nil {
		return op.Of
	}
	return op
}

// asHeld selects the rows of operations by what they hold now in some columns.
func asHeld(columns model.Columns, ops []*change.Op) store.Filter {
	return store.Filter{Columns: columns, Keys: store.KeysOf(ops, func(op *change.Op) []value.Value { return columns.Pick(nil, target(op).Held) })}
}

// byGuards splits operations by whether their guards still hold. A row whose guard has been
// vacated was checked then, and is locked since.
func byGuards(b *change.Batch, each func(ops []*change.Op, guards model.Columns) job) []job {
	unguarded := func(op *change.Op) bool { return target(op).Vacated.Overlaps(b.Guards) }
	return group.Map(group.By(b.Ops, unguarded), func(ops []*change.Op) job {
		if unguarded(ops[0]) {
			return each(ops, nil)
		}
		return each(ops, b.Guards)
	})
}

func (w Writer) updates(b *change.Batch) (jobs []job, err error) {
	jobs = byGuards(b, func(ops []*change.Op, guards model.Columns) job {
		edits := &store.Edits{Table: b.Table, Key: b.Key, Guards: guards, Unscoped: b.Unscoped, Where: b.Where, OwnStatement: b.Own, Rows: make([]store.Edit, len(ops))}
		match := slices.Concat(b.Key, guards)
		values := make([]value.Value, 0, len(ops)*len(match))
		for i, op := range ops {
			values = match.Pick(values, op.Held)
			edits.Rows[i] = store.Edit{Row: op.Struct, Columns: op.Columns, Match: slices.Clip(values[i*len(match):])}
			if op.Vacated != nil && err == nil {
				edits.Rows[i].Columns = op.Columns.With(op.Vacated...)
				edits.Rows[i].Row, err = w.unvacated(op)
			}
		}
		return job{edits, b, func(affected int64) error { return w.updated(b, ops, guards, affected) }}
	})
	return jobs, err
}

// unvacated returns a struct that also has the stored values of the vacated columns that the
// update does not change. The caller's may never have held them.
func (w Writer) unvacated(op *change.Op) (reflect.Value, error) {
	row := op.Struct
	for _, c := range op.Vacated {
		if op.Columns.Has(c) || c.Read(w.Context(), row) == op.Before[c.Index] {
			continue
		}
		copied := op.Table.New()
		copied.Set(row)
		row = copied
		c.Reach(row).SetZero()
		if err := c.Write(w.Context(), row, op.Before[c.Index]); err != nil {
			return row, err
		}
	}
	return row, nil
}

// assign gives all rows the values of the Form.
func (w Writer) assign(b *change.Batch) job {
	a := &store.Assignment{Table: b.Table, Filter: asHeld(b.Key, b.Ops), Set: b.Set, Unscoped: b.Unscoped, Rows: structsOf(b.Ops), OwnStatement: b.Own}
	return job{a, b, func(affected int64) error { return w.updated(b, b.Ops, nil, affected) }}
}

// updated checks the count of an UPDATE, and completes its work.
func (w Writer) updated(b *change.Batch, ops []*change.Op, guards model.Columns, affected int64) error {
	t := b.Table
	if uncounted := len(ops) - int(affected); uncounted > 0 {
		if err := w.explainUncounted(b, ops, guards, uncounted); err != nil {
			return err
		}
	}
	if managed := t.Managed(); len(managed) > 0 {
		for _, op := range ops {
			w.Undo.Keep(t, op.Struct)
			op.Columns = op.Columns.With(managed...)
		}
		if err := w.Refresh(t, structsOf(ops), managed); err != nil {
			return err
		}
	}
	if t.Soft == nil || t.Soft.Live.IsZero() || b.Set != nil {
		return nil
	}
	// A live row's mark is not its field's zero value, as with a zeroValue tag.
	revived := group.Where(ops, func(op *change.Op) bool { return op.Columns.Has(t.Soft.State) && t.Soft.State.IsZero(op.Struct) })
	_, err := w.Assign(store.Assignment{Table: t, Filter: asHeld(b.Key, revived), Set: t.Revived(w.Context()), Unscoped: true})
	return err
}

// explainUncounted looks for the rows that an UPDATE missed. There may be none, since a database
// or a trigger may not count a row that already had the new values.
func (w Writer) explainUncounted(b *change.Batch, ops []*change.Op, guards model.Columns, uncounted int) error {
	q := store.Query{Table: b.Table, Filter: store.Filter{Columns: slices.Concat(b.Key, guards)}, Where: slices.Concat(b.Where, w.AddedConditions(b.Table)), Unscoped: true}
	for _, op := range ops {
		key := q.Columns.Pick(nil, op.Held)
		for i, c := range q.Columns {
			if op.Columns.Has(c) {
				key[i] = c.Read(w.Context(), op.Struct)
			}
		}
		q.Keys.Add(key...)
		// A row whose guard or version changes is always counted.
		if value.KeyOf(key[len(b.Key):]) == guards.KeyOf(op.Held) && b.Table.Version == nil && len(b.Table.Managed()) == 0 {
			uncounted--
		}
	}
	found, err := w.Find(q)
	if err != nil {
		return err
	}
	suspect := ops[0]
	for i, op := range ops {
		switch values := found.One(i); {
		case values == nil || !b.Unscoped && !b.Table.Live(values) && !op.Columns.Has(b.Table.Soft.State):
			return lost(op)
		case !w.shows(b, op, values):
			return kept(op)
		case w.Comparer().Changed(op.Columns, values, op.Struct) != nil:
			suspect = op
		}
	}
	if uncounted > 0 {
		return lost(suspect)
	}
	return nil
}

// shows reports whether a row that an UPDATE did not count is as that wants it. Where only changed
// rows count, it has been matched, and holds whatever the column or a trigger makes of the values.
func (w Writer) shows(b *change.Batch, op *change.Op, values []value.Value) bool {
	computed := func(c *model.Column) bool { return store.IsSQL(b.Set[c.DBName]) }
	// A read may find a row by the text of a date that a write does not.
	surelyMatched := !slices.ContainsFunc(b.Key, func(c *model.Column) bool { return c.Plain == value.String && isTemporal(c) })
	return w.Dialect.CountsChangedRows && surelyMatched || !slices.ContainsFunc(op.Columns, computed) && w.Comparer().Changed(op.Columns, values, op.Struct) == nil
}

// lost reports a row that is no longer as it was read.
func lost(op *change.Op) error {
	return fault.At(fault.ErrConflict, op.Origin.Path(), "the row has been deleted, moved or given a newer version since it was read; load it again and repeat the change")
}

// link sets the foreign keys that inserts had to leave NULL.
func (w Writer) link(b *change.Batch) job {
	edits := &store.Edits{Table: b.Table, Key: b.Key, Unscoped: true}
	for _, op := range b.Ops {
		match := b.Key.Read(w.Context(), nil, op.Struct)
		for i, c := range b.Key {
			if b.Writes.Has(c) {
				match[i] = value.Value{}
			}
		}
		edits.Rows = append(edits.Rows, store.Edit{Row: op.Struct, Columns: b.Writes, Match: match})
	}
	return job{edits, b, func(affected int64) error {
		if affected >= int64(len(b.Ops)) {
			return nil
		}
		return w.requireWritten(b.Ops, b.Key.With(b.Writes...))
	}}
}

// Require makes sure that the rows of updates which are not to be written are as they were read.
func (w Writer) Require(ops []*change.Op) error {
	for _, same := range group.By(ops, func(op *change.Op) *change.Form { return op.Form }) {
		form := same[0].Form
		columns := slices.Concat(form.Key, form.Guards)
		found, err := w.Find(store.Query{Table: form.Table, Filter: asHeld(columns, same), Fetch: columns, Unscoped: form.Unscoped})
		if at := found.Missing(); at >= 0 {
			return lost(same[at])
		} else if err != nil {
			return fault.During("reading", same[0].Origin.Path(), err)
		}
	}
	return nil
}
