package save

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// listing is a child's key, as listed under one of its foreign keys.
type listing struct {
	foreignKey *model.Column
	key        value.Key
}

// movesFurtherOn reports whether a stored child of c is listed under another parent, in
// a part of the value that the walk has yet to reach. A member without a key must not
// take such a row over.
func (p *Plan) movesFurtherOn(c *collection, key value.Key) bool {
	t := c.edge.Child.Table
	if c.edge.Identity != t.Identity || p.Tree.WaysTo(t) < 2 {
		return false
	}
	if p.parents == nil {
		p.parents = p.listedParents()
	}
	parent, listed := p.parents[listing{c.edge.Parent.From[0], key}]
	return listed && parent != model.AddressOf(c.holder.value)
}

// listedParents returns the struct that lists each child with a key.
func (p *Plan) listedParents() map[listing]model.Address {
	type visit struct {
		node  *model.Node
		value reflect.Value
	}
	parents, seen := map[listing]model.Address{}, map[model.Address]bool{}
	var queue []visit
	for _, r := range p.roots {
		queue = append(queue, visit{r.node, r.value})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		owner := queue[0]
		if !owner.value.CanAddr() || seen[model.AddressOf(owner.value)] {
			continue
		}
		seen[model.AddressOf(owner.value)] = true
		for _, edge := range owner.node.Inside {
			contents, _ := edge.Contents(owner.value)
			for i := 0; edge.Kind != model.ManyToMany && i < contents.Len(); i++ {
				child := contents.At(i)
				if child.IsValid() && edge.Child.HasKey(child) {
					parents[listing{edge.Parent.From[0], edge.Child.Key.KeyIn(p.Context(), child)}] = model.AddressOf(owner.value)
				}
				queue = append(queue, visit{edge.Child, child})
			}
		}
	}
	return parents
}
