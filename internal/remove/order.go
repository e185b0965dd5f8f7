package remove

import (
	"math"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// rowGraph holds which collected rows refer to which. Rows are numbered through
// all steps.
type rowGraph struct {
	steps []*step
	first []int32 // the number of each step's first row
	// targets holds, for each foreign key and row, the row referred to, or none.
	targets   [][]int32
	referrers []int32 // how many rows still refer to each; none once it is deleted
}

const none = -1

// deleteInRowOrder deletes from tables that refer to themselves or each other:
// first the rows that nothing refers to, and so on upwards.
func (r *Removal) deleteInRowOrder(cycle []model.Reference, steps []*step) error {
	for _, s := range steps {
		s.Filter = store.Filter{}
	}
	g := newRowGraph(cycle, steps)
	// Pointers between siblings may chain any number of rows. They are not worth following far.
	const maxChain = 4
	if err := r.deleteFree(g, maxChain); err != nil {
		return err
	}
	for i := range cycle {
		isParent := slices.ContainsFunc(r.Tree.Inside, func(e *model.Edge) bool { return e.Parent.Equal(&cycle[i]) })
		if columns := cycle[i].Clearable().Where(func(c *model.Column) bool { return c.HoldsNull }); !isParent {
			if err := r.cut(g, g.targets[i], columns); err != nil {
				return err
			}
		}
	}
	if err := r.deleteFree(g, math.MaxInt); err != nil {
		return err
	}
	// What is left is stored in a cycle, which NULLs cut. A field that can hold
	// NULL is the better sign of a column that can.
	for _, holdsNull := range []bool{true, false} {
		for i := range cycle {
			if !holdsNull && r.Dialect.ChecksKeysLast && cycle[i].Holder == cycle[i].Referenced {
				continue
			}
			columns := cycle[i].Clearable().Where(func(c *model.Column) bool { return c.HoldsNull == holdsNull })
			if err := r.cut(g, g.targets[i], columns); err != nil {
				return err
			}
		}
	}
	// Some databases accept a cycle that goes in one statement.
	return r.deleteRows(g, g.rows(func(row int32) bool { return g.referrers[row] != none }))
}

func newRowGraph(cycle []model.Reference, steps []*step) *rowGraph {
	g := &rowGraph{steps: steps}
	total := int32(0)
	for _, s := range steps {
		g.first = append(g.first, total)
		total += int32(s.rows.len())
	}
	g.referrers = make([]int32, total)

	for _, ref := range cycle {
		var exact, folded value.Index[int32]
		exact.Expect(int(total))
		g.each(ref.Referenced, ref.To, func(row int32, key []value.Value) {
			exact.Put(value.KeyOf(ref.From.Convert(key)), row)
			if slices.ContainsFunc(key, value.Value.IsText) {
				folded.Put(value.FoldedKeyOf(key), row)
			}
		})
		columns := slices.Clip(ref.From)
		for _, fixed := range ref.Fixed {
			columns = append(columns, fixed.Column)
		}
		targets := slices.Repeat([]int32{none}, int(total))
		g.each(ref.Holder, columns, func(row int32, tuple []value.Value) {
			key, constants := tuple[:len(ref.From)], tuple[len(ref.From):]
			target, ok := exact.Get(value.KeyOf(key))
			if !ok {
				target, ok = folded.Get(value.FoldedKeyOf(key))
			}
			if ok && slices.EqualFunc(constants, ref.Fixed, func(v value.Value, c model.Constant) bool { return v.Key() == c.Value.Key() }) {
				targets[row] = target
				g.referrers[target]++
			}
		})
		g.targets = append(g.targets, targets)
	}
	return g
}

func (g *rowGraph) each(t *model.Table, columns model.Columns, visit func(row int32, tuple []value.Value)) {
	for i, s := range g.steps {
		if s.Node.Table != t {
			continue
		}
		row := g.first[i]
		for tuple := range s.tuples(columns) {
			visit(row, tuple)
			row++
		}
	}
}

func (g *rowGraph) rows(test func(row int32) bool) (rows []int32) {
	for row := range int32(len(g.referrers)) {
		if test(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// byTable calls visit with the keys of the rows in each table, a bounded number
// at a time.
func (g *rowGraph) byTable(rows []int32, visit func(*step, store.Filter) error) error {
	const maxKeys = 100_000
	for part := range slices.Chunk(rows, maxKeys) {
		var (
			steps []*step
			key   []value.Value
		)
		filters := map[*model.Table]*store.Filter{}
		for _, row := range part {
			i, found := slices.BinarySearch(g.first, row)
			if !found {
				i--
			}
			s := g.steps[i]
			if filters[s.Node.Table] == nil {
				steps, filters[s.Node.Table] = append(steps, s), &store.Filter{Columns: s.Identity}
			}
			// The identity is what a step's columns begin with.
			key = key[:0]
			for column := range s.Identity {
				key = append(key, s.rows.at(int(row-g.first[i]), column))
			}
			filters[s.Node.Table].Keys.Add(key...)
		}
		for _, s := range steps {
			if err := visit(s, *filters[s.Node.Table]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Removal) deleteRows(g *rowGraph, rows []int32) error {
	return g.byTable(rows, func(s *step, f store.Filter) error { return r.delete(s, f, f.Keys.Len()) })
}

// deleteFree deletes layer after layer of the rows that nothing refers to.
func (r *Removal) deleteFree(g *rowGraph, layers int) error {
	layer := g.rows(func(row int32) bool { return g.referrers[row] == 0 })
	for ; len(layer) > 0 && layers > 0; layers-- {
		if err := r.deleteRows(g, layer); err != nil {
			return err
		}
		var next []int32
		for _, row := range layer {
			g.referrers[row] = none
			for _, targets := range g.targets {
				if target := g.release(targets, row); target != none && g.referrers[target] == 0 {
					next = append(next, target)
				}
			}
		}
		layer = next
	}
	return nil
}

// release drops one reference of row, and returns the row that it referred to.
func (g *rowGraph) release(targets []int32, row int32) int32 {
	target := targets[row]
	if target != none {
		targets[row] = none
		g.referrers[target]--
	}
	return target
}

// cut clears one foreign key in the rows that are left, and deletes what that frees.
func (r *Removal) cut(g *rowGraph, targets []int32, columns model.Columns) error {
	holders := g.rows(func(row int32) bool { return targets[row] != none })
	if len(columns) == 0 || len(holders) == 0 {
		return nil
	}
	set := map[string]any{}
	for _, c := range columns {
		set[c.DBName] = nil
	}
	err := g.byTable(holders, func(s *step, f store.Filter) error {
		_, err := r.Assign(store.Assignment{Table: s.Node.Table, Filter: f, Set: set, Unscoped: true})
		return fault.During("cutting a cycle in", s.Place, err)
	})
	if err != nil {
		return err
	}
	for _, row := range holders {
		g.release(targets, row)
	}
	return r.deleteFree(g, math.MaxInt)
}
