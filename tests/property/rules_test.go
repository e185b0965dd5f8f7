package property_test

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// This file and state_test.go are the model: the rules of a save, one row at a time,
// with no thought for statements or their order. They share no code with the plugin.

type mode string

const (
	enable    mode = "Enable"
	aggregate mode = "Aggregate"
	tracked   mode = "Tracked"
)

type method string

const (
	viaSave    method = "Save"
	viaCreate  method = "Create"
	viaUpdates method = "Updates"
)

// errConstraint stands for the driver's error when the database refuses.
var errConstraint = errors.New("a constraint of the database")

// A request is all that the caller says in a save, apart from the value.
type request struct {
	mode                   mode
	method                 method
	adopt, deleteNilHasOne bool
}

// An outcome is what the rules make of a save.
type outcome struct {
	after    *state
	snapshot *state  // of all the roots
	roots    []*node // the value, with its keys and versions
	refusals []error // if there are any, the call must fail with one of them
	open     bool    // the rules allow more than one result
}

type saving struct {
	request
	outcome
	before  *state
	known   *state // the snapshots that the call started with
	listed  map[ref]bool
	changed map[ref]bool // the roots inside whose boundary something changed
	orphans []ref
	spare   int64 // the last key made up for a row that the call gave none
}

// predict applies the rules to copies of its arguments.
func predict(req request, before *state, snapshots []*state, roots []*node) outcome {
	s := &saving{
		request: req, before: before, known: newState(),
		listed: map[ref]bool{}, changed: map[ref]bool{}, spare: 1 << 40,
	}
	for _, snapshot := range snapshots {
		for r, row := range snapshot.rows {
			s.open = s.open || s.known.has(r)
			s.known.rows[r] = row
		}
		maps.Copy(s.known.links, snapshot.links)
	}
	s.after, s.snapshot, s.roots = before.clone(), s.known.clone(), cloneAll(roots)
	for _, n := range flatten(s.roots) {
		if n.id != 0 {
			s.open = s.open || s.listed[n.ref()]
			s.listed[n.ref()] = true
		}
	}
	if s.open { // stale values of two aggregates both claim a row
		return s.outcome
	}

	for _, root := range s.roots {
		s.save(root, ref{})
	}
	if s.open {
		return s.outcome
	}
	for _, orphan := range s.orphans { // last, so that what moved out of one stays
		s.snapshot.purge(orphan)
		if !s.known.has(orphan) || s.intact(orphan) {
			// Another writer may have moved beneath it a row that the value still lists.
			s.open = s.open || slices.ContainsFunc(s.after.subtree(orphan), func(r ref) bool { return s.listed[r] })
			s.after.remove(orphan)
		}
	}
	for _, root := range s.roots {
		s.guard(root)
	}
	if s.after.repeatsSlot() {
		s.refuse(errConstraint)
	}
	return s.outcome
}

func (s *saving) refuse(errs ...error) { s.refusals = append(s.refusals, errs...) }

// save applies n, which the value has under parent, and all beneath it.
func (s *saving) save(n *node, parent ref) {
	if n.id == 0 {
		n.id = s.newKey(n)
	}
	r := n.ref()
	n.parent = parent
	stored, exists := s.before.rows[r]
	base, known := s.known.rows[r]
	if !known {
		base = stored
		if exists && !s.isRoot(s.before.rootOf(r)) {
			s.takeFrom(s.before.rootOf(r))
			// A tracked save believes its snapshot about the parent, which has been moved away.
			s.open = s.open || s.liesUnderKnown(r)
		}
	}
	s.settleOwner(n, base.owner)

	wanted := n.row
	wanted.version = base.version
	if s.method == viaUpdates && exists {
		wanted = overlay(base, row{}, wanted)
		wanted.deletion = 0
	}
	s.snapshot.rows[r] = wanted
	if wanted != base || !exists && !known {
		if known && !s.intact(r) {
			s.refuse(cascade.ErrConflict, cascade.ErrForeignChild)
			s.touch(cmp.Or(parent, r))
			// A tracked save checks a row's own parent, not the ancestors above it.
			s.open = s.open || s.before.live(r) && stored.parent == base.parent
		} else {
			s.after.rows[r] = overlay(stored, base, wanted)
			s.touch(r)
		}
		if known {
			s.changed[s.known.rootOf(r)] = true
		} else if exists {
			s.changed[s.before.rootOf(r)] = true
		}
	}

	for _, rel := range n.table.relations {
		s.saveChildren(n, rel)
	}
	if n.tags != nil {
		s.saveLinks(n)
	}
}

