package match

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// open returns the lists of a relation that the rows carry.
func (m *Matcher) open(rows []*graph.Row, edge *model.Edge) (lists []*graph.List) {
	var room []graph.List
	for i, r := range rows {
		owner := r.Original()
		contents, carried := m.carries(r, edge)
		if !carried || r.Dropped || m.survey != nil && m.survey[owner.Stored][edge.Name] == nil {
			continue
		}
		if existing := owner.List(edge.Name); existing != nil && existing.Contents == contents {
			continue
		}
		if room == nil {
			room, lists = make([]graph.List, len(rows)-i), make([]*graph.List, 0, len(rows)-i)
		}
		l := &room[len(lists)]
		l.Open(r, edge, contents)
		l.Sparse, lists = m.survey != nil, append(lists, l)
	}
	m.Lists = append(m.Lists, lists...)
	return lists
}

// carries reports whether the row speaks of a relation, and what it holds there.
func (m *Matcher) carries(r *graph.Row, edge *model.Edge) (model.Contents, bool) {
	owner := r.Original()
	if owner.Stored == nil && !edge.OnCreate || owner.Stored != nil && !edge.OnUpdate {
		return model.Contents{}, false
	}
	contents, loaded := edge.Contents(r.Value)
	if loaded || !edge.Single() || !m.Compares() || r.Stored == nil || r.Outside() {
		return contents, loaded
	}
	// A nil has-one means "remove it" only if it is known not to mean "not loaded".
	if a := r.Assignment(); a != nil && !slices.Contains(a.Cleared, edge.BareName()) {
		return contents, false
	}
	if !r.Tracked() {
		return contents, m.DeleteNilHasOne
	}
	seen := r.Stored
	if r != owner {
		seen = cmp.Or(r.Info().Seen, &stored.Row{})
	}
	held, _ := seen.Holds(edge.Name)
	return contents, len(held) > 0 && (!m.NonZero || m.DeleteNilHasOne || r.Root().Info().Root.Exact)
}

// matchLists pairs the members of one relation with stored rows.
func (m *Matcher) matchLists(lists []*graph.List) []*graph.Row {
	edge := lists[0].Edge
	var keys []value.Value
	for _, l := range lists {
		if l.Owner.Stored != nil {
			keys = edge.Parent.To.Pick(keys, l.Owner.Stored.Values)
			l.StoredKey = edge.Parent.From.Convert(slices.Clip(keys[len(keys)-len(edge.Parent.To):]))
		}
		m.checkContents(l)
	}
	m.readStored(lists)
	if m.Failed() {
		return nil
	}
	if edge.Kind == model.ManyToMany {
		m.targets.AddLists(lists)
		return nil
	}
	rows := m.matchMembers(lists)
	m.positions.Number(lists)
	if edge.Kind == model.Owned {
		for _, l := range lists {
			m.pointOwner(l)
		}
	}
	return rows
}

// checkContents refuses a list whose elements cannot be matched.
func (m *Matcher) checkContents(l *graph.List) {
	var buf [4]value.Value
	if l.Owner.Stored != nil && l.SetsKey() && l.Contents.Len() > 0 && value.NamesNoRow(m.KeyOfOwner(l, buf[:0])) {
		m.Refuse(fault.ErrInvalidValue, l.Path(), "the rows refer to %s.%s, which is empty; set it", l.Edge.Owner.Name, l.Edge.Parent.To)
	}
	if l.Sparse {
		return // The survey has seen them all.
	}
	for i := range l.Contents.Len() {
		if element := l.Contents.At(i); !element.IsValid() {
			m.Fail(fault.NilElement(l.PathOf(i)))
		} else if !element.CanAddr() && l.Edge.Kind != model.ManyToMany {
			m.Refuse(fault.ErrInvalidValue, l.PathOf(i), "the struct cannot be written to; pass a pointer to the root")
		}
	}
}
