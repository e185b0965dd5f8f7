package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// KeyFor appends the foreign key that points at r through ref, as r will be stored.
func (g *Graph) KeyFor(buf []value.Value, ref *model.Reference, r *Row) []value.Value {
	for _, c := range ref.To {
		if r.Stored == nil || r.Changed.Has(c) {
			buf = append(buf, c.Read(g.Ctx, r.Value))
		} else {
			buf = append(buf, r.Stored.Values[c.Index])
		}
	}
	return ref.From.Convert(buf)
}

func (g *Graph) keyOfOwner(l *List, buf []value.Value) []value.Value {
	return g.KeyFor(buf, &l.Edge.Parent, l.Owner)
}

// point fills the foreign key of a member of l.
func (g *Graph) point(r *Row, l *List, key []value.Value) {
	if !l.SetsKey() {
		return
	}
	for _, fixed := range l.Edge.Parent.Fixed {
		g.SetColumn(r, fixed.Column, fixed.Value)
	}
	g.Set(r, l.Edge.Parent.From, key...)
}

// FillKeys sets the foreign keys of a row that point at new rows, from what those hold now.
func (g *Graph) FillKeys(r *Row) {
	var buf [4]value.Value
	for need := range r.Needs() {
		if need.On.Written || need.Ref.Names(need.On.Value) {
			g.Set(r, need.Ref.From, g.KeyFor(buf[:0], need.Ref, need.On)...)
		}
	}
}

// FitKeys cuts the times in the keys of rows of a table to what their columns keep, so that a
// key in memory equals the stored one.
func (g *Graph) FitKeys(source Source, t *model.Table, rows []*Row) {
	times := t.Key.With(t.Natural...).Where(func(c *model.Column) bool { return c.Plain == value.Time })
	if len(rows) > 0 {
		g.observe(source, times)
	}
	for _, c := range times {
		for _, r := range rows {
			if v := c.Read(g.Ctx, r.Value); !v.IsZero() {
				g.SetColumn(r, c, value.OfTime(g.Storage(c).Fit(v.Time())))
			}
		}
	}
}

func (g *Graph) observe(source Source, columns model.Columns) {
	if len(columns) > 0 && !g.Failed() {
		t := columns[0].Table
		g.Fail(fault.During("reading", t.Name, source.Observe(t, columns)))
	}
}

// HasReusedKey reports whether a row's generated key was lost to a rollback, and has since been
// given to another row. A root that is only a copy may mean that other row.
func (g *Graph) HasReusedKey(r *Row) bool {
	if !g.History.Undid() || !g.History.Reused(r.Node.Table, r.Node.Key.KeyIn(g.Ctx, r.Value)) {
		return false
	}
	if r.IsRoot() {
		return r.rare.Root.Exact
	}
	return r.Root().rare.Root.Found.History() != nil
}

// DropReusedKey makes a new row of one that HasReusedKey, and reports whether it did.
func (g *Graph) DropReusedKey(r *Row) bool {
	reused := g.HasReusedKey(r)
	if reused {
		g.Clear(r, r.Node.Key)
	}
	return reused
}

// needByBareKeys makes a row wait for a new row that it names by a foreign key field alone,
// which it can do where the caller makes up the keys.
func (m *Matcher) needByBareKeys(rows []*Row) {
	named := map[*model.Table]bool{}
	for _, r := range m.Rows {
		if r.Pending() && !named[r.Node.Table] && m.HasKeyed(r.Node.Identity) {
			named[r.Node.Table] = true
		}
	}
	for i := range m.Tree.References {
		ref := &m.Tree.References[i]
		if !named[ref.Referenced] || len(ref.Fixed) > 0 || !slices.Equal(ref.To, ref.Referenced.Key) {
			continue
		}
		for _, r := range rows {
			if r.Node.Table != ref.Holder || r.PlacedBy(ref.From) != nil || r.Stored != nil && !r.Changed.Overlaps(ref.From) ||
				slices.ContainsFunc(r.Info().needs, func(need Need) bool { return slices.Equal(need.Ref.From, ref.From) }) {
				continue
			}
			if on := m.ByKey(ref.Referenced.Identity, value.KeyOf(ref.To.Convert(ref.From.Read(m.Ctx, nil, r.Value)))); on != nil && on.Pending() {
				r.need(ref, on)
			}
		}
	}
}

// KeyOfRoot returns the key of the root that a row was reached from.
func (g *Graph) KeyOfRoot(r *Row) []value.Value {
	root := r.Root()
	if root.Stored != nil {
		return root.Node.Key.Pick(nil, root.Stored.Values)
	}
	return root.Node.Key.Read(g.Ctx, nil, root.Value)
}
