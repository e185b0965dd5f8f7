package write

import (
	"errors"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// noteUnchanged reads the columns that a Vacate sets and the rows' own updates only put back. Another
// writer may have changed them since a snapshot.
func (w Writer) noteUnchanged(b *change.Batch) error {
	ops := group.Where(b.Ops, func(op *change.Op) bool {
		of := target(op)
		return of.Kind == change.Update && !of.Columns.With(of.Vacated...).HasAll(b.Writes)
	})
	found, err := w.Find(store.Query{Table: b.Table, Filter: asHeld(b.Key, ops), Fetch: b.Writes, Unscoped: true})
	for i, op := range ops {
		if of, row := target(op), found.One(i); row != nil {
			of.Before = slices.Clone(of.Before)
			for _, c := range b.Writes.Where(func(c *model.Column) bool { return !of.Columns.Has(c) && !of.Vacated.Has(c) }) {
				of.Before[c.Index] = row[c.Index]
			}
		}
	}
	return err
}

// clear gives all rows the temporary value of the Form.
func (w Writer) clear(b *change.Batch) []job {
	jobs := byGuards(b, func(ops []*change.Op, guards model.Columns) job { return setAll(b, ops, guards, b.Temporary) })
	for _, op := range b.Ops {
		noteVacated(op, b.Temporary)
	}
	return jobs
}

func setAll(b *change.Batch, ops []*change.Op, guards model.Columns, v value.Value) job {
	a := &store.Assignment{Table: b.Table, Filter: asHeld(slices.Concat(b.Key, guards), ops), Set: setTo(b.Writes, v), Unscoped: b.Unscoped}
	return job{a, b, requireVacated(ops, guards)}
}

// requireVacated fails only where guards are at stake. Without them, the row's own write will tell.
func requireVacated(ops []*change.Op, guards model.Columns) func(affected int64) error {
	return func(affected int64) error {
		if affected < int64(len(ops)) && len(guards) > 0 {
			return lost(ops[0])
		}
		return nil
	}
}

func noteVacated(op *change.Op, temporary value.Value) {
	of := target(op)
	of.Held, of.Vacated = slices.Clone(of.Held), of.Vacated.With(op.Writes...)
	for _, c := range op.Writes {
		of.Held[c.Index] = temporary
	}
}

// vacate gives each row a value that no other has. The models need not declare every check, so
// it tries one family of values after another.
func (w Writer) vacate(b *change.Batch) error {
	if err := w.noteUnchanged(b); err != nil {
		return failure(b, err)
	}
	c := b.Writes[0]
	families := familiesFor(c, w.Storage(c), target(b.Ops[0]).Held[c.Index])
	if b.Spare.Refers != nil {
		keys, err := w.keysToBorrow(b)
		if err != nil {
			return failure(b, err)
		}
		families = slices.Insert(families, 0, listed(keys))
	}
	var refusal *RefusalError
	for _, family := range families {
		var (
			chosen   map[*change.Op]value.Value
			unchosen error
		)
		err := w.attempt(b, func() error {
			if chosen, unchosen = w.choose(b, family); unchosen != nil {
				return unchosen
			}
			return w.run(w.temporaries(b, chosen))
		})
		// The column's type may refuse even to be asked about a value.
		if unchosen != nil && !errors.Is(unchosen, errNoSpare) && !fault.IsBadData(unchosen) {
			return failure(b, unchosen)
		}
		if errors.As(err, &refusal) {
			continue
		}
		for op, v := range chosen {
			noteVacated(op, v)
		}
		return err
	}
	return refusal
}

// keysToBorrow returns some values with which the first row's foreign key would name a row, and
// which are free in its scope. They may serve the other rows too.
func (w Writer) keysToBorrow(b *change.Batch) (keys []value.Value, err error) {
	ref, c, held := b.Spare.Refers, b.Writes[0], target(b.Ops[0]).Held
	at := slices.Index(ref.From, c)
	q := store.Query{
		Table: ref.Referenced, Fetch: ref.To, Unscoped: true, Limit: len(b.Spare.Taken) + len(b.Spare.Barred) + surplus,
		Where: []clause.Expression{w.Unreferenced(ref, b.Spare.Scope, held)},
	}
	if len(ref.From) > 1 {
		q.Columns = slices.Delete(slices.Clone(ref.To), at, at+1)
		q.Keys.Add(slices.Delete(ref.To.Convert(ref.From.Pick(nil, held)), at, at+1)...)
	}
	err = w.Scan(q, func(row []value.Value) {
		if key := ref.PointingAt(row)[at]; !key.IsNull() {
			keys = append(keys, key)
		}
	})
	return keys, err
}

// temporaries returns the jobs that give rows the chosen values. A batch takes its values from
// structs, so one that the field's type refuses or changes needs a statement of its own.
func (w Writer) temporaries(b *change.Batch, chosen map[*change.Op]value.Value) []job {
	c := b.Writes[0]
	var single []job
	batched := byGuards(b, func(ops []*change.Op, guards model.Columns) job {
		edits, match := &store.Edits{Table: b.Table, Key: b.Key, Guards: guards, Unscoped: b.Unscoped}, slices.Concat(b.Key, guards)
		var fitting []*change.Op
		for i, op := range ops {
			held := slices.Clone(target(op).Held)
			held[c.Index] = chosen[op]
			if row, err := b.Table.Struct(w.Context(), held); err == nil && c.Read(w.Context(), row).Key() == chosen[op].Key() {
				edits.Rows = append(edits.Rows, store.Edit{Row: row, Columns: b.Writes, Match: match.Pick(nil, target(op).Held)})
				fitting = append(fitting, op)
			} else {
				single = append(single, setAll(b, ops[i:i+1], guards, chosen[op]))
			}
		}
		return job{edits, b, requireVacated(fitting, guards)}
	})
	return append(batched, single...)
}
