package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// walk goes down from the rows one level at a time, so that reads grow with the
// depth of the value and not with its width.
func (p *Plan) walk(level []*row) error {
	for first := len(p.levels) == 0; len(level) > 0; first = true {
		hooks := len(p.afterHooks)
		for _, r := range level {
			if err := p.prepare(r); err != nil {
				return err
			}
		}
		// A hook may have edited a sibling that was compared before it ran.
		for i := 0; len(p.afterHooks) > hooks && i < len(level); i++ {
			if level[i].info().twinOf == nil {
				p.recompare(level[i])
			}
		}
		if err := p.checkReferencedColumns(level); err != nil {
			return err
		}
		// Rows that are walked again are in their batch already.
		if first {
			p.levels = append(p.levels, level)
			p.addBatches(level)
		}
		var next []*row
		for _, group := range p.open(level) {
			found, err := p.resolve(group)
			if err != nil {
				return err
			}
			if next == nil {
				next = found
			} else {
				next = append(next, found...)
			}
		}
		level = next
	}
	return nil
}

// prepare settles the columns of a row, before its children are looked at.
func (p *Plan) prepare(r *row) error {
	if r.info().twinOf != nil {
		return nil
	}
	if int(r.depth) > p.MaxDepth {
		return p.tooDeep(r)
	}
	settled, err := p.fillReferences(r)
	if err != nil || r.stored == nil {
		return err
	}
	p.compare(r)
	// A hook is to see the final foreign keys, and no row that the call may not take.
	if settled && (!r.stray || p.Adopt) && !p.waiting(r) {
		return p.hookChanged(r)
	}
	return nil
}

// open returns the collections that the rows carry, grouped by relation.
func (p *Plan) open(level []*row) (groups [][]*collection) {
	for _, same := range groupBy(level, func(r *row) *model.Node { return r.node }) {
		for _, edge := range same[0].node.Inside {
			var (
				group []*collection
				room  []collection
			)
			for i, r := range same {
				contents, carried := p.carries(r, edge)
				owner := r.primary()
				existing := owner.holding(edge.Name)
				if !carried || existing != nil && r == owner && existing.contents == contents {
					continue
				}
				if p.sparse != nil && p.sparse[owner.stored][edge.Name] == nil {
					continue
				}
				if room == nil {
					room, group = make([]collection, len(same)-i), make([]*collection, 0, len(same)-i)
				}
				c := &room[len(group)]
				*c = collection{owner: owner, holder: r, edge: edge, contents: contents, echoOf: existing, only: [1]*collection{c}}
				if existing == nil {
					c.next, owner.held = owner.held, c
				}
				group = append(group, c)
			}
			if group != nil {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// carries reports whether the row speaks of a relation, and what it holds there.
func (p *Plan) carries(r *row, edge *model.Edge) (model.Contents, bool) {
	owner := r.primary()
	if owner.stored == nil && !edge.OnCreate || owner.stored != nil && !edge.OnUpdate {
		return model.Contents{}, false
	}
	contents, loaded := edge.Contents(r.value)
	if loaded || edge.Kind != model.HasOne || p.Mode != call.Aggregate || r != owner || r.stored == nil {
		return contents, loaded
	}
	// A nil has-one means "remove it" only if it is known not to mean "not loaded".
	if r.root && p.assigning != nil && !slices.Contains(p.assigning.cleared, edge.BareName()) {
		return contents, false
	}
	if !r.tracked {
		return contents, p.DeleteNilHasOne
	}
	held, _ := r.stored.Holds(edge.Name)
	return contents, len(held) > 0 && (!p.NonZero || p.DeleteNilHasOne || r.top().info().exact)
}

// resolve pairs the members of one relation with stored rows, and returns those
// that are met for the first time.
func (p *Plan) resolve(group []*collection) ([]*row, error) {
	edge := group[0].edge
	width := len(edge.Parent.To)
	keys := make([]value.Value, len(group)*width)
	for i, c := range group {
		c.key = p.putKeyFor(keys[i*width:(i+1)*width:(i+1)*width], &edge.Parent, c.owner)
		if c.owner.stored != nil {
			if c.storedKey = c.key; edge.Parent.To.Overlaps(c.owner.changed) {
				c.storedKey = edge.Parent.PointingAt(c.owner.stored.Values)
			}
			if c.contents.Len() > 0 && namesNoRow(c.key) {
				return nil, p.noParentKey(c)
			}
		}
		for i := 0; edge.Kind == model.ManyToMany && i < c.contents.Len(); i++ {
			if !c.contents.At(i).IsValid() {
				return nil, fault.NilElement(p.place(c.holder) + step(edge, i))
			}
		}
	}
	p.unsettled.collections = append(p.unsettled.collections, group...)
	if err := p.readStored(group); err != nil || edge.Kind == model.ManyToMany {
		return nil, err
	}
	return p.match(group)
}

func (p *Plan) noParentKey(c *collection) error {
	return fault.At(fault.ErrInvalidValue, p.placeOf(c), "the rows refer to %s.%s, which is empty; set it", c.edge.Owner.Name, c.edge.Parent.To)
}
