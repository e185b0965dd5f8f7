package match

import (
	"maps"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// maxAhead is the size from which a relation costs less in a statement of its own.
const maxAhead = 256

// readAhead reads in one statement what the lists of some rows of one node, and the lists beneath
// them, will ask for. It may guess wrong: a key that it has not read is read when its turn comes.
func (m *Matcher) readAhead(rows []*graph.Row) {
	if m.survey != nil || len(rows) > maxAhead || !m.Source.Joins() || m.Failed() {
		return
	}
	var owners []reflect.Value
	for _, r := range rows {
		if r.Stored != nil && !r.Dropped && !r.Tracked() && !r.Outside() {
			owners = append(owners, r.Value)
		}
	}
	branches := m.plan(rows[0].Node, owners)
	for _, b := range branches {
		b.TooMany = 0
		for _, r := range rows {
			if _, carried := m.carries(r, b.Edge); carried && r.Stored != nil && !r.Tracked() {
				if key := b.Columns.Convert(b.Above.Pick(nil, r.Stored.Values)); !value.NamesNoRow(key) {
					b.Ask(key)
				}
			}
		}
	}
	m.Fail(fault.During("reading", rows[0].Node.Name, m.Source.ReadTogether(branches)))
	maps.DeleteFunc(m.ahead, func(_ *model.Edge, b *store.Branch) bool { return !b.IsRead() })
}

// plan returns a branch for each relation that the structs carry, and that has none yet.
func (m *Matcher) plan(node *model.Node, owners []reflect.Value) (branches store.Branches) {
	// Beneath a list, the rows of members that have left it are read too, and may be many.
	const slack = 1000
	for _, edge := range node.Inside {
		if m.ahead[edge] != nil || !edge.OnUpdate || !m.Compares() && edge.Kind == model.HasMany {
			continue
		}
		carried, members := false, 0
		for _, owner := range owners {
			contents, loaded := edge.Contents(owner)
			carried = carried || loaded || edge.Single() && m.Compares() && m.DeleteNilHasOne
			members += contents.Len()
		}
		if carried && members <= maxAhead {
			b := &store.Branch{Query: storedQuery(edge), Edge: edge, Above: edge.Parent.To}
			b.Expect, b.TooMany = members+members/16+1, members+slack
			m.ahead[edge], branches = b, append(branches, b)
		}
	}
	// A hook that runs between two levels may write to the second.
	if m.Hooks && slices.ContainsFunc(m.Tree.Inside, func(e *model.Edge) bool { return e.Child.HasUpdateHooks() }) {
		return branches
	}
	for _, b := range branches {
		if b.Edge.Kind != model.ManyToMany && len(b.Edge.Child.Inside) > 0 {
			b.Beneath = m.plan(b.Edge.Child, keyedMembers(b, owners))
		}
	}
	return branches
}

func keyedMembers(b *store.Branch, owners []reflect.Value) []reflect.Value {
	members := make([]reflect.Value, 0, b.Expect)
	for _, owner := range owners {
		for v := range b.Edge.Children(owner) {
			if b.Edge.Single() || len(b.Edge.Natural) > 0 || b.Table.HasKey(v) {
				members = append(members, v)
			}
		}
	}
	return members
}
