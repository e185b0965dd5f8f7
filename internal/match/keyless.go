package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchKeyless finds the stored rows of members that have no key to go by.
func (m *Matcher) matchKeyless(edge *model.Edge, rows []*Row) {
	byAddress := m.byAddress.Of(edge.Child.Table)
	byAddress.Expect(len(rows))
	for _, r := range rows {
		address := addressKey(r.Value)
		original := standing(byAddress.Get(address))
		if original == nil {
			byAddress.Put(address, r)
			original = m.counterpart(r)
		}
		if original != nil {
			m.meetAgain(r, original)
		}
	}
	_, fresh := group.Split(rows, (*Row).IsCopy)
	switch {
	case edge.Identity.Loose:
		m.matchByContent(fresh)
	case edge.Single():
		m.matchOnlyChild(fresh)
	case len(edge.Natural) > 0:
		m.matchNatural(edge, fresh)
	}
}

// counterpart returns the member without a key at the same position in the list of the owner's
// first copy, or nil.
func (m *Matcher) counterpart(r *Row) *Row {
	if r.In.Holder == r.In.Owner {
		return nil
	}
	first := r.In.Owner.List(r.In.Edge.Name)
	if first == r.In || int(r.Index) >= len(first.Members) {
		return nil
	}
	other := first.Members[r.Index].Original()
	if other.Stored != nil && !r.In.Edge.Single() && !r.In.Edge.Identity.Loose && len(r.In.Edge.Natural) == 0 {
		return nil
	}
	// Copies of a target need not agree: each may bring rows of its own.
	if r.Outside() && !r.In.Edge.Single() && !slices.Equal(r.Node.Values(m.Ctx, r.Value), r.Node.Values(m.Ctx, other.Value)) {
		return nil
	}
	return other
}

func (m *Matcher) matchOnlyChild(rows []*Row) {
	for _, r := range rows {
		l := r.In
		if len(l.Stored) == 0 || l.IsView() || m.StaysOutside(l.Owner) {
			continue
		}
		if key := l.Edge.Identity.Columns.KeyOf(l.Stored[0].Values); m.ByKey(l.Edge.Identity, key) == nil && !m.movesFurtherOn(l, key) {
			r.Remembered = l.Remembered
			m.takeOver(r, l.Stored[0])
		}
	}
}

// takeOver makes a member without a key stand for a stored row.
func (m *Matcher) takeOver(r *Row, s *stored.Row) {
	identity := r.In.Edge.Identity
	m.byKey.Of(identity).Put(identity.Columns.KeyOf(s.Values), r)
	m.TakeOver(r, s)
	if r.addsOnly() {
		r.Edit().described = true
	}
	if m.DropIn() {
		// The program expects the struct to show its row, as that of an inserted one does.
		m.SetFrom(r, r.Node.Stamped.Where(func(c *model.Column) bool { return c.AutoCreateTime+c.AutoUpdateTime > 0 && c.IsZero(r.Value) }), s.Values)
	}
	m.checkStored(r, true)
}

// NaturalKey returns what two structs have in common if an index takes them for one row.
func (g *Graph) NaturalKey(t *model.Table, columns model.Columns, v reflect.Value) value.Key {
	key, spellings := columns.Read(g.Ctx, nil, v), t.SpellingsOf(columns)
	for i, c := range columns {
		key[i] = spellings[c].Fold(key[i])
	}
	return value.KeyOf(key)
}

// FillDefaults gives columns of a row without a key the constants that an insert would.
func (g *Graph) FillDefaults(r *Row, columns model.Columns) {
	for _, c := range columns {
		if r.TakesDefault(c) {
			g.SetColumn(r, c, value.Of(c.DefaultValueInterface))
		}
	}
}

// matchNatural matches members with their parent's stored children by natural key.
func (m *Matcher) matchNatural(edge *model.Edge, rows []*Row) {
	type sibling struct {
		list *List
		key  value.Key
	}
	t := edge.Child.Table
	q := store.Query{Table: t, Filter: store.Referring(&edge.Parent, value.Tuples{}), Unscoped: true}
	m.observe(m.source, edge.Natural.Where(func(c *model.Column) bool {
		return c.Plain != value.String && c.Plain != value.Int && c.Plain != value.Uint
	}))
	// A value that its column rounds would not be found by an equality in SQL.
	rounded := edge.Natural.Where(func(c *model.Column) bool { return m.Storage(c).Rounds() })
	exact := edge.Natural.Where(func(c *model.Column) bool { return !rounded.Has(c) })
	q.Columns, q.Spellings = slices.Concat(q.Columns, exact), t.SpellingsOf(edge.Natural)
	seen := map[sibling]*Row{}
	var (
		asked    []*Row
		repeated [][2]*Row
	)
	for _, r := range rows {
		m.FillDefaults(r, edge.Natural)
		natural, at := edge.Natural.Read(m.Ctx, nil, r.Value), sibling{r.In, m.NaturalKey(t, edge.Natural, r.Value)}
		switch first := seen[at]; {
		case value.AllZero(natural) && value.AnyNull(natural):
		case first == nil:
			seen[at] = r
			if r.In.storedKey != nil {
				asked = append(asked, r)
				q.Keys.Add(exact.Read(m.Ctx, slices.Clip(r.In.storedKey), r.Value)...)
			}
		case !value.AllZero(natural):
			// A zero may be a stored row's key, but among new rows it is one yet to be set.
			repeated = append(repeated, [2]*Row{r, first})
		}
	}

	found := m.read(q, func() string { return pathOfAll(asked) })
	for i, r := range asked {
		if rounded != nil && found.One(i) != nil {
			found.Groups[i] = group.Where(found.Groups[i], func(at int32) bool { return m.Changed(rounded, found.Rows.At(int(at)), r.Value) == nil })
		}
		if values := found.One(i); values != nil {
			m.takeNatural(r, values)
		}
	}
	for _, pair := range repeated {
		m.meetAgain(pair[0], pair[1].Original())
	}
}

func (m *Matcher) takeNatural(r *Row, values []value.Value) {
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

// listing is a child's key, as listed under one of its foreign keys.
type listing struct {
	foreignKey *model.Column
	key        value.Key
}

// movesFurtherOn reports whether a stored child of l is listed under another parent, in a part
// of the value that the walk has yet to reach. A member without a key must not take it over.
func (m *Matcher) movesFurtherOn(l *List, key value.Key) bool {
	t := l.Edge.Child.Table
	if l.Edge.Identity != t.Identity || m.Tree.WaysTo(t) < 2 {
		return false
	}
	if m.listed == nil {
		m.listed = map[listing]model.Address{}
		seen := map[model.Address]bool{}
		for _, r := range m.Roots {
			m.noteListed(r.Node, r.Value, seen)
		}
	}
	parent, listed := m.listed[listing{l.Edge.Parent.From[0], key}]
	return listed && (parent != model.AddressOf(l.Holder.Value) || !l.SetsKey())
}

func (m *Matcher) noteListed(node *model.Node, owner reflect.Value, seen map[model.Address]bool) {
	if seen[model.AddressOf(owner)] {
		return
	}
	seen[model.AddressOf(owner)] = true
	for _, edge := range node.Inside {
		for child := range edge.Children(owner) {
			if edge.Child.HasKey(child) {
				m.listed[listing{edge.Parent.From[0], edge.Child.Key.KeyIn(m.Ctx, child)}] = model.AddressOf(owner)
			}
			m.noteListed(edge.Child, child, seen)
		}
	}
}
