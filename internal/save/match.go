package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// match makes rows of the members of one has-one or has-many relation and finds
// their stored rows: by key first, so that a match by other means never takes a
// row that some member names. It returns the rows to walk on from.
func (p *Plan) match(group []*collection) ([]*row, error) {
	edge := group[0].edge
	rows, err := p.members(group)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	if err := p.fitTimes(rows); err != nil {
		return nil, err
	}
	keyed, keyless := rows, []*row(nil)
	if slices.ContainsFunc(rows, lacksKey) {
		keyless = where(rows, lacksKey)
		keyed = where(rows, func(r *row) bool { return !lacksKey(r) })
	}
	if err := p.findByKey(edge, keyed); err != nil {
		return nil, err
	}
	if len(keyed) > 0 {
		p.claimsOf(edge.Identity).Expect(len(keyed))
	}
	for _, r := range keyed {
		if err := p.claimByKey(r); err != nil {
			return nil, err
		}
	}
	if err := p.matchKeyless(edge, keyless); err != nil {
		return nil, err
	}

	for _, c := range group {
		c.members = distinctMembers(c)
	}
	return slices.DeleteFunc(rows, func(r *row) bool { return r.dropped }), nil
}

func (p *Plan) members(group []*collection) ([]*row, error) {
	total := 0
	for _, c := range group {
		total += p.visits(c)
	}
	all, pointers := make([]row, total), make([]*row, 2*total)
	rows, members := pointers[:0:total], pointers[total:]
	for _, c := range group {
		n, positions := p.visits(c), p.sparse[c.owner.stored][c.edge.Name]
		c.members, members = members[:n:n], members[n:]
		for i := range n {
			r, at := &all[len(rows)], i
			if positions != nil {
				at = positions[i]
			}
			r.node, r.value, r.places = c.edge.Child, c.contents.At(at), c.only[:]
			r.index, r.depth, r.tracked = int32(at), c.owner.depth+1, c.owner.tracked
			c.members[i], rows = r, append(rows, r)
			if !r.value.IsValid() {
				return nil, fault.NilElement(p.place(r))
			}
			if !r.value.CanAddr() {
				return nil, fault.At(fault.ErrInvalidValue, p.place(r), "the struct cannot be written to; pass a pointer to the root")
			}
			if err := p.point(r, c); err != nil {
				return nil, err
			}
			if err := p.fillKeyFromTargets(r); err != nil {
				return nil, err
			}
			p.dropReusedKey(r)
		}
	}
	return rows, nil
}

// lacksKey reports whether a member cannot be told by its key: it has none, or
// part of it is the key of a parent that has none yet.
func lacksKey(r *row) bool {
	c := r.places[0]
	identity := c.edge.Identity
	if identity.Loose || r.node.Identity != nil && !r.node.HasKey(r.value) {
		return true
	}
	return c.owner.stored == nil && identity.Columns.Overlaps(c.edge.Parent.From) && (value.AllZero(c.key) || !hasFinalKey(c.owner))
}

// hasFinalKey is false for a new row that a hook may yet give another key.
func hasFinalKey(r *row) bool {
	return r.stored != nil || r.node.HasKey(r.value) && r.node.Key.CountSet(r.value) == len(r.node.Key)
}

func (p *Plan) findByKey(edge *model.Edge, rows []*row) error {
	identity, ctx := edge.Identity, p.Context()
	q := store.Query{Table: edge.Child.Table, Filter: store.Filter{Columns: identity.Columns}, Unscoped: true}
	var unknown []*row
	for _, r := range rows {
		c, key := r.places[0], identity.Columns.KeyIn(ctx, r.value)
		if p.sparse != nil {
			c.cursor = r.index
		}
		if s := c.advance(key); s != nil {
			r.stored, r.remembered = s, c.remembered
		} else if primary := p.claimant(identity, key); primary != nil {
			r.stored = primary.stored
		} else if known, ok := p.known.find(identity, key); ok {
			r.stored, r.remembered, r.tracked = known.row, known.remembered, r.tracked || known.remembered
			if r.moved = (known.parent != c.owner.stored || known.edge.Name != edge.Name) && !c.holdsStored(known.row.Values); r.moved {
				r.edit().movedFrom = known.above
				known.above.touch()
			}
		} else if c.owner.stored != nil || !identity.Columns.Overlaps(edge.Parent.From) {
			// Under a new parent, a key that includes the parent's cannot be stored.
			unknown = append(unknown, r)
			q.Keys.Add(identity.Columns.Read(ctx, nil, r.value)...)
		}
	}

	found, groups, err := p.read(q, func() string { return p.placeOfAll(unknown) })
	for i, group := range groups {
		if len(group) == 0 {
			continue
		}
		r, values := unknown[i], found.At(int(group[0]))
		r.stored = &stored.Row{Values: values}
		if r.moved = !r.places[0].holdsStored(values); r.moved {
			r.stray = true
			p.unsettled.strays = append(p.unsettled.strays, r)
		}
	}
	return err
}

// advance looks for a key among the next few stored rows, since members mostly keep the
// order in which they were loaded.
func (c *collection) advance(key value.Key) *stored.Row {
	const lookAhead = 4
	for at := int(c.cursor); at < min(int(c.cursor)+lookAhead, len(c.stored)); at++ {
		if c.edge.Identity.Columns.KeyOf(c.stored[at].Values) == key {
			c.cursor = int32(at + 1)
			return c.stored[at]
		}
	}
	return nil
}

// holdsStored reports whether a stored row's foreign key points at c's owner.
func (c *collection) holdsStored(values []value.Value) bool {
	parent := &c.edge.Parent
	return c.storedKey != nil && parent.From.KeyOf(values) == value.KeyOf(c.storedKey) && parent.Covers(values)
}

func (p *Plan) claimByKey(r *row) error {
	identity := r.places[0].edge.Identity
	if r.stored == nil {
		// Part of the key may be left for a hook to fill, and so tell no rows apart.
		if len(identity.Columns) > 1 && r.node.HasCreateHooks() && identity.Columns.CountSet(r.value) < len(identity.Columns) {
			return p.claimByAddress(r)
		}
		if primary := p.rowAt(r.node.Table, r.value); primary != nil {
			return p.meetAgain(r, primary)
		}
	}
	key := p.keyOf(identity, r)
	if primary := p.claimant(identity, key); primary != nil {
		return p.meetAgain(r, primary)
	}
	p.claimsOf(identity).Put(key, r)
	return p.checkStored(r, p.NonZero)
}

func (p *Plan) claimByAddress(r *row) error {
	if primary := p.rowAt(r.node.Table, r.value); primary != nil {
		return p.meetAgain(r, primary)
	}
	p.noteStruct(r.value, r)
	return nil
}

// checkStored refuses what cannot be done to a member's stored row.
func (p *Plan) checkStored(r *row, versionOptional bool) error {
	if r.stored == nil {
		return nil
	}
	if r.moved {
		for _, c := range r.places[0].edge.Parent.From {
			if !c.Updatable && !c.PrimaryKey {
				return fault.At(fault.ErrInvalidValue, p.place(r), "the row cannot move because %s may not be updated; leave it with its parent, or clear its key to copy it", c.Name)
			}
		}
	}
	if err := p.rewindVersion(r); err != nil {
		return err
	}
	if version := r.node.Version; version != nil && r.remembered && !version.IsZero(r.value) {
		// The snapshot cannot know better than the value; the UPDATE will tell.
		r.edit().version = version.Read(p.Context(), r.value)
		return nil
	}
	if r.stray {
		return nil
	}
	return p.checkVersion(r, r.stored.Values, versionOptional)
}
