package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// links is what a many2many list has beyond any list.
type links struct {
	// targets holds, for each element, the row that this call inserts for it, or nil.
	targets []*Row
	// surplus holds the stored join rows that lead to none of the elements.
	surplus []*stored.Row
	stored  *value.Index[struct{}] // the targets of Stored, on demand
}

// element is one element of a many2many list.
type element struct {
	list  *List
	index int
}

func (e element) value() reflect.Value { return e.list.Contents.At(e.index) }

// target returns the row that is yet to be inserted for the element, or nil.
func (e element) target() *Row {
	if r := e.list.links.targets[e.index]; r != nil && r.Stored == nil {
		return r
	}
	return nil
}

// TargetKey appends the key of an element of a many2many list, as a join row holds it.
func (g *Graph) TargetKey(buf []value.Value, l *List, i int) []value.Value {
	if l.links != nil && i < len(l.links.targets) && l.links.targets[i] != nil {
		return g.KeyFor(buf, &l.Edge.Link, l.links.targets[i])
	}
	return l.Edge.Link.Pointing(g.Ctx, buf, l.Contents.At(i))
}

func (l *List) storedLinks() *value.Index[struct{}] {
	if l.links.stored == nil {
		l.links.stored = &value.Index[struct{}]{}
		for _, s := range l.Stored {
			l.links.stored.Put(l.Edge.Link.From.KeyOf(s.Values), struct{}{})
		}
	}
	return l.links.stored
}

// addLists takes in the many2many lists of one relation.
func (t *targets) addLists(lists []*List) {
	total := 0
	for _, l := range lists {
		total += l.Contents.Len()
	}
	all, room := make([]links, len(lists)), make([]*Row, total)
	for i, l := range lists {
		n := l.Contents.Len()
		l.links, all[i].targets, room = &all[i], room[:n:n], room[n:]
		if first := l.Owner.List(l.Edge.Name); first != l && !l.Holder.Outside() {
			unchanged := func(l *List) bool {
				keys := t.sortedTargets(l)
				return l.Known && len(keys) == len(l.Stored) && !slices.ContainsFunc(keys, func(key []value.Value) bool { return !l.storedLinks().Has(value.KeyOf(key)) })
			}
			t.chooseList(first, l, slices.EqualFunc(t.sortedTargets(first), t.sortedTargets(l), slices.Equal), unchanged)
		}
	}
	t.lists = append(t.lists, lists...)
}

func (g *Graph) sortedTargets(l *List) [][]value.Value {
	keys := make([][]value.Value, l.Contents.Len())
	for i := range keys {
		keys[i] = g.TargetKey(nil, l, i)
	}
	slices.SortFunc(keys, value.CompareTuples)
	return slices.CompactFunc(keys, slices.Equal)
}

// linker pairs the elements of many2many lists with join rows. One that is missing becomes a
// row like any other.
type linker struct {
	*Matcher
	// added holds the new join rows of tables that several lists can speak of.
	added map[joinKey]bool
	// stored and listed are scratch space, reused from one list to the next.
	stored, listed value.Index[struct{}]
}

func (k *linker) match(all []*List) {
	lists := group.Where(all, func(l *List) bool { return l.links != nil && !l.Dropped })
	for _, lists := range group.By(lists, func(l *List) *model.Edge { return l.Edge }) {
		var missing []element
		for _, l := range lists {
			missing = k.compare(l, missing)
		}
		existing := k.findJoinRows(missing)
		k.spareHidden(lists)
		k.addJoinRows(k.leaveToViews(lists, missing), existing)
		k.number(lists)
	}
}

// compare sets the surplus of a list, and appends the elements that have no join row.
func (k *linker) compare(l *List, missing []element) []element {
	const maxReused = 1024 // clearing a map costs as much as it once held
	from := l.Edge.Link.From
	for _, s := range l.Stored {
		k.stored.Put(from.KeyOf(s.Values), struct{}{})
	}
	var (
		newTargets map[*Row]bool
		buf        [4]value.Value
	)
	for i := range l.Contents.Len() {
		e := element{l, i}
		if target := e.target(); target == nil {
			if key := value.KeyOf(k.TargetKey(buf[:0], l, i)); k.listed.Add(key, struct{}{}) && !k.stored.Has(key) {
				missing = append(missing, e)
			}
		} else if !newTargets[target] {
			if newTargets == nil {
				newTargets = map[*Row]bool{}
			}
			newTargets[target], missing = true, append(missing, e)
		}
	}
	for _, s := range l.Stored {
		if !k.listed.Has(from.KeyOf(s.Values)) {
			l.links.surplus = append(l.links.surplus, s)
		}
	}
	if len(l.Stored)+l.Contents.Len() > maxReused {
		k.stored, k.listed = value.Index[struct{}]{}, value.Index[struct{}]{}
	}
	k.stored.Clear()
	k.listed.Clear()
	return missing
}

// RemovesLinks reports whether a many2many list speaks of the stored links that it leaves out.
func (g *Graph) RemovesLinks(l *List) bool {
	return !g.KeepLinks && l.Edge.Orphan != model.Keep && !g.Frozen(l.Owner) && (l.Holder == l.Owner || !l.Holder.Outside())
}

// findJoinRows looks for the links that seem missing but may have a join row all the same:
// soft-deleted, added since the snapshot, or spelt in another case. Those are no surplus.
func (k *linker) findJoinRows(missing []element) map[element][]value.Value {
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
		if l.storedKey == nil || e.target() != nil {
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
			q.Keys.Add(slices.Concat(l.storedKey, key)...)
		}
	}
	found, existing := k.read(q, func() string { return asked[0].list.Path() }), map[element][]value.Value{}
	var listed value.Indexes[*List, struct{}]
	for i, e := range asked {
		if values := found.One(i); values != nil {
			existing[e] = values
			listed.Of(e.list).Put(from.KeyOf(values), struct{}{})
		}
	}
	for l, keys := range listed {
		l.links.surplus = slices.DeleteFunc(l.links.surplus, func(s *stored.Row) bool { return keys.Has(from.KeyOf(s.Values)) })
	}
	return existing
}

// spareHidden takes the links to soft-deleted targets out of the surplus: no load shows them,
// so the caller cannot have meant to remove them. A snapshot holds only what the caller did see.
func (k *linker) spareHidden(lists []*List) {
	link, t := &lists[0].Edge.Link, lists[0].Edge.Target.Table
	if t.Soft == nil {
		return
	}
	lists = group.Where(lists, func(l *List) bool { return !l.Remembered && k.RemovesLinks(l) })
	q := store.Query{Table: t, Filter: store.Filter{Columns: link.To}, Fetch: t.Soft.Written, Unscoped: true}
	for _, l := range lists {
		for _, s := range l.links.surplus {
			q.Keys.Add(link.To.Convert(link.From.Pick(nil, s.Values))...)
		}
	}
	targets, asked := k.read(q, func() string { return lists[0].Path() }), 0
	for _, l := range lists {
		l.links.surplus = group.Where(l.links.surplus, func(*stored.Row) bool {
			target := targets.One(asked)
			asked++
			return target == nil || t.Live(target)
		})
	}
}
