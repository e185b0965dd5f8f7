package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchKeyless finds the stored rows of members that have no key to go by.
func (m *Matcher) matchKeyless(edge *model.Edge, rows []*graph.Row) {
	for _, r := range rows {
		original := m.ByStruct(edge.Child.Table, r.Value)
		if original == nil {
			m.FileByStruct(r)
			original = m.counterpart(r)
		}
		if original != nil {
			m.meetAgain(r, original)
		}
	}
	_, fresh := group.Split(rows, (*graph.Row).IsCopy)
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
func (m *Matcher) counterpart(r *graph.Row) *graph.Row {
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

func (m *Matcher) matchOnlyChild(rows []*graph.Row) {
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
func (m *Matcher) takeOver(r *graph.Row, s *stored.Row) {
	m.TakeOver(r, s)
	m.File(r.In.Edge.Identity, r)
	if r.AddsOnly() {
		r.Edit().Described = true
	}
	if m.DropIn() {
		// The program expects the struct to show its row, as that of an inserted one does.
		m.SetFrom(r, r.Node.Stamped.Where(func(c *model.Column) bool { return c.IsClock() && c.IsZero(r.Value) }), s.Values)
	}
	m.checkStored(r, true)
}

// listing is a child's key, as listed under one of its foreign keys.
type listing struct {
	foreignKey *model.Column
	key        value.Key
}

// movesFurtherOn reports whether a stored child of l is listed under another parent, in a part
// of the value that the walk has yet to reach. A member without a key must not take it over.
func (m *Matcher) movesFurtherOn(l *graph.List, key value.Key) bool {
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
