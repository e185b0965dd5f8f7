package property_test

import (
	"slices"

	"pgregory.net/rapid"
)

// Few values, so that edits often meet. Two differ only in case, which MySQL ignores.
var (
	names    = rapid.SampledFrom([]string{"", "a", "A", "b", "it's ?"})
	amounts  = rapid.Int64Range(0, 3)
	slots    = rapid.Int64Range(1, 40)
	ownerIDs = rapid.SampledFrom([]int64{0, -1, -2, -3})
)

// uniform draws a number below n. Rapid's own integers favour the small ones, which
// would starve the end of every list.
func uniform(t *rapid.T, label string, n int) int {
	return rapid.Custom(func(t *rapid.T) int {
		bits := 0
		for range 8 {
			if bits *= 2; rapid.Bool().Draw(t, "bit") {
				bits++
			}
		}
		return bits * n / 256
	}).Draw(t, label)
}

// oneIn is true once in n times, and shrinks to false.
func oneIn(t *rapid.T, label string, n int) bool { return uniform(t, label, n) == n-1 }

// pick draws one of the items that match, if there is any.
func pick[T any](t *rapid.T, label string, items []T, match func(T) bool) (item T, ok bool) {
	items = slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !match(item) })
	if len(items) == 0 {
		return item, false
	}
	return items[uniform(t, label, len(items))], true
}

func anyOne[T any](T) bool { return true }

// An editor changes a value at random, as a program would between a load and a save.
type editor struct {
	*rapid.T
	roots  []*node
	stored *state
	newKey func() int64
}

// A place is one relation of one node.
type place struct {
	parent *node
	relation
}

func (p place) children() []*node { return p.parent.children[p.relation] }

func (e editor) edit() {
	edits := []func(){
		e.setColumn, e.setColumn, e.add, e.add, e.add, e.drop, e.drop, e.move, e.move, e.move, e.replace,
		e.empty, e.unload, e.relink, e.relink, e.setOwner, e.setSlot, e.swapSlots, e.bringBack, e.bringBack, e.steal,
		e.collide, e.collide, e.collide,
	}
	edits[uniform(e.T, "edit", len(edits))]()
}

// grow returns a new node with up to depth levels beneath it.
func (e editor) grow(t *table, depth int) *node {
	n := newNode(t)
	if oneIn(e.T, "own key", 8) {
		n.id = e.newKey()
	}
	n.name, n.amount = names.Draw(e.T, "name"), amounts.Draw(e.T, "amount")
	if t.slotted && oneIn(e.T, "slotted", 2) {
		n.slot = -e.newKey() + 100 // unused, and above those that setSlot draws
	}
	if t.joinTable != "" && oneIn(e.T, "tagged", 2) {
		n.tags = e.storedTags()
	}
	for _, rel := range t.relations {
		if depth == 0 {
			break
		}
		var children []*node
		for range uniform(e.T, rel.field, 3) {
			children = append(children, e.grow(tableNamed(rel.child), depth-1))
		}
		n.setChildren(rel, children)
	}
	return n
}

func (e editor) node(match func(*node) bool) (*node, bool) {
	return pick(e.T, "node", flatten(e.roots), match)
}

func (e editor) place(match func(place) bool) (place, bool) {
	var places []place
	for _, n := range flatten(e.roots) {
		for _, rel := range n.table.relations {
			places = append(places, place{n, rel})
		}
	}
	return pick(e.T, "place", places, match)
}

func (e editor) put(p place, n *node) {
	at := uniform(e.T, "index", len(p.children())+1)
	if p.one {
		at = len(p.children())
	}
	p.parent.setChildren(p.relation, slices.Insert(p.children(), at, n))
}

// take removes a child from the value.
func (e editor) take() (place, *node, bool) {
	p, ok := e.place(func(p place) bool { return len(p.children()) > 0 })
	if !ok {
		return p, nil, false
	}
	at := uniform(e.T, "index", len(p.children()))
	n := p.children()[at]
	p.parent.setChildren(p.relation, slices.Delete(p.children(), at, at+1))
	return p, n, true
}

// putAnywhere adds n to one of the relations that can hold it.
func (e editor) putAnywhere(n *node) {
	if p, ok := e.place(func(p place) bool { return p.child == n.table.name }); ok {
		e.put(p, n)
	}
}

func (e editor) setColumn() {
	n, _ := e.node(anyOne)
	if oneIn(e.T, "amount", 2) {
		n.amount = amounts.Draw(e.T, "amount")
	} else {
		n.name = names.Draw(e.T, "name")
	}
}

