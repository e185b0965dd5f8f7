package order

import (
	"math"
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// layers orders, row by row, the deletes of tables that refer to themselves or each other.
// It is the inside of one node of the graph, kept in a few integers for each row because
// there may be millions. Rows are numbered through all operations.
type layers struct {
	ops   []*change.Op
	first []int32 // the number of each operation's first row
	// targets holds, for each foreign key and row, the row referred to, or none.
	targets   [][]int32
	referrers []int32 // how many rows still refer to each; none once it is deleted
	batches   []*change.Batch
}

// deleteBatches returns the batches for the deletes of one component of the tables.
func deleteBatches(ops []*change.Op) (batches []*change.Batch) {
	component := ops[0].Rows.Component
	if len(component.Cycle) == 0 || slices.ContainsFunc(component.Tables, func(t *model.Table) bool { return len(t.Key) == 0 }) {
		for _, op := range ops {
			batches = append(batches, &change.Batch{Form: op.Form, Ops: []*change.Op{op}})
		}
		return batches
	}

	l := newLayers(component.Cycle, ops)
	// Pointers between siblings may chain any number of rows. They are not worth following far.
	l.peel(fewStatements + 1)
	l.cut(component.Cycle, func(ref *model.Reference, c *model.Column) bool {
		return ref.Holder.MayBeNull(c, nil) && !slices.ContainsFunc(component.Parents, func(parent *model.Reference) bool { return parent.Equal(ref) })
	})
	l.peel(math.MaxInt)
	// What is left is stored in a cycle. A field that can hold NULL is the better sign of a column that can.
	l.cut(component.Cycle, func(_ *model.Reference, c *model.Column) bool { return c.HoldsNull })
	l.cut(component.Cycle, func(ref *model.Reference, c *model.Column) bool {
		return !c.HoldsNull && (!component.ChecksKeysLast || ref.Holder != ref.Referenced)
	})
	// Some databases accept a cycle that goes in one statement.
	l.add(l.rows(func(row int32) bool { return l.referrers[row] != none }), nil)
	l.batches[len(l.batches)-1].Completes = ops
	return l.batches
}

func newLayers(cycle []model.Reference, ops []*change.Op) *layers {
	l := &layers{ops: ops}
	total := int32(0)
	for _, op := range ops {
		l.first = append(l.first, total)
		total += int32(op.Rows.Read.Len())
	}
	l.referrers = make([]int32, total)

	for _, ref := range cycle {
		var exact, folded value.Index[int32]
		exact.Expect(int(total))
		buf := make([]value.Value, 0, len(ref.From))
		l.each(ref.Referenced, func(row int32, values []value.Value) {
			key := ref.From.Convert(ref.To.Pick(buf, values))
			exact.Put(value.KeyOf(key), row)
			if slices.ContainsFunc(key, value.Value.IsText) {
				folded.Put(value.FoldedKeyOf(key), row)
			}
		})
		targets := slices.Repeat([]int32{none}, int(total))
		l.each(ref.Holder, func(row int32, values []value.Value) {
			key := ref.From.Pick(buf, values)
			target, ok := exact.Get(value.KeyOf(key))
			if !ok {
				target, ok = folded.Get(value.FoldedKeyOf(key))
			}
			if ok && ref.Covers(values) && !value.AnyNull(key) {
				targets[row] = target
				l.referrers[target]++
			}
		})
		l.targets = append(l.targets, targets)
	}
	return l
}

func (l *layers) each(t *model.Table, visit func(row int32, values []value.Value)) {
	for i, op := range l.ops {
		if op.Table == t {
			for row, values := range op.Rows.Read.All(len(t.Columns)) {
				visit(l.first[i]+int32(row), values)
			}
		}
	}
}

func (l *layers) rows(test func(row int32) bool) (rows []int32) {
	for row := range int32(len(l.referrers)) {
		if test(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// add appends a batch for each table among the rows, which deletes them or else clears columns.
func (l *layers) add(rows []int32, cleared model.Columns) {
	start, parts := len(l.batches), map[int]*change.Rows{}
	for _, row := range rows {
		i, found := slices.BinarySearch(l.first, row)
		if !found {
			i--
		}
		if op := l.ops[i]; parts[i] == nil {
			parts[i] = &change.Rows{Read: op.Rows.Read, Hint: op.Rows.Hint}
			at := slices.IndexFunc(l.batches[start:], func(b *change.Batch) bool { return b.Table == op.Table })
			if at < 0 {
				form := &change.Form{Kind: change.Delete, Table: op.Table, Key: op.Key, Unscoped: true}
				if cleared != nil {
					form.Kind, form.Writes = change.Vacate, cleared
				}
				at, l.batches = len(l.batches)-start, append(l.batches, &change.Batch{Form: form})
			}
			b := l.batches[start+at]
			b.Ops = append(b.Ops, &change.Op{Form: b.Form, Origin: op.Origin, Rows: parts[i], State: &change.State{Of: op}})
		}
		parts[i].Part = append(parts[i].Part, row-l.first[i])
	}
}

// peel deletes layer after layer of the rows that nothing refers to.
func (l *layers) peel(limit int) {
	layer := l.rows(func(row int32) bool { return l.referrers[row] == 0 })
	for ; len(layer) > 0 && limit > 0; limit-- {
		l.add(layer, nil)
		var next []int32
		for _, row := range layer {
			l.referrers[row] = none
			for _, targets := range l.targets {
				if target := l.release(targets, row); target != none && l.referrers[target] == 0 {
					next = append(next, target)
				}
			}
		}
		layer = next
	}
}

// release drops one reference of row, and returns the row that it referred to.
func (l *layers) release(targets []int32, row int32) int32 {
	target := targets[row]
	if target != none {
		targets[row] = none
		l.referrers[target]--
	}
	return target
}

// cut clears, in the rows that are left, the foreign key columns that pass the test, and
// deletes what that frees.
func (l *layers) cut(cycle []model.Reference, test func(*model.Reference, *model.Column) bool) {
	for i, targets := range l.targets {
		columns := cycle[i].Clearable().Where(func(c *model.Column) bool { return test(&cycle[i], c) })
		holders := l.rows(func(row int32) bool { return targets[row] != none })
		if len(columns) == 0 || len(holders) == 0 {
			continue
		}
		l.add(holders, columns)
		for _, row := range holders {
			l.release(targets, row)
		}
		l.peel(math.MaxInt)
	}
}
