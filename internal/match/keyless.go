package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchKeyless finds the stored rows of members that have no key to go by.
func (m *Matcher) matchKeyless(edge *model.Edge, rows []*Row) error {
	if len(rows) == 0 {
		return nil
	}
	byAddress := indexFor(m.byAddress, edge.Child.Table)
	byAddress.Expect(len(rows))
	fresh := rows[:0]
	for _, r := range rows {
		address := addressKey(r.Value)
		original := lookUp(byAddress, address)
		if original == nil {
			byAddress.Put(address, r)
			original = m.counterpart(r)
		}
		if original == nil {
			fresh = append(fresh, r)
		} else if err := m.meetAgain(r, original); err != nil {
			return err
		}
	}
	switch {
	case edge.Identity.Loose:
		m.matchByContent(fresh)
	case edge.Single():
		return m.matchOnlyChild(fresh)
	case len(edge.Natural) > 0:
		return m.matchNatural(edge, fresh)
	}
	return nil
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

func (m *Matcher) matchOnlyChild(rows []*Row) error {
	for _, r := range rows {
		l := r.In
		if len(l.Stored) == 0 || l.IsView() || m.StaysOutside(l.Owner) {
			continue
		}
		if key := l.Edge.Identity.Columns.KeyOf(l.Stored[0].Values); m.ByKey(l.Edge.Identity, key) != nil || m.movesFurtherOn(l, key) {
			continue
		}
		r.Remembered = l.Remembered
		if err := m.takeOver(r, l.Stored[0]); err != nil {
			return err
		}
	}
	return nil
}

// takeOver makes a member without a key stand for a stored row.
func (m *Matcher) takeOver(r *Row, s *stored.Row) error {
	identity := r.In.Edge.Identity
	indexFor(m.byKey, identity).Put(identity.Columns.KeyOf(s.Values), r)
	if err := m.TakeOver(r, s); err != nil {
		return err
	}
	if r.addsOnly() {
		r.Edit().described = true
	}
	if m.DropIn() {
		// The program expects the struct to show its row, as that of an inserted one does.
		created := r.Node.Stamped.Where(func(c *model.Column) bool { return c.AutoCreateTime+c.AutoUpdateTime > 0 && c.IsZero(r.Value) })
		if err := m.Set(r, created, created.Pick(nil, s.Values)...); err != nil {
			return err
		}
	}
	return m.checkStored(r, true)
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
func (g *Graph) FillDefaults(r *Row, columns model.Columns) (err error) {
	for _, c := range columns {
		if err == nil && r.TakesDefault(c) {
			err = g.SetColumn(r, c, value.Of(c.DefaultValueInterface))
		}
	}
	return err
}

// matchNatural matches members with their parent's stored children by natural key.
func (m *Matcher) matchNatural(edge *model.Edge, rows []*Row) error {
	type sibling struct {
		list *List
		key  value.Key
	}
	t := edge.Child.Table
	q := store.Query{Table: t, Filter: store.Referring(&edge.Parent, value.Tuples{}), Unscoped: true}
	if err := m.source.Observe(t, edge.Natural.Where(func(c *model.Column) bool {
		return c.Plain != value.String && c.Plain != value.Int && c.Plain != value.Uint
	})); err != nil {
		return fault.During("reading", t.Name, err)
	}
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
		if err := m.FillDefaults(r, edge.Natural); err != nil {
			return err
		}
		natural, at := edge.Natural.Read(m.Ctx, nil, r.Value), sibling{r.In, m.NaturalKey(t, edge.Natural, r.Value)}
		switch first := seen[at]; {
		case value.AllZero(natural) && value.AnyNull(natural):
		case first == nil:
			if seen[at] = r; r.In.storedKey != nil {
				asked = append(asked, r)
				q.Keys.Add(exact.Read(m.Ctx, slices.Clip(r.In.storedKey), r.Value)...)
			}
		case !value.AllZero(natural):
			// A zero may be a stored row's key, but among new rows it is one yet to be set.
			repeated = append(repeated, [2]*Row{r, first})
		}
	}

	found, groups, err := m.read(q, func() string { return pathOfAll(asked) })
	for i := 0; err == nil && i < len(groups); i++ {
		alike := groups[i]
		if rounded != nil {
			alike = group.Where(alike, func(at int32) bool { return m.Changed(rounded, found.At(int(at)), asked[i].Value) == nil })
		}
		if values := t.PreferLive(found, alike); values != nil {
			err = m.takeNatural(asked[i], values)
		}
	}
	for i := 0; err == nil && i < len(repeated); i++ {
		err = m.meetAgain(repeated[i][0], repeated[i][1].Original())
	}
	return err
}

func (m *Matcher) takeNatural(r *Row, values []value.Value) error {
	l := r.In
	identity, natural := l.Edge.Identity, l.Edge.Natural
	key := identity.Columns.KeyOf(values)
	if other := m.ByKey(identity, key); other != nil {
		// If the member that names the row renames or moves it, this one is new.
		if other.Moved || value.FoldedKeyOf(natural.Read(m.Ctx, nil, other.Value)) != value.FoldedKeyOf(natural.Pick(nil, values)) {
			return nil
		}
		return m.meetAgain(r, other)
	}
	if m.movesFurtherOn(l, key) {
		return nil
	}
	s := &stored.Row{Values: values}
	if l.Remembered && r.Node.Live(values) {
		if known, ok := m.known.find(identity, key); ok && known.remembered {
			s, r.Remembered = known.row, true
		}
	}
	return m.takeOver(r, s)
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
	if !owner.CanAddr() || seen[model.AddressOf(owner)] {
		return
	}
	seen[model.AddressOf(owner)] = true
	for _, edge := range node.Inside {
		contents, _ := edge.Contents(owner)
		for i := 0; edge.Kind != model.ManyToMany && i < contents.Len(); i++ {
			child := contents.At(i)
			if child.IsValid() && edge.Child.HasKey(child) {
				m.listed[listing{edge.Parent.From[0], edge.Child.Key.KeyIn(m.Ctx, child)}] = model.AddressOf(owner)
			}
			m.noteListed(edge.Child, child, seen)
		}
	}
}