func (e editor) add() {
	p, _ := e.place(anyOne)
	e.put(p, e.grow(tableNamed(p.child), uniform(e.T, "depth", 3)))
}

func (e editor) drop() { e.take() }

// move leaves the child's foreign key as it was: its place must win.
func (e editor) move() {
	if _, n, ok := e.take(); ok {
		e.putAnywhere(n)
	}
}

// replace puts a new row in a child's stead, which takes over its unique value and
// perhaps its children.
func (e editor) replace() {
	p, old, ok := e.take()
	if !ok {
		return
	}
	n := e.grow(old.table, 0)
	if !old.table.soft { // a soft-deleted row keeps its slot
		n.slot = old.slot
	}
	if oneIn(e.T, "inherit", 2) {
		n.children = old.children
	}
	e.put(p, n)
}

func (e editor) empty() {
	p, _ := e.place(anyOne)
	p.parent.setChildren(p.relation, []*node{})
}

func (e editor) unload() {
	p, _ := e.place(anyOne)
	p.parent.setChildren(p.relation, nil)
}

// storedTags draws from the first live tags. Some come with only their natural key, and
// all with an edit that must not be written.
func (e editor) storedTags() []*node {
	list := []*node{}
	live := e.stored.where(func(r ref, row row) bool { return r.table == tags.name && row.deletion == 0 })
	for _, r := range live[:min(len(live), 5)] {
		if oneIn(e.T, "link", 2) {
			tag := e.stored.load(r)
			tag.amount++
			if oneIn(e.T, "by name", 4) {
				tag.id = 0
			}
			list = append(list, tag)
		}
	}
	return list
}

func (e editor) relink() {
	n, ok := e.node(func(n *node) bool { return n.table.joinTable != "" })
	if !ok {
		return
	}
	switch uniform(e.T, "tags", 8) {
	case 0:
		n.tags = nil
	case 1:
		n.tags = []*node{}
	case 2:
		tag := newNode(tags)
		tag.name = rapid.SampledFrom([]string{"x", "y", "z"}).Draw(e.T, "new tag")
		n.tags = append(n.tags, tag)
	default:
		n.tags = e.storedTags()
	}
}

// setOwner sets the foreign key, the target or both, not always in agreement.
func (e editor) setOwner() {
	n, ok := e.node(func(n *node) bool { return n.table.owned })
	if !ok {
		return
	}
	if oneIn(e.T, "field", 2) {
		n.owner = ownerIDs.Draw(e.T, "owner")
	}
	if oneIn(e.T, "target", 2) {
		n.target = newNode(owners)
		n.target.id, n.target.name = ownerIDs.Draw(e.T, "owner"), "not to be written"
	}
}

func (e editor) setSlot() {
	if n, ok := e.node(func(n *node) bool { return n.table.slotted }); ok {
		n.slot = slots.Draw(e.T, "slot")
	}
}

func (e editor) swapSlots() {
	if a, ok := e.node(func(n *node) bool { return n.slot != 0 }); ok {
		b, _ := e.node(func(n *node) bool { return n.table == a.table })
		a.slot, b.slot = b.slot, a.slot
	}
}

// collide edits or drops a child that another writer has changed, moved or deleted.
func (e editor) collide() {
	stale := func(n *node) bool { return n.id != 0 && n.row != e.stored.rows[n.ref()] }
	p, ok := e.place(func(p place) bool { return slices.ContainsFunc(p.children(), stale) })
	if !ok {
		return
	}
	at := slices.IndexFunc(p.children(), stale)
	if oneIn(e.T, "drop", 2) {
		p.parent.setChildren(p.relation, slices.Delete(p.children(), at, at+1))
	} else {
		p.children()[at].amount++
	}
}

// bringBack lists a row of these aggregates that the value lacks: soft-deleted, not
// loaded, or added by another writer.
func (e editor) bringBack() { e.listStored(true) }

// steal lists a row of another aggregate.
func (e editor) steal() { e.listStored(false) }

func (e editor) listStored(own bool) {
	listed := map[ref]bool{}
	for _, n := range flatten(e.roots) {
		listed[n.ref()] = true
	}
	candidates := e.stored.where(func(r ref, row row) bool {
		return row.parent != (ref{}) && listed[e.stored.rootOf(r)] == own
	})
	r, ok := pick(e.T, "stored row", candidates, func(r ref) bool {
		return !slices.ContainsFunc(e.stored.subtree(r), func(r ref) bool { return listed[r] })
	})
	if !ok {
		return
	}
	n := e.stored.load(r)
	if oneIn(e.T, "bare", 3) {
		clear(n.children)
		n.tags = nil
	}
	e.putAnywhere(n)
}
