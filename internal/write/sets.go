package write

import (
	"maps"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// onSet returns the job for an operation on a set of rows, or for parts of several.
func (w Writer) onSet(b *change.Batch) (job, error) {
	op := b.Ops[0]
	filter, expected, whole := op.Rows.Filter, op.Rows.Count, []*change.Op{op}
	if op.Rows.Part != nil {
		filter = store.Filter{Columns: b.Key}
		for _, part := range b.Ops {
			part.Rows.Read.AddKeys(&filter, len(b.Table.Columns), part.Rows.Part)
		}
		op, expected, whole = op.Of, filter.Keys.Len(), b.Completes
	}
	j := job{batch: b, check: func(affected int64) error {
		if b.Kind != change.Vacate {
			op.Rows.Affected += affected
		}
		if err := w.verify(whole); err != nil || !b.ToDefault {
			return err
		}
		return w.Refresh(b.Table, append(structsOf(op.Rows.Each), op.Rows.Shown...), b.Writes)
	}}
	if b.Kind == change.Delete || b.Kind == change.SoftDelete {
		j.write = &store.Deletion{Table: b.Table, Filter: filter, MarkAt: b.At, Expected: expected, OwnStatement: b.Own}
		return j, nil
	}

	set := setTo(b.Writes, value.Value{})
	if b.ToDefault {
		var err error
		if set, err = w.Defaults(b.Table, b.Writes); err != nil {
			return j, err
		}
	}
	maps.Copy(set, b.Set)
	j.write = &store.Assignment{Table: b.Table, Filter: filter, Set: set, Unscoped: true}
	return j, nil
}

func setTo(columns model.Columns, v value.Value) map[string]any {
	set := map[string]any{}
	for _, c := range columns {
		set[c.DBName] = v.Driver()
	}
	return set
}

// editDetached writes what hooks have changed in rows that are about to be detached.
func (w Writer) editDetached(b *change.Batch) error {
	edits := store.Edits{Table: b.Table, Key: b.Key, Unscoped: true}
	for _, each := range b.Ops[0].Rows.Each {
		if len(each.Columns) > 0 {
			edits.Rows = append(edits.Rows, store.Edit{Row: each.Struct, Columns: each.Columns, Match: b.Key.Pick(nil, each.Before)})
		}
	}
	if edits.Rows == nil {
		return nil
	}
	_, err := w.Edit(edits)
	return failure(b, err)
}

// verify looks into operations that have affected fewer rows than there were. The others may
// well be gone, by another writer's hand or by a cascade of the database's own.
func (w Writer) verify(ops []*change.Op) error {
	var count, affected int64
	for _, op := range ops {
		count, affected = count+int64(op.Rows.Count), affected+op.Rows.Affected
	}
	for _, op := range ops {
		var err error
		doubt := affected < count
		if !doubt && isUnchecked(op) {
			if doubt = affected == 0; !doubt {
				doubt, err = w.MaySkipRows(op.Table)
			}
		}
		if doubt && err == nil {
			doubt, err = w.anyStay(op)
		}
		if err != nil {
			return err
		}
		if doubt {
			return kept(op)
		}
	}
	return nil
}

// isUnchecked reports whether nothing would show that rows have stayed: no one has counted them,
// no foreign key objects, and there may be more of them than the statement has affected.
func isUnchecked(op *change.Op) bool {
	rows := op.Rows
	oneEach := slices.ContainsFunc(op.Table.Uniques, func(unique model.Columns) bool { return slices.Equal(unique, rows.Columns) })
	return rows.Count == 0 && rows.Read == nil && rows.Unenforced && (!oneEach || rows.Affected < int64(rows.Keys.Len()))
}

func isTemporal(c *model.Column) bool {
	declared := strings.ToLower(string(c.DataType))
	return c.Plain == value.Time || strings.HasPrefix(declared, "date") || strings.HasPrefix(declared, "time")
}

func (w Writer) anyStay(op *change.Op) (stay bool, err error) {
	t, rows := op.Table, op.Rows
	if rows.Locked && slices.ContainsFunc(op.Key, isTemporal) {
		// What did not find them to delete will not find them to read.
		return true, nil
	}
	q := store.Query{Table: t, Filter: rows.Filter, Fetch: op.Key.With(t.SoftColumns()...), Unscoped: op.Kind != change.SoftDelete}
	var named *value.Index[struct{}]
	if rows.Siblings.Columns != nil {
		q.Filter, named = rows.Siblings, &value.Index[struct{}]{}
		for i := range rows.Keys.Len() {
			named.Put(value.KeyOf(rows.Keys.At(i)[:len(op.Key)]), struct{}{})
		}
	} else if rows.Read != nil {
		q.Filter = store.Filter{Columns: op.Key}
		rows.Read.AddKeys(&q.Filter, len(t.Columns), nil)
	}
	err = w.Scan(q, func(row []value.Value) {
		stay = stay || (named == nil || named.Has(op.Key.KeyOf(row))) && (op.Kind != change.Restore || !t.Live(row))
	})
	return stay, err
}
