package collect

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// collect finds all that goes with the first level, and refuses if a restriction forbids it.
func (r *removal) collect() {
	for len(r.level) > 0 && !r.Failed() {
		level := r.level
		r.level = nil
		r.readAhead(level)
		for _, s := range level {
			r.expand(s)
		}
	}
	for _, s := range r.restricted {
		r.judge(s)
	}
	for _, s := range r.detached {
		r.narrowDetached(s)
	}
	if r.keeper == nil {
		// No one asks any more, and for a large tree it is much of the memory.
		r.taken = nil
	}
}

// dependency is a foreign key through which rows depend on a deleted row.
type dependency struct {
	edge *model.Edge
	ref  *model.Reference
}

// dependencies lists what has to be looked at when a row of node goes.
func (r *removal) dependencies(node *model.Node) (all []dependency) {
	for _, edge := range slices.Concat(node.Inside, node.Restricting) {
		if r.matters(edge) {
			all = append(all, dependency{edge, &edge.Parent})
		}
	}
	if r.half && (r.soft || !r.writes(node.Table)) {
		return all
	}
	// Join rows also go when their target does.
	for _, edge := range r.tree.Inside {
		if edge.Kind == model.ManyToMany && edge.Target.Table == node.Table && r.matters(edge) &&
			!slices.ContainsFunc(all, func(d dependency) bool { return sameColumns(d.ref, &edge.Link) }) {
			all = append(all, dependency{edge, &edge.Link})
		}
	}
	return all
}

func sameColumns(a, b *model.Reference) bool {
	return a.Holder.Table == b.Holder.Table && slices.Equal(a.From.Names(), b.From.Names())
}

func (r *removal) matters(edge *model.Edge) bool {
	if r.soft && !r.half {
		return reachesMarks(edge, map[*model.Node]bool{})
	}
	return edge.OnDelete != model.NoAction
}

// reachesMarks reports whether a soft delete finds, through edge, anything to mark or anything
// that could refuse it.
func reachesMarks(edge *model.Edge, seen map[*model.Node]bool) bool {
	if edge.OnDelete == model.Restrict {
		return true
	}
	if edge.OnDelete != model.Cascade || edge.Kind == model.ManyToMany || seen[edge.Child] {
		return false
	}
	seen[edge.Child] = true
	return edge.Child.Soft != nil || len(edge.Child.Restricting) > 0 ||
		slices.ContainsFunc(edge.Child.Inside, func(e *model.Edge) bool { return reachesMarks(e, seen) })
}

func (r *removal) expand(s *step) {
	r.spareShared(s)
	if s.Keys.Len() == 0 {
		return
	}
	dependencies := r.dependencies(s.node)
	if r.needsKeys(s, dependencies) {
		r.readKeys(s, dependencies)
		if s.Read.Len() == 0 {
			return
		}
		if s.depth > r.MaxDepth && (s.edge == nil || s.edge.Kind != model.ManyToMany) {
			r.Fail(fault.TooDeep(s.place, r.MaxDepth))
		}
	} else if s.ref == nil {
		s.Count = s.Keys.Len() + s.repeats
	}
	r.steps = append(r.steps, s)
	for _, d := range dependencies {
		r.follow(s, d)
	}
}

// follow adds the rows that depend on those of a step.
func (r *removal) follow(parent *step, d dependency) {
	var children []*step
	add := func(steps *[]*step) *step {
		at := slices.IndexFunc(*steps, func(other *step) bool { return other.ref == d.ref })
		if at < 0 {
			s := &step{node: d.edge.Child, place: parent.place + "." + d.edge.Name, identity: d.edge.Identity.Columns, depth: parent.depth + 1, ref: d.ref, edge: d.edge, action: d.edge.OnDelete}
			s.Filter = store.Referring(d.ref, value.Tuples{})
			if d.ref == &d.edge.Link {
				s.place = d.edge.Owner.Name + "." + d.edge.Name
			}
			at, *steps = len(*steps), append(*steps, s)
		}
		(*steps)[at].Keys.Grow(parent.Read.Len(), len(d.ref.From))
		children = append(children, (*steps)[at])
		return (*steps)[at]
	}
	switch d.edge.OnDelete {
	case model.Cascade:
		add(&r.level)
	case model.Restrict:
		add(&r.restricted)
		if !r.soft && d.edge.Child.Soft != nil && slices.Contains(parent.node.Inside, d.edge) {
			// Children that are deleted already do not object, and are purged.
			purged := add(&r.level)
			purged.onlyDeleted, purged.action = true, model.Cascade
		}
	default:
		add(&r.detached)
	}

	buf := make([]value.Value, 0, len(d.ref.To))
	for _, row := range parent.Read.All(len(parent.node.Columns)) {
		if key := d.ref.To.Pick(buf, row); !d.ref.Unset(key) {
			key = d.ref.From.Convert(key)
			for _, s := range children {
				s.Keys.Add(key...)
				if r.Reports() {
					s.roots.add(d.ref.From, key, parent.rootOf(row))
				}
			}
		}
	}
}

