package history

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Keyed completes the record of a write to a row that has a key. Parent lists its foreign key,
// and keyGiven says that an inserted row came with its key.
func (r *Review) Keyed(w stored.Write, parent model.Columns, keyGiven bool) stored.Write {
	t, values := w.Table, w.After
	if w.After == nil {
		values, w.Fixed = w.Before, parent
	}
	w.Key = w.Identity.Columns.Pick(nil, values)
	w.ID = stored.RowID{Table: t.Table, Key: value.KeyOf(w.Key)}
	if w.Before == nil {
		w.Fixed = w.Written.Where(func(c *model.Column) bool { return c.AutoCreateTime > 0 || parent.Has(c) })
		w.Generated = w.Identity == t.Identity && len(t.Key) == 1 && t.Key[0].AutoIncrement && (!keyGiven || r.lostKeys[w.ID])
	}
	return w
}

// Keyless returns the writes between the rows without a key that one parent had, and has.
func Keyless(edge *model.Edge, parentKey []value.Value, had, has [][]value.Value) (writes []stored.Write) {
	before, after := numbered(edge, parentKey, had), numbered(edge, parentKey, has)
	add := func(id stored.RowID) {
		writes = append(writes, stored.Write{
			ID: id, Table: edge.Child.Table, Identity: edge.Identity, Key: parentKey, Relation: edge,
			Before: before[id], After: after[id], Written: edge.Content(),
		})
	}
	for id := range before {
		if !slices.Equal(before[id], after[id]) {
			add(id)
		}
	}
	for id := range after {
		if before[id] == nil {
			add(id)
		}
	}
	return writes
}

// numbered gives IDs to all rows that one parent has in a relation without a key. Such a row
// cannot be found again, so it is counted among its like: if the third is there, there are three.
func numbered(edge *model.Edge, parentKey []value.Value, rows [][]value.Value) map[stored.RowID][]value.Value {
	byID, counts := map[stored.RowID][]value.Value{}, map[value.Key]int64{}
	for _, values := range slices.SortedFunc(slices.Values(rows), value.CompareTuples) {
		class := edge.Class(edge.Identity.Columns, values)
		counts[value.KeyOf(class)]++
		key := slices.Concat(parentKey, class, []value.Value{value.OfInt(counts[value.KeyOf(class)])})
		byID[stored.RowID{Table: edge.Child.Table.Table, Key: value.KeyOf(key)}] = values
	}
	return byID
}
