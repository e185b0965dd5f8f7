package property_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A node is a struct of any model, in a form that is easy to edit and to judge.
type node struct {
	table *table
	id    int64
	row
	children map[relation][]*node // a nil field has no entry
	tags     []*node
	target   *node // the Owner field
	// generated is the key that a call gave to the struct, which no model can foresee.
	generated int64
}

func newNode(t *table) *node {
	return &node{table: t, children: map[relation][]*node{}}
}

func (n *node) ref() ref { return ref{n.table.name, n.id} }

// setChildren sets a relation's field. A has-one keeps only the last child.
func (n *node) setChildren(rel relation, children []*node) {
	switch {
	case children == nil, rel.one && len(children) == 0:
		delete(n.children, rel)
	case rel.one:
		n.children[rel] = children[len(children)-1:]
	default:
		n.children[rel] = children
	}
}

func (n *node) clone() *node {
	c := *n
	c.children = make(map[relation][]*node, len(n.children))
	for rel, children := range n.children {
		c.children[rel] = cloneAll(children)
	}
	c.tags = cloneAll(n.tags)
	return &c
}

func cloneAll(nodes []*node) []*node {
	clones := slices.Clone(nodes)
	for i, n := range nodes {
		clones[i] = n.clone()
	}
	return clones
}

// flatten lists the nodes and all their descendants, parents first.
func flatten(nodes []*node) []*node {
	var all []*node
	for _, n := range nodes {
		all = append(all, n)
		for _, rel := range n.table.relations {
			all = append(all, flatten(n.children[rel])...)
		}
	}
	return all
}

// withTags is flatten with the many2many targets too.
func withTags(nodes []*node) []*node {
	var all []*node
	for _, n := range flatten(nodes) {
		all = append(append(all, n), n.tags...)
	}
	return all
}

// outline prints the nodes in a form that can be compared.
func outline(nodes []*node) []string {
	var lines []string
	var add func(n *node, depth int)
	add = func(n *node, depth int) {
		line := fmt.Sprintf("%s%v %v", strings.Repeat("  ", depth), n.ref(), n.row)
		for _, rel := range n.table.relations {
			if !rel.one && n.children[rel] == nil {
				line += " " + rel.field + "=nil"
			}
		}
		if n.tags != nil {
			ids := make([]int64, len(n.tags))
			for i, tag := range n.tags {
				ids[i] = tag.id
			}
			slices.Sort(ids)
			line += fmt.Sprint(" tags=", ids)
		}
		lines = append(lines, line)
		for _, rel := range n.table.relations {
			for _, child := range n.children[rel] {
				add(child, depth+1)
			}
		}
	}
	for _, n := range nodes {
		add(n, 0)
	}
	return lines
}

// numbers pairs the integer fields of n's model with where n keeps them.
func (n *node) numbers() map[string]*int64 {
	numbers := map[string]*int64{"ID": &n.id, "Amount": &n.amount}
	if n.table.slotted {
		numbers["Slot"] = &n.slot
	}
	if n.table.owned {
		numbers["OwnerID"] = &n.owner
	}
	if n.table.versioned {
		numbers["Version"] = &n.version
	}
	if n.table.parentField != "" {
		numbers[n.table.parentField] = &n.parent.id
	}
	return numbers
}

// write makes the struct v, or a new one if v is a nil pointer, equal to n.
func (n *node) write(v reflect.Value) {
	v = allocate(v)
	v.FieldByName("Name").SetString(n.name)
	for name, number := range n.numbers() {
		if field := v.FieldByName(name); *number == 0 {
			field.SetZero()
		} else {
			allocate(field).SetInt(*number) // in place, which a shallow snapshot would miss
		}
	}
	if n.table.polymorphic {
		v.FieldByName("SubjectType").SetString(n.parent.table)
	}
	if n.table.owned {
		v.FieldByName("Owner").SetZero()
		if n.target != nil {
			n.target.write(v.FieldByName("Owner"))
		}
	}
	if n.table.joinTable != "" {
		writeAll(n.tags, v.FieldByName("Tags"))
	}
	for _, rel := range n.table.relations {
		writeAll(n.children[rel], v.FieldByName(rel.field))
	}
}

func writeAll(nodes []*node, field reflect.Value) {
	field.SetZero()
	if nodes == nil {
		return
	}
	if field.Kind() != reflect.Slice {
		nodes[0].write(field)
		return
	}
	field.Set(reflect.MakeSlice(field.Type(), len(nodes), len(nodes)))
	for i, n := range nodes {
		n.write(field.Index(i))
	}
}

func allocate(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		v.Set(reflect.New(v.Type().Elem()))
	}
	return reflect.Indirect(v)
}

// read is the inverse of write.
func read(t *table, v reflect.Value) *node {
	v = reflect.Indirect(v)
	n := newNode(t)
	n.name = v.FieldByName("Name").String()
	for name, number := range n.numbers() {
		if field := reflect.Indirect(v.FieldByName(name)); field.IsValid() {
			*number = field.Int()
		}
	}
	if t.polymorphic {
		n.parent.table = v.FieldByName("SubjectType").String()
	} else if n.parent.id != 0 {
		n.parent.table = t.parentTable()
	}
	if t.owned && !v.FieldByName("Owner").IsNil() {
		n.target = read(owners, v.FieldByName("Owner"))
	}
	if t.joinTable != "" {
		n.tags = readAll(tags, v.FieldByName("Tags"))
	}
	for _, rel := range t.relations {
		n.setChildren(rel, readAll(tableNamed(rel.child), v.FieldByName(rel.field)))
	}
	return n
}

func readAll(t *table, field reflect.Value) []*node {
	if field.IsNil() {
		return nil
	}
	if field.Kind() != reflect.Slice {
		return []*node{read(t, field)}
	}
	nodes := make([]*node, field.Len())
	for i := range nodes {
		nodes[i] = read(t, field.Index(i))
	}
	return nodes
}
