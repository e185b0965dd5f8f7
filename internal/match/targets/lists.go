package targets

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// AddLists takes in the many2many lists of one relation.
func (t *Resolver) AddLists(lists []*graph.List) {
	total := 0
	for _, l := range lists {
		total += l.Contents.Len()
	}
	all, room := make([]graph.Links, len(lists)), make([]*graph.Row, total)
	for i, l := range lists {
		n := l.Contents.Len()
		l.Links, all[i].Targets, room = &all[i], room[:n:n], room[n:]
		if first := l.Owner.List(l.Edge.Name); first != l && !l.Holder.Outside() {
			unchanged := func(l *graph.List) bool {
				keys := t.SortedTargets(l)
				return l.Known && len(keys) == len(l.Stored) && !slices.ContainsFunc(keys, func(key []value.Value) bool { return !l.StoredLinks().Has(value.KeyOf(key)) })
			}
			t.ChooseList(first, l, slices.EqualFunc(t.SortedTargets(first), t.SortedTargets(l), slices.Equal), unchanged)
		}
	}
	t.lists = append(t.lists, lists...)
}

// elements returns the mentions in many2many lists, but for those that a join row vouches for.
func (t *Resolver) elements() (open []mention) {
	for _, lists := range group.By(t.lists, func(l *graph.List) *model.Edge { return l.Edge }) {
		edge := lists[0].Edge
		// A generated key comes from a row.
		link, trusted := &edge.Link, edge.Link.To.Overlaps(edge.Target.Generated) && !t.Inserts(edge)
		var linked value.Index[struct{}]
		if !trusted && t.HoldersOf(link).Next == nil {
			for _, l := range lists {
				for _, s := range l.Stored {
					linked.Put(link.From.KeyOf(s.Values), struct{}{})
				}
			}
		}
		for _, l := range group.Where(lists, func(l *graph.List) bool { return !l.Dropped }) {
			for i := range l.Contents.Len() {
				at := mention{from: l.Holder, edge: edge, list: l, index: i, value: l.Contents.At(i)}
				if t.History.Undid() {
					t.DropReusedKey(at.row())
				}
				vouched := link.Names(at.value) && (trusted || linked.Has(link.To.KeyIn(t.Ctx, at.value)))
				if !vouched || t.InsertTargets || t.RowOf(edge.Target.Table, at.value) != nil {
					open = append(open, at)
				}
			}
		}
	}
	return open
}
