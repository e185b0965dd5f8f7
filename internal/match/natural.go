package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchNatural matches members with their parent's stored children by natural key.
func (m *Matcher) matchNatural(edge *model.Edge, rows []*graph.Row) {
	type sibling struct {
		list *graph.List
		key  value.Key
	}
	t := edge.Child.Table
	m.targets.CompleteKeys(rows, edge.Natural)
	q := store.Query{Table: t, Filter: store.Referring(&edge.Parent, value.Tuples{}), Unscoped: true}
	m.Observe(edge.Natural.Where(func(c *model.Column) bool {
		return c.Plain != value.String && !c.IsInteger()
	}))
	// A value that its column rounds would not be found by an equality in SQL.
	rounded := edge.Natural.Where(func(c *model.Column) bool { return m.Storage(c).Rounds() })
	exact := edge.Natural.Where(func(c *model.Column) bool { return !rounded.Has(c) })
	q.Columns, q.Spellings = slices.Concat(q.Columns, exact), t.SpellingsOf(edge.Natural)
	seen := map[sibling]*graph.Row{}
	var (
		asked    []*graph.Row
		repeated [][2]*graph.Row
	)
	for _, r := range rows {
		m.FillDefaults(r, edge.Natural)
		natural, at := edge.Natural.Read(m.Ctx, nil, r.Value), sibling{r.In, m.NaturalKey(r, edge.Natural)}
		switch first := seen[at]; {
		case value.IsBlank(natural):
		case first == nil:
			seen[at] = r
			if r.In.StoredKey != nil && !r.AwaitsKey(edge.Natural) {
				asked = append(asked, r)
				q.Keys.Add(exact.Read(m.Ctx, slices.Clip(r.In.StoredKey), r.Value)...)
			}
		case !value.AllZero(natural):
			// A zero may be a stored row's key, but among new rows it is one yet to be set.
			repeated = append(repeated, [2]*graph.Row{r, first})
		}
	}

	found := m.Read(q, func() string { return graph.PathOfAll(asked) })
	for i, r := range asked {
		if rounded != nil && found.One(i) != nil {
			found.Groups[i] = group.Where(found.Groups[i], func(at int32) bool { return m.Changed(rounded, found.Rows.At(int(at)), r.Value) == nil })
		}
		if len(found.Group(i)) > 1 && !m.NonZero {
			// A partial index lets rows inside it and outside have the same key.
			own := t.Values(m.Ctx, r.Value)
			alike := group.Where(found.Groups[i], func(at int32) bool { return inSameIndexes(t, found.Rows.At(int(at)), own) })
			found.Groups[i] = append(alike, found.Groups[i]...)
		}
		if values := found.One(i); values != nil {
			m.takeNatural(r, values)
		}
	}
	for _, pair := range repeated {
		m.meetAgain(pair[0], pair[1].Original())
	}
}

func (m *Matcher) takeNatural(r *graph.Row, values []value.Value) {
	l := r.In
	identity, natural := l.Edge.Identity, l.Edge.Natural
	key := identity.Columns.KeyOf(values)
	if other := m.ByKey(identity, key); other != nil {
		// If the member that names the row renames or moves it, this one is new.
		if !other.Moved && value.FoldedKeyOf(natural.Read(m.Ctx, nil, other.Value)) == value.FoldedKeyOf(natural.Pick(nil, values)) {
			m.meetAgain(r, other)
		}
		return
	}
	if m.movesFurtherOn(l, key) {
		return
	}
	s := &stored.Row{Values: values}
	if l.Remembered && r.Node.Live(values) {
		if known, ok := m.known.find(identity, key); ok && known.remembered {
			s, r.Remembered = known.row, true
		}
	}
	m.takeOver(r, s)
}

func inSameIndexes(t *model.Table, a, b []value.Value) bool {
	return !slices.ContainsFunc(t.Indexes, func(x *model.Index) bool { return x.Where != nil && x.Covers(a) != x.Covers(b) })
}
