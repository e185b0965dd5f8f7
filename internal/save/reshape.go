package save

import (
	"hash/maphash"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

var shapeSeed = maphash.MakeSeed()

// shapeOf hashes which structs a relation of r holds, and so on down through the rows
// planned beneath it. It tells whether a hook has added, removed or replaced any.
func (p *Plan) shapeOf(r *row, edge *model.Edge) uint64 {
	var hash maphash.Hash
	hash.SetSeed(shapeSeed)
	var add func(r *row, edge *model.Edge)
	add = func(r *row, edge *model.Edge) {
		contents, loaded := edge.Contents(r.value)
		maphash.WriteComparable(&hash, loaded)
		for i := range contents.Len() {
			if held := contents.At(i); held.IsValid() {
				maphash.WriteComparable(&hash, model.AddressOf(held))
				maphash.WriteComparable(&hash, edge.Held().Key.KeyIn(p.Context(), held))
			}
		}
		c := r.holding(edge.Name)
		for i := 0; c != nil && i < len(c.members); i++ {
			if member := c.members[i]; !member.root && member.places[0] == c {
				for _, below := range slices.Concat(member.node.Inside, member.node.BelongsTo) {
					add(member, below)
				}
			}
		}
	}
	add(r, edge)
	return hash.Sum64()
}

// hookInserted runs the Before hooks of new rows, now that their parents exist, as
// in GORM. What the hooks did to the rows' relations is planned anew.
func (p *Plan) hookInserted(rows []*row) (call.Amendment, error) {
	node := rows[0].node
	if rows[0].root {
		// Their hooks have run, and resolveConflicts has dealt with ON CONFLICT.
		// The caller reads back what RETURNING asks for.
		amendment := p.RootSite().Amendment()
		delete(amendment.Clauses, "ON CONFLICT")
		delete(amendment.Clauses, "RETURNING")
		return amendment, nil
	}
	if !p.RunsHooks() || !node.HasCreateHooks() {
		return call.Amendment{}, nil
	}
	var edges []*model.Edge
	if node.BeforeSave || node.BeforeCreate {
		edges = slices.Concat(node.Inside, node.BelongsTo)
	}
	shapes := make([]uint64, 0, len(rows)*len(edges))
	for _, r := range rows {
		for _, edge := range edges {
			shapes = append(shapes, p.shapeOf(r, edge))
		}
	}

	site := p.NewSite(node.Table, p.Unscoped())
	p.afterHooks = append(p.afterHooks, hookRun{site, call.AfterCreate, rows})
	if err := p.runCreateHooks(site, rows); err != nil {
		return call.Amendment{}, err
	}
	amendment := site.Amendment()
	if err := p.amend(rows, amendment); err != nil {
		return amendment, err
	}

	var reshaped []*row
	for i, r := range rows {
		for j, edge := range edges {
			omitted := j < len(node.Inside) && !slices.Contains(r.node.Inside, edge)
			if !omitted && shapes[i*len(edges)+j] == p.shapeOf(r, edge) {
				continue
			}
			if c := r.holding(edge.Name); c != nil {
				drop(c)
			}
			if len(reshaped) == 0 || reshaped[len(reshaped)-1] != r {
				reshaped = append(reshaped, r)
			}
		}
	}
	if len(reshaped) == 0 {
		return amendment, nil
	}
	return amendment, p.extend(reshaped)
}

// hookLate runs the Before hooks of a stored row that had to wait for its foreign keys,
// and reports whether they filled a relation. One that is planned already may be half
// written, and cannot be planned anew.
func (p *Plan) hookLate(r *row) (grown bool, err error) {
	if !p.awaitsHooks(r) {
		return false, nil
	}
	edges := r.node.Inside
	shapes := make([]uint64, len(edges))
	for i, edge := range edges {
		shapes[i] = p.shapeOf(r, edge)
	}
	if err := p.hookChanged(r); err != nil {
		return false, err
	}
	for i, edge := range edges {
		if shapes[i] == p.shapeOf(r, edge) {
			continue
		}
		if c := r.holding(edge.Name); c != nil {
			return false, fault.At(fault.ErrInvalidValue, p.placeOf(c),
				"a Before hook changed these rows while their parent was being moved or pointed at a new row; save that row first, or make the change before the call")
		}
		grown = true
	}
	return grown, nil
}

// drop takes a collection, and what only it holds, out of the plan.
func drop(c *collection) {
	c.dropped = true
	for _, target := range c.targets {
		if target != nil && target.info().namedBy != nil {
			target.more.users--
			target.dropped = target.more.users == 0
		}
	}
	for _, r := range c.members {
		if len(r.places) > 1 || r.root {
			r.places = where(r.places, func(other *collection) bool { return other != c })
			continue
		}
		r.dropped = true
		for held := r.held; held != nil; held = held.next {
			if !held.dropped {
				drop(held)
			}
		}
	}
}