func (s *saving) liesUnderKnown(r ref) bool {
	parent := s.before.rows[r].parent
	return parent != (ref{}) && (s.known.has(parent) || s.liesUnderKnown(parent))
}

// takeFrom lets a row leave an aggregate that is not in the call, which is a change to
// that aggregate too.
func (s *saving) takeFrom(root ref) {
	if !s.adopt {
		s.refuse(cascade.ErrForeignChild)
	}
	if row := s.before.rows[root]; row.version != 0 {
		row.version++
		s.after.rows[root] = row
	}
}

// overlay returns stored with those columns of wanted that differ from base.
func overlay(stored, base, wanted row) row {
	return row{
		parent:   merge(stored.parent, base.parent, wanted.parent),
		name:     merge(stored.name, base.name, wanted.name),
		amount:   merge(stored.amount, base.amount, wanted.amount),
		slot:     merge(stored.slot, base.slot, wanted.slot),
		owner:    merge(stored.owner, base.owner, wanted.owner),
		deletion: merge(stored.deletion, base.deletion, wanted.deletion),
		version:  stored.version,
	}
}

func merge[T comparable](stored, base, wanted T) T {
	if wanted != base {
		return wanted
	}
	return stored
}

// settleOwner decides between a belongs-to's foreign key and its target.
func (s *saving) settleOwner(n *node, stored int64) {
	switch {
	case n.target == nil:
	case n.target.id == 0:
		s.refuse(cascade.ErrUnsavedReference)
	case n.owner == 0 && s.method == viaUpdates: // which cannot mean NULL
		n.owner = n.target.id
	case n.target.id == n.owner, n.target.id == stored:
	case n.owner == 0, n.owner == stored:
		n.owner = n.target.id
	default:
		s.refuse(cascade.ErrInvalidValue)
	}
}

func (s *saving) saveChildren(n *node, rel relation) {
	unlisted := func(in *state) []ref {
		return slices.DeleteFunc(in.liveChildren(n.ref(), rel), func(r ref) bool { return s.listed[r] })
	}
	children, left := n.children[rel], unlisted(s.before)
	tracked := s.isTracked(n.ref())
	if tracked {
		stored := left
		left = unlisted(s.known)
		unseen := slices.DeleteFunc(stored, s.known.has)
		if rel.one && children != nil && len(unseen) > 0 { // never two rows, never an unseen one removed
			switch child := children[0]; {
			case len(left) > 0 || s.known.has(child.ref()) && s.known.rows[child.ref()].parent == n.ref():
				s.open = true
			case child.id == 0:
				left = unseen
			default:
				s.refuse(cascade.ErrConflict)
			}
		}
	}
	if rel.one && children != nil && children[0].id == 0 && len(left) > 0 {
		children[0].id, left = left[0].id, nil
	}

	if len(left) > 0 && s.removesUnlisted(rel, children != nil, tracked) {
		s.orphans = append(s.orphans, left...)
		s.touch(n.ref())
	}
	for _, child := range children {
		s.save(child, n.ref())
	}
}

func (s *saving) removesUnlisted(rel relation, loaded, tracked bool) bool {
	if rel.one {
		return loaded || tracked || s.deleteNilHasOne
	}
	return loaded && s.mode != enable
}

