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

// inserts gives the rows that lack the same foreign keys a statement.
func (w Writer) inserts(b *change.Batch) []job {
	// A field that cannot show its NULL has to be left out.
	omitted := func(op *change.Op) model.Columns {
		return b.Deferred[op].Where(func(c *model.Column) bool { return !c.HoldsNull })
	}
	groups := [][]*change.Op{b.Ops}
	if b.Deferred != nil {
		for _, op := range b.Ops {
			for _, c := range b.Deferred[op] {
				w.Undo.Clear(c.Path, op.Struct)
			}
		}
		groups = group.By(b.Ops, func(op *change.Op) string { return omitted(op).String() })
	}
	return group.Map(groups, func(ops []*change.Op) job {
		in := &store.Insertion{
			Table: b.Table, Rows: structsOf(ops), Columns: b.Writes, Clauses: b.Clauses,
			OwnStatement: b.Own && len(groups) == 1, LockDuplicates: b.Racing,
			Protect: func(row reflect.Value) { w.Undo.Keep(b.Table, row) },
			Place:   func(i int) string { return ops[i].Origin.Path() },
		}
		if left := omitted(ops[0]); left != nil {
			in.Columns = b.Writes.Where(func(c *model.Column) bool { return !left.Has(c) })
		}
		return job{in, b, func(affected int64) error {
			_, maySkip := b.Clauses["ON CONFLICT"]
			if affected >= int64(len(ops)) || maySkip || in.IgnoreDuplicates || len(b.Key) == 0 {
				return nil
			}
			// A trigger may have put the rows elsewhere, as for a view or a partition.
			return w.requireWritten(ops, b.Key)
		}}
	})
}

// requireWritten makes sure that rows are stored with what their structs hold in some columns.
func (w Writer) requireWritten(ops []*change.Op, columns model.Columns) error {
	keys := store.KeysOf(ops, func(op *change.Op) []value.Value { return columns.Read(w.Context(), nil, op.Struct) })
	found, err := w.Find(store.Query{Table: ops[0].Table, Filter: store.Filter{Columns: columns, Keys: keys}, Fetch: columns, Unscoped: true})
	if at := found.Missing(); at >= 0 {
		return kept(ops[at])
	}
	return err
}

// insertShared inserts rows that another caller may be inserting too, and has both end up with
// the same ones.
func (w Writer) insertShared(b *change.Batch) error {
	t, ctx, racing := b.Table, w.Context(), *b
	racing.Ops = slices.Clone(b.Ops)
	// In one order for all callers, so that they wait for each other without a deadlock.
	natural := func(op *change.Op) []value.Value { return b.Natural.Read(ctx, nil, op.Struct) }
	store.Locking(b.Natural, racing.Ops, natural)
	before := group.Map(racing.Ops, func(op *change.Op) []value.Value { return t.Generated.Read(ctx, nil, op.Struct) })
	jobs := w.inserts(&racing)
	for _, j := range jobs {
		j.write.(*store.Insertion).IgnoreDuplicates = true
	}
	if err := w.run(jobs); err != nil {
		return err
	}

	// Only now, since another plugin may have filled in a part of the key.
	q := store.Query{Table: t, Filter: store.Filter{Columns: b.Natural, Keys: store.KeysOf(racing.Ops, natural), Spellings: t.SpellingsOf(b.Natural)}}
	found, err := w.Find(q)
	if w.Dialect.StaleReads && found.Missing() >= 0 {
		// A plain read may not yet see the commit of a row that the INSERT has already met.
		q.Lock = w.Dialect.SaveLock
		found, err = w.Find(q)
	}
	if err != nil {
		return failure(b, err)
	}
	taken, refused := t.Key.With(t.Generated...).With(b.Referenced...), *b
	refused.Ops = nil
	for i, op := range racing.Ops {
		if row := found.One(i); row != nil {
			err = w.set(op, taken, taken.Pick(nil, row))
		} else {
			// Some other unique index refused it; a plain INSERT will say which.
			refused.Ops, err = append(refused.Ops, op), w.set(op, t.Generated, before[i])
		}
		if err != nil {
			return failure(b, err)
		}
	}
	if refused.Ops == nil {
		return nil
	}
	if err = w.run(w.inserts(&refused)); err != nil && slices.Equal(b.Natural, t.Key) {
		return fault.At(fault.ErrUnsavedReference, refused.Path(), "the call finds no row with this key and cannot insert one, as when it is another tenant's; correct the key (%w)", err)
	}
	return err
}

func (w Writer) set(op *change.Op, columns model.Columns, values []value.Value) error {
	for i, c := range columns {
		if values[i].Kind() < value.Opaque && c.Read(w.Context(), op.Struct) != values[i] {
			w.Undo.KeepField(op.Table, c.Path, op.Struct)
			if err := c.Write(w.Context(), op.Struct, values[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
