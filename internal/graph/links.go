package graph

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Links is what a many2many list has beyond any list.
type Links struct {
	// Targets holds, for each element, the row that this call inserts for it or gives the key that
	// it is linked by, or nil.
	Targets []*Row
	// Surplus holds the stored join rows that lead to none of the elements.
	Surplus []*stored.Row
	stored  *value.Index[struct{}] // the targets of Stored, on demand
}

// NewTarget returns the row that is yet to be inserted for an element of a many2many list, or nil.
func (l *List) NewTarget(index int) *Row {
	if r := l.Links.Targets[index]; r != nil && r.Stored == nil {
		return r
	}
	return nil
}

// TargetKey appends the key of an element of a many2many list, as a join row holds it.
func (g *Graph) TargetKey(buf []value.Value, l *List, i int) []value.Value {
	if l.Links != nil && i < len(l.Links.Targets) && l.Links.Targets[i] != nil {
		return g.KeyFor(buf, &l.Edge.Link, l.Links.Targets[i])
	}
	return l.Edge.Link.Pointing(g.Ctx, buf, l.Contents.At(i))
}

// StoredLinks returns the keys of the targets that the stored join rows lead to.
func (l *List) StoredLinks() *value.Index[struct{}] {
	if l.Links.stored == nil {
		l.Links.stored = &value.Index[struct{}]{}
		for _, s := range l.Stored {
			l.Links.stored.Put(l.Edge.Link.From.KeyOf(s.Values), struct{}{})
		}
	}
	return l.Links.stored
}

// RemovesLinks reports whether a many2many list speaks of the stored links that it leaves out.
func (g *Graph) RemovesLinks(l *List) bool {
	return !g.KeepLinks && l.Edge.Orphan != model.Keep && !g.Frozen(l.Owner) && (l.Holder == l.Owner || !l.Holder.Outside())
}

// SharesJoinTable reports whether another many2many may map the same table as edge.
func (g *Graph) SharesJoinTable(edge *model.Edge) bool {
	return g.InsertTargets || slices.ContainsFunc(g.Tree.Inside, func(other *model.Edge) bool {
		return other.Kind == model.ManyToMany && other.Child.Schema.Table == edge.Child.Schema.Table && (other.Owner != edge.Owner || other.Name != edge.Name)
	})
}

// LoadJoinRow makes r a stored join row, and a live one.
func (g *Graph) LoadJoinRow(r *Row, values []value.Value) {
	t := r.Node.Table
	r.Stored = &stored.Row{Values: values}
	kept := t.Columns.Where(func(c *model.Column) bool {
		return values[c.Index].Kind() < value.Opaque && (t.Live(values) || !t.Soft.Written.Has(c))
	})
	g.SetFrom(r, kept, values)
	g.CheckVersion(r, values, true)
	g.Compare(r)
}

// DropRepeatedLinks drops the join rows to new targets that the database has found to be
// another in the same list. It reports whether there were any.
func (g *Graph) DropRepeatedLinks(rows []*Row) (dropped bool) {
	var linked value.Indexes[*List, struct{}]
	for _, r := range rows {
		l := r.In
		if !r.IsJoinRow() || len(l.Edge.Target.Natural) == 0 && !l.Edge.Target.HasCreateHooks() || l.NewTarget(int(r.Index)) == nil {
			continue
		}
		if linked[l] == nil {
			keys := linked.Of(l)
			for i := range l.Contents.Len() {
				if l.NewTarget(i) == nil {
					keys.Put(value.KeyOf(g.TargetKey(nil, l, i)), struct{}{})
				}
			}
		}
		if key := l.Edge.Link.From.Read(g.Ctx, nil, r.Value); !value.NamesNoRow(key) && !linked[l].Add(value.KeyOf(key), struct{}{}) {
			r.Dropped, dropped = true, true
		}
	}
	return dropped
}

// View returns the has-many in which the owner of a many2many list carries the same join rows,
// and the columns that hold the target's key there.
func (l *List) View() (*List, model.Columns) {
	for rows := range l.Owner.Lists() {
		if columns := l.Edge.TargetIn(rows.Edge); columns != nil {
			return rows, columns
		}
	}
	return nil, nil
}

// SortedTargets returns the distinct keys of the elements of a many2many list.
func (g *Graph) SortedTargets(l *List) [][]value.Value {
	keys := make([][]value.Value, l.Contents.Len())
	for i := range keys {
		keys[i] = g.TargetKey(nil, l, i)
	}
	slices.SortFunc(keys, value.CompareTuples)
	return slices.CompactFunc(keys, slices.Equal)
}