func (s *saving) saveLinks(n *node) {
	from, base := n.ref(), s.before
	if s.isTracked(from) {
		base = s.known
	}
	var wanted []int64
	for _, tag := range n.tags {
		s.settleTag(tag)
		wanted = append(wanted, tag.id)
		l := link{from, tag.id}
		s.snapshot.links[l] = true
		if !base.links[l] && !s.before.links[l] {
			s.after.links[l] = true
			s.touch(from)
		}
	}
	for _, id := range base.linkedTags(from) {
		if !slices.Contains(wanted, id) && s.before.live(ref{tags.name, id}) {
			delete(s.after.links, link{from, id})
			delete(s.snapshot.links, link{from, id})
			s.touch(from)
		}
	}
}

// settleTag finds the row of a many2many target. Only Enable may insert it.
func (s *saving) settleTag(tag *node) {
	if tag.id == 0 {
		for _, match := range s.after.where(func(r ref, row row) bool { return r.table == tags.name && row.name == tag.name }) {
			tag.id = match.id
		}
	}
	switch {
	case s.after.has(tag.ref()):
	case s.mode == enable:
		if tag.id == 0 {
			tag.id = s.newKey(tag)
		}
		s.after.rows[tag.ref()] = tag.row
	case tag.id == 0:
		s.refuse(cascade.ErrUnsavedReference)
	default:
		s.refuse(errConstraint)
	}
}

// guard checks that a root may be saved, and raises its version.
func (s *saving) guard(root *node) {
	r := root.ref()
	stored, exists := s.before.rows[r]
	version := root.version
	if base, known := s.known.rows[r]; known {
		if !s.changed[r] {
			// It need not be read, but may be, and is then found stale.
			s.open = s.open || !s.before.live(r) || base.version != stored.version
			return
		}
		if !exists {
			s.refuse(cascade.ErrConflict)
		} else if stored.deletion != 0 {
			s.refuse(cascade.ErrConflict, gorm.ErrRecordNotFound)
		}
		version = base.version
	} else if stored.deletion != 0 {
		s.refuse(gorm.ErrRecordNotFound)
	}

	switch {
	case !root.table.versioned:
		return
	case !exists && version <= 1: // a higher one is the stale value of a deleted row
		version = 1
	case version != stored.version:
		s.refuse(cascade.ErrConflict)
	case s.changed[r]:
		version++
	}
	root.version = version
	for _, in := range []*state{s.after, s.snapshot} {
		row := in.rows[r]
		row.version = version
		in.rows[r] = row
	}
}

// touch notes a change to r, to its links or to its set of children.
func (s *saving) touch(r ref) {
	for {
		parent := s.snapshot.rows[r].parent
		if parent == (ref{}) {
			s.changed[r] = true
			return
		}
		// Another writer has taken away a row that this change builds upon.
		s.open = s.open || s.known.has(r) && !s.intact(r)
		r = parent
	}
}

// isTracked reports whether a saved row's relations are compared with a snapshot. Those
// of a root that has none are compared with the stored rows.
func (s *saving) isTracked(r ref) bool {
	return s.known.has(r) || s.known.has(s.snapshot.rootOf(r))
}

// intact reports whether a row is still where its snapshot has it.
func (s *saving) intact(r ref) bool {
	return s.before.live(r) && s.before.rows[r].parent == s.known.rows[r].parent && s.before.rootOf(r) == s.known.rootOf(r)
}

func (s *saving) isRoot(r ref) bool {
	return slices.ContainsFunc(s.roots, func(root *node) bool { return root.ref() == r })
}

// newKey accepts any unused key from the database.
func (s *saving) newKey(n *node) int64 {
	if n.generated != 0 && !s.after.has(ref{n.table.name, n.generated}) {
		return n.generated
	}
	s.spare++
	return s.spare
}
