package save

import (
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A value may show one fact in two places: a link from both of its ends, or a child both
// in a list and by its foreign key field. If the caller changed only one, the list that
// shows the other is out of date, and would undo the change at the next save. It is set
// to nil, which says "not loaded".

// linkChange is a join row that was added or removed, as its target would list it.
type linkChange struct {
	owner value.Key
	added bool
}

// linkEnd names the lists of one row, on one side of a join table.
type linkEnd struct {
	table, column string
	key           value.Key
}

func (p *Plan) noteLinkChange(edge *model.Edge, values []value.Value, added bool) {
	if p.linkChanges == nil {
		p.linkChanges = map[linkEnd][]linkChange{}
	}
	end := linkEnd{edge.Child.Schema.Table, edge.Link.From[0].DBName, edge.Link.From.KeyOf(values)}
	p.linkChanges[end] = append(p.linkChanges[end], linkChange{edge.Parent.From.KeyOf(values), added})
}

func (p *Plan) unloadStaleLists() {
	var mirrored []*collection
	for _, edge := range p.Tree.Inside {
		mirrors := edge.Kind == model.ManyToMany && p.sharesJoinTable(edge)
		adopts := edge.Kind != model.ManyToMany && p.Mode == call.Aggregate && p.Tree.WaysTo(edge.Child.Table) > 1
		for i := 0; (mirrors || adopts) && i < len(p.levels); i++ {
			for _, r := range p.levels[i] {
				if adopts && r.node.Table == edge.Child.Table {
					p.unloadNewParent(edge, r)
				}
				if c := r.holding(edge.Name); mirrors && c != nil && r.node.Table == edge.Owner {
					mirrored = append(mirrored, c)
					for _, link := range c.members {
						p.noteLinkChange(edge, p.valuesAfter(link), true)
					}
				}
			}
		}
	}
	for _, c := range mirrored {
		p.unloadMirror(c)
	}
}

// unloadNewParent is for a row that has joined a parent by its foreign key field alone.
func (p *Plan) unloadNewParent(edge *model.Edge, r *row) {
	parent := &edge.Parent
	if !r.written || r.root || r.placedBy(parent.From) != nil || r.stored != nil && !r.changed.Overlaps(parent.From) {
		return
	}
	after := p.valuesAfter(r)
	owner := p.claimant(edge.Owner.Identity, value.KeyOf(parent.To.Convert(parent.From.Pick(nil, after))))
	for _, w := range r.info().waits {
		if w.ref.From.Overlaps(parent.From) {
			owner = w.on
		}
	}
	if owner == nil || !parent.Covers(after) || value.KeyOf(p.keyFor(parent, owner)) != parent.From.KeyOf(after) {
		return
	}
	if c := owner.holding(edge.Name); c != nil {
		p.unload(c)
	}
}

func (p *Plan) unloadMirror(c *collection) {
	edge := c.edge
	changes := p.linkChanges[linkEnd{edge.Child.Schema.Table, edge.Parent.From[0].DBName, value.KeyOf(p.keyFor(&edge.Parent, c.owner))}]
	var listed value.Index[struct{}]
	for i := 0; changes != nil && i < c.contents.Len(); i++ {
		listed.Put(value.KeyOf(p.targetKeyOf(element{c, i}, nil)), struct{}{})
	}
	for _, change := range changes {
		if listed.Has(change.owner) != change.added {
			p.unload(c)
		}
	}
}

func (p *Plan) unload(c *collection) {
	for _, r := range append([]*row{c.owner}, c.owner.info().twins...) {
		if field := c.edge.In(r.value); field.IsValid() {
			p.keep(r)
			field.SetZero()
		}
	}
	c.unloaded, p.moves = true, true
}
