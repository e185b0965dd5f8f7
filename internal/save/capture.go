package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
)

// capture returns the snapshot of a row as it is now stored. It shares with the
// old snapshot all that has not changed.
func (p *Plan) capture(r *row) *stored.Row {
	if r.next != nil {
		return r.next
	}
	if r.remembered && !r.touched && !p.reshaped(r) {
		r.next = r.stored
		return r.next
	}
	r.next = &stored.Row{Values: p.valuesAfter(r)}
	for c := r.held; c != nil; c = c.next {
		if !c.dropped {
			r.next.Held = append(r.next.Held, stored.Held{Relation: c.edge.Name, Rows: p.captureMembers(c)})
		}
	}
	if r.stored != nil {
		for _, held := range r.stored.Held {
			if r.holding(held.Relation) == nil {
				r.next.Held = append(r.next.Held, p.withoutMoved(r, held))
			}
		}
	}
	return r.next
}

// reshaped reports whether an untouched row's collections differ from its snapshot's
// all the same, as when they list rows that the snapshot never held.
func (p *Plan) reshaped(r *row) bool {
	r.next = r.stored // ends a cycle
	defer func() { r.next = nil }()
	for c := r.held; c != nil; c = c.next {
		if c.edge.Kind == model.ManyToMany {
			if !c.remembered || c.relinked {
				return true
			}
		} else if !c.remembered || !slices.EqualFunc(c.members, c.stored, func(m *row, s *stored.Row) bool { return p.capture(m) == s }) {
			return true
		}
	}
	return false
}

func (p *Plan) captureMembers(c *collection) []*stored.Row {
	if c.edge.Kind != model.ManyToMany {
		rows := make([]*stored.Row, len(c.members))
		for i, member := range c.members {
			rows[i] = p.capture(member)
		}
		return rows
	}
	ownerKey := p.keyFor(&c.edge.Parent, c.owner)
	rows := make([]*stored.Row, c.contents.Len())
	for i := range rows {
		rows[i] = &stored.Row{Values: c.edge.JoinRow(ownerKey, p.targetKeyOf(element{c, i}, nil))}
	}
	return rows
}

// withoutMoved returns a relation that the value did not carry, less the rows that
// the value has moved out of it.
func (p *Plan) withoutMoved(owner *row, held stored.Held) stored.Held {
	for _, edge := range p.Tree.Inside {
		if edge.Owner != owner.node.Table || edge.Name != held.Relation || p.claims[edge.Identity] == nil {
			continue
		}
		held.Rows = where(held.Rows, func(s *stored.Row) bool {
			r := p.claimant(edge.Identity, edge.Identity.Columns.KeyOf(s.Values))
			return r == nil || !r.changed.Overlaps(edge.Parent.From)
		})
	}
	return held
}

// captureAssigned keeps the snapshot's values of the columns that were not
// assigned: the caller's struct has not seen what other writers did to them.
func (p *Plan) captureAssigned(r *row) *stored.Row {
	values := slices.Clone(r.info().baseline.Root.Values)
	own := p.assigning.models[r]
	for _, c := range r.changed.With(p.assigning.given...) {
		if !isSQL(p.assigning.set[c.DBName]) {
			values[c.Index] = c.Read(p.Context(), own)
		}
	}
	if !p.assigning.shared {
		return &stored.Row{Values: values, Held: r.stored.Held}
	}
	return &stored.Row{Values: values, Held: r.next.Held}
}
