package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
)

// capture returns the snapshot of a row as it is now stored. It shares with the
// old snapshot all that has not changed.
func (p *Plan) capture(r *row) *stored.Row {
	if r.next != nil {
		return r.next
	}
	if p.sparse != nil {
		r.next = p.captureSparse(r)
		return r.next
	}
	if r.remembered && !r.touched && !p.moves && !p.reshaped(r) {
		r.next = r.stored
		return r.next
	}
	r.next = &stored.Row{Values: p.valuesAfter(r)}
	for c := r.held; c != nil; c = c.next {
		if !c.dropped && !c.unloaded {
			r.next.Held = append(r.next.Held, stored.Held{Relation: c.edge.Name, Rows: p.captureMembers(c)})
		}
	}
	if r.stored != nil {
		for _, held := range r.stored.Held {
			if r.holding(held.Relation) == nil {
				held.Rows = p.carryOver(r.node.Table, held.Relation, held.Rows)
				r.next.Held = append(r.next.Held, held)
			}
		}
	}
	return r.next
}

// reshaped reports whether an untouched row's collections differ from its snapshot's
// all the same, as when they list rows that the snapshot never held.
func (p *Plan) reshaped(r *row) bool {
	r.next = r.stored // ends a cycle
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
		if p.Mode == call.Append && c.remembered && c.edge.Kind == model.HasMany {
			// Those that the list leaves out are still stored.
			rows = append(rows, p.carryOver(c.edge.Owner, c.edge.Name, p.leftOut(c))...)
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

// carryOver returns rows of the old snapshot that the value does not list there. At any
// depth, those that it lists elsewhere are brought up to date, or dropped if they moved.
func (p *Plan) carryOver(owner *model.Table, relation string, rows []*stored.Row) []*stored.Row {
	i := slices.IndexFunc(p.Tree.Inside, func(e *model.Edge) bool { return e.Owner == owner && e.Name == relation })
	if i < 0 || p.Tree.Inside[i].Kind == model.ManyToMany {
		return rows
	}
	edge := p.Tree.Inside[i]
	carried := make([]*stored.Row, 0, len(rows))
	for _, s := range rows {
		switch r := p.claimant(edge.Identity, edge.Identity.Columns.KeyOf(s.Values)); {
		case r == nil:
			carried = append(carried, p.carryRow(edge.Child.Table, s))
		case edge.Parent.From.KeyOf(p.valuesAfter(r)) == edge.Parent.From.KeyOf(s.Values):
			carried = append(carried, p.capture(r))
		}
	}
	return carried
}

func (p *Plan) carryRow(t *model.Table, s *stored.Row) *stored.Row {
	if len(s.Held) == 0 || !p.moves {
		return s
	}
	if p.carried[s] == nil {
		p.carried[s] = &stored.Row{Values: s.Values}
		for _, held := range s.Held {
			held.Rows = p.carryOver(t, held.Relation, held.Rows)
			p.carried[s].Held = append(p.carried[s].Held, held)
		}
	}
	return p.carried[s]
}
