package match

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// number gives the members of the lists of one relation the positions that their order asks for.
func (m *Matcher) number(lists []*List) {
	edge := lists[0].Edge
	if edge.Position == nil || edge.Child.Choice(edge.Position) == model.Omitted || m.Failed() {
		return
	}
	lists = group.Where(lists, m.needsNumbers)

	// What the other rows hold matters unless this call has just read them all.
	asks := func(l *List) bool {
		return l.storedKey != nil && (!l.Known || l.Remembered || !m.removes(l) || l.links != nil || deletedRowsKeepPlaces(edge))
	}
	keys := store.KeysOf(group.Where(lists, asks), func(l *List) []value.Value { return l.storedKey })
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, keys), Unscoped: true}
	if edge.Kind != model.ManyToMany {
		q.Fetch = edge.Identity.Columns.With(edge.Position).With(edge.Child.SoftColumns()...)
	}
	found, asked := m.read(q, func() string { return lists[0].Path() }), 0
	for _, l := range lists {
		members, current := l.Members, stored.ValuesOf(l.Stored)
		if asks(l) {
			current = found.All(asked)
			asked++
		}
		if l.links != nil {
			members = m.joinRowsInOrder(l, current)
		}
		m.renumber(l, members, current)
	}
}

// deletedRowsKeepPlaces reports whether a unique index bars the positions of soft-deleted rows.
func deletedRowsKeepPlaces(edge *model.Edge) bool {
	t := edge.Child.Table
	return t.Soft != nil && slices.ContainsFunc(t.Indexes, func(x *model.Index) bool {
		return x.Columns.Has(edge.Position) && !x.Reads.Overlaps(t.Soft.Written)
	})
}

func (m *Matcher) removes(l *List) bool {
	if l.links != nil {
		return m.RemovesLinks(l)
	}
	return m.IsWhole(l) && l.Edge.Orphan != model.Keep
}

// needsNumbers is false for a list that is as it was loaded, or that another list speaks for.
func (m *Matcher) needsNumbers(l *List) bool {
	if l.Sparse || l.Contents.Len() == 0 || m.Frozen(l.Owner) && l.links != nil && len(l.Members) == 0 {
		return false
	}
	if l.links == nil {
		if first := l.Owner.List(l.Edge.Name); first != l && (slices.Equal(first.Members, l.Members) || m.isUnchanged(l) && inOrder(l)) {
			return false
		}
		return !l.Remembered || !l.asStored() || !m.numberedAsListed(l)
	}
	if view, _ := l.View(); view != nil && view.Edge.Position != nil && (!inOrder(view) || !m.isUnchanged(view)) {
		l.Stale = true
		return false
	}
	if !l.Remembered || len(l.Stored) != l.Contents.Len() {
		return true
	}
	for i, s := range l.Stored {
		if value.KeyOf(m.TargetKey(nil, l, i)) != l.Edge.Link.From.KeyOf(s.Values) {
			return true
		}
	}
	return false
}

// inOrder reports whether the stored members stand in the order of their stored positions.
func inOrder(l *List) bool { return inLoadOrder(l.Members, l.Edge.Position) }

func inLoadOrder(members []*Row, position *model.Column) bool {
	return slices.IsSortedFunc(group.Where(members, func(r *Row) bool { return r.Stored != nil && !r.Moved }), func(a, b *Row) int {
		key := a.Node.Key
		return cmp.Or(value.Compare(a.Stored.Values[position.Index], b.Stored.Values[position.Index]),
			value.CompareTuples(key.Pick(nil, a.Stored.Values), key.Pick(nil, b.Stored.Values)))
	})
}

// numberedAsListed reports whether each member has its index, both stored and in its struct.
func (m *Matcher) numberedAsListed(l *List) bool {
	for i, r := range l.Members {
		if c, index := l.Edge.Position, value.OfInt(int64(i)); r.Stored.Values[c.Index] != index || c.Read(m.Ctx, r.Value) != index {
			return false
		}
	}
	return true
}

