package clone

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// visit is a struct at one place in the boundary.
type visit struct {
	address model.Address
	node    *model.Node
}

type rowKey struct {
	table *model.Table
	key   value.Key
}

// reader finds the rows of an aggregate, level by level.
type reader struct {
	*graph
	keyed   map[rowKey]*row
	visited map[visit]bool
	queue   []func() error
}

func (g *graph) read(root reflect.Value) error {
	rd := reader{graph: g, keyed: map[rowKey]*row{}, visited: map[visit]bool{}}
	_, err := rd.meet(g.tree.Root, root, nil)
	for i := 0; i < len(rd.queue) && err == nil; i++ {
		err = rd.queue[i]()
	}
	return err
}

// meet returns the row of a struct, and queues the struct's relations. A struct may leave
// the implied columns of its key to its place, and is then known by its address alone.
func (rd *reader) meet(node *model.Node, source reflect.Value, implied model.Columns) (*row, error) {
	address := model.AddressOf(source)
	r := rd.at[address]
	if r == nil {
		inKey := implied.Where(node.Key.Has)
		hasKey := node.HasKey(source) && inKey.CountSet(source) == len(inKey)
		key := rowKey{node.Table, node.Key.KeyIn(rd.ctx, source)}
		if r = rd.keyed[key]; r == nil || !hasKey {
			r = &row{node: node, source: source}
			rd.rows = append(rd.rows, r)
		} else if c := differingColumn(node.Table, r.source, source); c != nil {
			return nil, fault.At(fault.ErrInvalidValue, node.Name+"."+c.Name, "two structs have the same key but differ in this field; make them agree, or remove one")
		}
		rd.at[address] = r
		if hasKey {
			rd.keyed[key] = r
		}
	}
	if here := (visit{address, node}); !rd.visited[here] {
		rd.visited[here] = true
		for _, edge := range node.Inside {
			rd.queue = append(rd.queue, func() error { return rd.relation(r, edge, source) })
		}
	}
	return r, nil
}

func differingColumn(t *model.Table, a, b reflect.Value) *model.Column {
	for _, c := range t.Columns {
		if c.IsZero(a) != c.IsZero(b) || !c.IsZero(a) && !reflect.DeepEqual(c.In(a).Interface(), c.In(b).Interface()) {
			return c
		}
	}
	return nil
}

// relation reads one relation of a struct. Of several structs for one row, the first that
// has the relation loaded gives its members.
func (rd *reader) relation(owner *row, edge *model.Edge, source reflect.Value) error {
	contents, loaded := edge.Contents(source)
	if !loaded {
		return nil
	}
	var h *holding
	if owner.holding(edge) == nil {
		h = rd.hold(owner, edge)
	}
	for i := range contents.Len() {
		element := contents.At(i)
		if !element.IsValid() {
			return fault.NilElement(fmt.Sprintf("%s.%s[%d]", edge.Owner.Name, edge.Name, i))
		}
		if edge.Kind == model.ManyToMany {
			if h != nil {
				h.members = append(h.members, member{target: element})
			}
			continue
		}
		child, err := rd.meet(edge.Child, element, edge.Parent.From)
		if err != nil {
			return err
		}
		if h != nil {
			h.add(child)
		}
	}
	return nil
}

func (g *graph) hold(owner *row, edge *model.Edge) *holding {
	h := &holding{owner: owner, edge: edge}
	owner.holds, g.holdings = append(owner.holds, h), append(g.holdings, h)
	return h
}

func (h *holding) add(child *row) {
	if !slices.Contains(child.places, h) {
		h.members, child.places = append(h.members, member{row: child}), append(child.places, h)
	}
}

func (r *row) holding(edge *model.Edge) *holding {
	for _, h := range r.holds {
		if h.edge.Name == edge.Name {
			return h
		}
	}
	return nil
}