// spareShared takes out of a step the children that a live parent which stays also refers to.
func (r *removal) spareShared(s *step) {
	if s.edge == nil || !s.edge.Shared || s.Keys.Len() == 0 || s.ref != &s.edge.Parent && (s.ref != nil || s.edge.Kind != model.Owned) {
		return
	}
	ref, owner := &s.edge.Parent, s.edge.Owner
	q := store.Query{Table: owner, Filter: store.Filter{Columns: ref.To}, Fetch: owner.Distinguishing(), Unscoped: s.edge.Kind == model.Owned && !r.soft}
	row := make([]value.Value, len(s.node.Columns))
	for i := range s.Keys.Len() {
		for j, c := range s.Columns {
			row[c.Index] = s.Keys.At(i)[j]
		}
		q.Keys.Add(ref.To.Convert(ref.From.Pick(nil, row))...)
	}
	stays := func(values []value.Value) bool {
		// An owner that the save points elsewhere holds the row no longer.
		leaves := s.edge.Kind == model.Owned && r.keeper != nil && r.keeper.Keeps(&s.edge.Link, model.Restrict, r.soft, values)
		return !leaves && !r.takes(owner, values) && !r.hard.takes(owner, values)
	}
	parents := r.find(s.place, q)
	var (
		unshared value.Tuples
		spared   value.Index[bool] // since a key comes once for each of its parents
	)
	for i := range s.Keys.Len() {
		key := value.KeyOf(q.Keys.At(i))
		if !spared.Has(key) {
			spared.Put(key, slices.ContainsFunc(parents.All(i), stays))
		}
		if isSpared, _ := spared.Get(key); !isSpared {
			unshared.Add(s.Keys.At(i)...)
		}
	}
	if unshared.Len() < s.Keys.Len() {
		s.Keys, s.known = unshared, nil
	}
}

// judge refuses the removal if a live child under a restrict rule would stay.
func (r *removal) judge(s *step) {
	t, blocking := s.node.Table, 0
	r.spareShared(s)
	r.scan(s, nil, false, func(row []value.Value, kept bool) {
		if goes := r.takes(t, row) && r.writes(t) || r.hard.takes(t, row); !kept && !goes {
			blocking++
		}
	})
	if blocking > 0 {
		r.Refuse(fault.ErrRestricted, s.place, "onDelete is restrict and %s still has %d such row(s); delete or move them first", r.TableName(t), blocking)
	}
}

// narrowDetached leaves out the children that are not to be detached after all: kept, deleted by
// another path, or under clientSetNull absent from the value.
func (r *removal) narrowDetached(s *step) {
	if s.ref == nil {
		s.Count = s.Keys.Len() + s.repeats
		return
	}
	t, client, loaded := s.node.Table, s.action == model.ClientSetNull, r.loaded[s.edge]
	if client && loaded == nil && !r.watched(t) {
		s.Keys = value.Tuples{}
	}
	r.spareShared(s)
	purged := slices.ContainsFunc(r.steps, func(other *step) bool { return other.node.Table == t })
	if s.Keys.Len() == 0 || !client && !r.watched(t) && !purged {
		return
	}
	remaining := change.Filter{Columns: s.identity}
	r.scan(s, s.identity, true, func(row []value.Value, kept bool) {
		if !kept && !r.takes(t, row) && (!client || loaded != nil && loaded.keys.Has(s.identity.KeyOf(row))) {
			remaining.Keys.Add(s.identity.Pick(nil, row)...)
		}
	})
	s.narrow(remaining)
	s.Count = s.Keys.Len()
}