// joinRowsInOrder returns a row for each link of a many2many list, stored or not.
func (m *Matcher) joinRowsInOrder(l *List, current [][]value.Value) (members []*Row) {
	from := l.Edge.Link.From
	live := map[value.Key][]value.Value{}
	for _, values := range current {
		if l.Edge.Child.Live(values) {
			live[from.KeyOf(values)] = values
		}
	}
	byIndex := make([]*Row, l.Contents.Len())
	for _, r := range l.Members {
		byIndex[r.Index] = r
	}
	view, _ := l.View()
	for i, r := range byIndex {
		key := value.KeyOf(m.TargetKey(nil, l, i))
		if values := live[key]; r == nil && values != nil {
			delete(live, key)
			if r = m.ByKey(l.Edge.Child.Identity, l.Edge.Child.Key.KeyOf(values)); r == nil || view == nil {
				r = &Row{Node: l.Edge.Child, Value: l.Edge.Child.New(), In: l, Top: l.Owner.Top, Places: l.only[:], Index: int32(i)}
				m.loadJoinRow(r, values)
				m.add([]*Row{r})
			}
		}
		if r != nil {
			members = append(members, r)
		}
	}
	return members
}

// renumber numbers a list from 0 if it is the whole collection. Otherwise its stored rows trade
// the numbers that they hold, and new rows follow the last stored one.
func (m *Matcher) renumber(l *List, members []*Row, current [][]value.Value) {
	c, t, identity := l.Edge.Position, l.Edge.Child.Table, l.Edge.Identity.Columns
	var spoken value.Index[struct{}]
	for _, s := range l.LeftOut() {
		spoken.Put(identity.KeyOf(s.Values), struct{}{})
	}
	for _, r := range members {
		if r.Stored != nil {
			spoken.Put(identity.KeyOf(r.Stored.Values), struct{}{})
		}
	}
	whole, next := m.removes(l), int64(0)
	var held value.Index[value.Value]
	barred, free := m.barredPositions(l, members, current), int64(0)
	for _, values := range current {
		key, position := identity.KeyOf(values), values[c.Index]
		whole = whole && (spoken.Has(key) || !t.Live(values))
		if !position.IsNull() {
			next = max(next, position.Int()+1)
			held.Put(key, position)
		}
	}

	heldBy := func(r *Row) (value.Value, bool) {
		if r.Stored == nil || r.Moved {
			return value.Value{}, false
		}
		return held.Get(identity.KeyOf(r.Stored.Values))
	}
	var traded []value.Value
	for _, r := range members {
		if position, ok := heldBy(r); ok && !m.Frozen(r) {
			traded = append(traded, position)
		}
	}
	slices.SortFunc(traded, value.Compare)
	if len(slices.Compact(slices.Clone(traded))) < len(traded) && !inLoadOrder(members, c) {
		// Equal numbers cannot be traded for another order.
		held = value.Index[value.Value]{}
	}
	for _, r := range members {
		for barred[free] {
			free++
		}
		was, isHeld := heldBy(r)
		position := value.OfInt(free)
		free++
		switch {
		case m.Frozen(r):
			continue
		case whole:
		case isHeld:
			position, traded = traded[0], traded[1:]
		default:
			position, next = value.OfInt(next), next+1
		}
		if isHeld && was != r.Stored.Values[c.Index] {
			// Another writer has reordered the list since the snapshot.
			fresh := *r.Stored
			fresh.Values = slices.Clone(fresh.Values)
			fresh.Values[c.Index], r.Stored = was, &fresh
		}
		if m.trySet(r, c, position) != nil {
			m.Refuse(fault.ErrInvalidValue, r.Path(), "the position %d does not fit %s; give the field a wider type", position.Int(), c.Name)
		}
		if r.Stored != nil && position != r.Stored.Values[c.Index] {
			m.Force(r, c)
			r.In.Stale = r.In.Stale || l.links != nil && r.In != l
		}
	}
}

// barredPositions returns those of the rows that are soft-deleted, or about to be, and keep their places.
func (m *Matcher) barredPositions(l *List, members []*Row, current [][]value.Value) map[int64]bool {
	if !deletedRowsKeepPlaces(l.Edge) {
		return nil
	}
	identity, listed, barred := l.Edge.Identity, map[value.Key]bool{}, map[int64]bool{}
	for _, r := range members {
		listed[m.keyOf(identity, r)] = r.Stored != nil
	}
	for _, values := range current {
		key, position := identity.Columns.KeyOf(values), values[l.Edge.Position.Index]
		stays := !l.Edge.Child.Live(values) || l.Edge.Orphan == model.Delete && !m.Unscoped && !m.movesFurtherOn(l, key) && m.ByKey(identity, key) == nil
		if !listed[key] && !position.IsNull() && stays {
			barred[position.Int()] = true
		}
	}
	return barred
}
