// Package links is the part of the match stage that pairs the elements of many2many lists with
// join rows. One that is missing becomes a row like any other.
package links

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/match/source"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// element is one element of a many2many list.
type element struct {
	list  *graph.List
	index int
}

func (e element) value() reflect.Value { return e.list.Contents.At(e.index) }

// target returns the row that is yet to get the key which the element is linked by, or nil.
func (e element) target() *graph.Row {
	if r := e.list.Links.Targets[e.index]; r != nil && r.GetsKey(&e.list.Edge.Link) {
		return r
	}
	return nil
}

// Linker follows one graph.
type Linker struct {
	source.Reader
	// added holds the new join rows of tables that several lists can speak of.
	added map[joinKey]bool
	// stored and listed are scratch space, reused from one list to the next.
	stored, listed value.Index[struct{}]
}

// Match finds the surplus of the lists of one relation, and adds the join rows that they lack.
// Inserts says that targets which have no row are given one.
func (k *Linker) Match(lists []*graph.List, inserts bool) {
	var missing []element
	for _, l := range lists {
		missing = k.compare(l, missing)
	}
	existing := k.findJoinRows(missing)
	k.spareHidden(lists)
	k.addJoinRows(k.leaveToViews(lists, missing), existing, inserts)
}

// compare sets the surplus of a list, and appends the elements that have no join row.
func (k *Linker) compare(l *graph.List, missing []element) []element {
	const maxReused = 1024 // clearing a map costs as much as it once held
	from := l.Edge.Link.From
	for _, s := range l.Stored {
		k.stored.Put(from.KeyOf(s.Values), struct{}{})
	}
	var (
		newTargets map[*graph.Row]bool
		buf        [4]value.Value
	)
	for i := range l.Contents.Len() {
		e := element{l, i}
		if target := e.target(); target == nil {
			if key := value.KeyOf(k.TargetKey(buf[:0], l, i)); k.listed.Add(key, struct{}{}) && !k.stored.Has(key) {
				missing = append(missing, e)
			}
		} else if !newTargets[target] && !k.follows(e) {
			if newTargets == nil {
				newTargets = map[*graph.Row]bool{}
			}
			newTargets[target], missing = true, append(missing, e)
		}
	}
	for _, s := range l.Stored {
		if !k.listed.Has(from.KeyOf(s.Values)) {
			l.Links.Surplus = append(l.Links.Surplus, s)
		}
	}
	if len(l.Stored)+l.Contents.Len() > maxReused {
		k.stored, k.listed = value.Index[struct{}]{}, value.Index[struct{}]{}
	}
	k.stored.Clear()
	k.listed.Clear()
	return missing
}

// follows reports whether an element has a join row that the database carries to its target's new
// key. Any other has to be made anew.
func (k *Linker) follows(e element) bool {
	edge, target := e.list.Edge, e.target()
	if target.Stored == nil {
		return false
	}
	former := value.KeyOf(edge.Link.PointingAt(target.Stored.Values))
	switch {
	case !k.stored.Has(former):
		return false
	case edge.FollowsKey:
		k.listed.Put(former, struct{}{})
	case len(edge.Child.Columns) > len(edge.Parent.From.With(edge.Link.From...)):
		k.Refuse(fault.ErrInvalidValue, target.Path(), "%s changes while the join rows of %s refer to it; leave it as it is, or declare constraint:OnUpdate:CASCADE", edge.Link.To, e.list.Path())
	}
	return edge.FollowsKey
}

// findJoinRows looks for the links that seem missing but may have a join row all the same:
// soft-deleted, added since the snapshot, or spelt in another case. Those are no surplus.
func (k *Linker) findJoinRows(missing []element) map[element][]value.Value {
	if len(missing) == 0 {
		return nil
	}
	edge := missing[0].list.Edge
	from := edge.Link.From
	q := store.Query{Table: edge.Child.Table, Filter: store.Filter{Columns: slices.Concat(edge.Parent.From, from)}, Unscoped: true}
	var (
		asked     []element
		spellings map[value.Key]bool
		buf       [4]value.Value
	)
	for i, e := range missing {
		l := e.list
		if l.StoredKey == nil || e.target() != nil {
			continue
		}
		key := k.TargetKey(buf[:0], l, e.index)
		text := slices.ContainsFunc(key, value.Value.IsText)
		if text && (spellings == nil || missing[i-1].list != l || missing[i-1].target() != nil) {
			spellings = map[value.Key]bool{}
			for _, s := range l.Stored {
				spellings[value.FoldedKeyOf(from.Pick(nil, s.Values))] = true
			}
		}
		if l.Remembered || !l.Known || edge.Child.Soft != nil || text && spellings[value.FoldedKeyOf(key)] {
			asked = append(asked, e)
			q.Keys.Add(slices.Concat(l.StoredKey, key)...)
		}
	}
	found, existing := k.Read(q, func() string { return asked[0].list.Path() }), map[element][]value.Value{}
	var listed value.Indexes[*graph.List, struct{}]
	for i, e := range asked {
		if values := found.One(i); values != nil {
			existing[e] = values
			listed.Of(e.list).Put(from.KeyOf(values), struct{}{})
		}
	}
	for l, keys := range listed {
		l.Links.Surplus = slices.DeleteFunc(l.Links.Surplus, func(s *stored.Row) bool { return keys.Has(from.KeyOf(s.Values)) })
	}
	return existing
}

// spareHidden takes the links to soft-deleted targets out of the surplus: no load shows them,
// so the caller cannot have meant to remove them. A snapshot holds only what the caller did see.
func (k *Linker) spareHidden(lists []*graph.List) {
	link, t := &lists[0].Edge.Link, lists[0].Edge.Target.Table
	if t.Soft == nil {
		return
	}
	lists = group.Where(lists, func(l *graph.List) bool { return !l.Remembered && k.RemovesLinks(l) })
	q := store.Query{Table: t, Filter: store.Filter{Columns: link.To}, Fetch: t.Soft.Written, Unscoped: true}
	for _, l := range lists {
		for _, s := range l.Links.Surplus {
			q.Keys.Add(link.To.Convert(link.From.Pick(nil, s.Values))...)
		}
	}
	targets, asked := k.Read(q, func() string { return lists[0].Path() }), 0
	for _, l := range lists {
		l.Links.Surplus = group.Where(l.Links.Surplus, func(*stored.Row) bool {
			target := targets.One(asked)
			asked++
			return target == nil || t.Live(target)
		})
	}
}
