package property_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// A ref names a row. The zero ref names none.
type ref struct {
	table string
	id    int64
}

func (r ref) String() string { return fmt.Sprintf("%s(%d)", r.table, r.id) }

func compareRefs(a, b ref) int {
	return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.id, b.id))
}

// A row has the columns of any table. Zero stands for NULL.
type row struct {
	parent                       ref
	name                         string
	amount, slot, owner, version int64
	// deletion numbers the soft delete that marked the row: rows that went together
	// share it.
	deletion int
}

// A link is a join row.
type link struct {
	from ref
	tag  int64
}

// A state is the contents of the database, or of a snapshot.
type state struct {
	rows      map[ref]row
	links     map[link]bool
	deletions int
}

func newState() *state {
	return &state{rows: map[ref]row{}, links: map[link]bool{}}
}

func (s *state) clone() *state {
	return &state{rows: maps.Clone(s.rows), links: maps.Clone(s.links), deletions: s.deletions}
}

func (s *state) has(r ref) bool {
	_, ok := s.rows[r]
	return ok
}

func (s *state) live(r ref) bool { return s.has(r) && s.rows[r].deletion == 0 }

// where returns the rows that match, in key order.
func (s *state) where(match func(ref, row) bool) []ref {
	var refs []ref
	for r, row := range s.rows {
		if match(r, row) {
			refs = append(refs, r)
		}
	}
	slices.SortFunc(refs, compareRefs)
	return refs
}

func (s *state) liveChildren(parent ref, rel relation) []ref {
	return s.where(func(r ref, row row) bool {
		return row.parent == parent && r.table == rel.child && row.deletion == 0
	})
}

// subtree returns top and all beneath it, soft-deleted or not.
func (s *state) subtree(top ref) []ref {
	refs := []ref{top}
	for _, child := range s.where(func(_ ref, row row) bool { return row.parent == top }) {
		refs = append(refs, s.subtree(child)...)
	}
	return refs
}

func (s *state) rootOf(r ref) ref {
	for s.rows[r].parent != (ref{}) {
		r = s.rows[r].parent
	}
	return r
}

// linkedTags returns the keys of a row's tags in order, soft-deleted tags included.
func (s *state) linkedTags(from ref) []int64 {
	var ids []int64
	for l := range s.links {
		if l.from == from {
			ids = append(ids, l.tag)
		}
	}
	slices.Sort(ids)
	return ids
}

// only returns the part of s that is inside root's boundary.
func (s *state) only(root ref) *state {
	part := newState()
	for _, r := range s.subtree(root) {
		part.rows[r] = s.rows[r]
		for _, tag := range s.linkedTags(r) {
			part.links[link{r, tag}] = true
		}
	}
	return part
}

// remove deletes a root or an orphan: softly if it can, and else for good.
func (s *state) remove(top ref) {
	if !tableNamed(top.table).soft {
		s.purge(top)
		return
	}
	if !s.live(top) {
		return
	}
	s.deletions++
	for _, r := range s.subtree(top) {
		if row := s.rows[r]; tableNamed(r.table).soft && row.deletion == 0 {
			row.deletion = s.deletions
			s.rows[r] = row
		}
	}
}

// purge deletes top, all beneath it and their join rows for good.
func (s *state) purge(top ref) {
	for _, r := range s.subtree(top) {
		delete(s.rows, r)
		maps.DeleteFunc(s.links, func(l link, _ bool) bool { return l.from == r })
	}
}

// restore revives root and the rows that went with it.
func (s *state) restore(root ref) {
	deletion := s.rows[root].deletion
	for _, r := range s.subtree(root) {
		if row := s.rows[r]; row.deletion == deletion {
			row.deletion = 0
			s.rows[r] = row
		}
	}
}

// load returns what a query under Aggregate finds.
func (s *state) load(r ref) *node {
	n := newNode(tableNamed(r.table))
	n.id, n.row = r.id, s.rows[r]
	n.deletion = 0
	for _, rel := range n.table.relations {
		children := []*node{}
		for _, child := range s.liveChildren(r, rel) {
			children = append(children, s.load(child))
		}
		n.setChildren(rel, children)
	}
	if n.table.joinTable != "" {
		n.tags = []*node{}
		for _, id := range s.linkedTags(r) {
			if tag := (ref{tags.name, id}); s.live(tag) {
				n.tags = append(n.tags, s.load(tag))
			}
		}
	}
	return n
}

// repeatsSlot reports whether a unique index would refuse s.
func (s *state) repeatsSlot() bool {
	taken := map[ref]bool{}
	for r, row := range s.rows {
		slot := ref{r.table, row.slot}
		if row.slot != 0 && taken[slot] {
			return true
		}
		taken[slot] = true
	}
	return false
}

// lines prints s in a form that can be compared, with deletions only as marks.
func (s *state) lines() []string {
	lines := make([]string, 0, len(s.rows)+len(s.links))
	for r, row := range s.rows {
		lines = append(lines, r.String()+" "+row.String())
	}
	for l := range s.links {
		lines = append(lines, l.String())
	}
	slices.Sort(lines)
	return lines
}

func (l link) String() string { return fmt.Sprintf("%v-tags(%d)", l.from, l.tag) }

func (r row) String() string {
	text := fmt.Sprintf("%q amount=%d", r.name, r.amount)
	if r.parent != (ref{}) {
		text += " parent=" + r.parent.String()
	}
	if r.slot != 0 {
		text += fmt.Sprint(" slot=", r.slot)
	}
	if r.owner != 0 {
		text += fmt.Sprint(" owner=", r.owner)
	}
	if r.version != 0 {
		text += fmt.Sprint(" version=", r.version)
	}
	if r.deletion != 0 {
		text += " deleted"
	}
	return text
}
