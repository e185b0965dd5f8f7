// Package positions is the part of the match stage that numbers lists which keep their order.
package positions

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/match/source"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Numberer follows one graph.
type Numberer struct {
	source.Reader
	// MovesOn reports whether a stored child of a list is listed under another parent, in a part
	// of the value that has yet to be matched.
	MovesOn func(l *graph.List, key value.Key) bool
}

// Number gives the members of the lists of one relation the positions that their order asks for.
func (n Numberer) Number(lists []*graph.List) {
	edge := lists[0].Edge
	if edge.Position == nil || edge.Child.Choice(edge.Position) == model.Omitted || n.Failed() {
		return
	}
	lists = group.Where(lists, n.needsNumbers)

	// What the other rows hold matters unless this call has just read them all.
	asks := func(l *graph.List) bool {
		return l.StoredKey != nil && (!l.Known || l.Remembered || !n.removes(l) || l.Links != nil || deletedRowsKeepPlaces(edge))
	}
	keys := store.KeysOf(group.Where(lists, asks), func(l *graph.List) []value.Value { return l.StoredKey })
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, keys), Unscoped: true}
	if edge.Kind != model.ManyToMany {
		q.Fetch = edge.Identity.Columns.With(edge.Position).With(edge.Child.SoftColumns()...)
	}
	found, asked := n.Read(q, func() string { return lists[0].Path() }), 0
	next := map[*graph.Row]int64{} // by owner, whose copies may each bring rows
	for _, l := range lists {
		members, current := l.Members, stored.ValuesOf(l.Stored)
		if asks(l) {
			current = found.All(asked)
			asked++
		}
		if l.Links != nil {
			members = n.joinRowsInOrder(l, current)
		}
		next[l.Owner] = n.renumber(l, members, current, next[l.Owner])
	}
}

func (n Numberer) removes(l *graph.List) bool {
	if l.Links != nil {
		return n.RemovesLinks(l)
	}
	return n.IsWhole(l) && l.Edge.Orphan != model.Keep
}

// needsNumbers is false for a list that is as it was loaded, or that another list speaks for.
func (n Numberer) needsNumbers(l *graph.List) bool {
	if l.Sparse || l.Contents.Len() == 0 || n.Frozen(l.Owner) && l.Links != nil && len(l.Members) == 0 {
		return false
	}
	if l.Links == nil {
		if first := l.Owner.List(l.Edge.Name); first != l && (slices.Equal(first.Members, l.Members) || l.IsUnchanged() && inOrder(l)) {
			return false
		}
		return !l.Remembered || !l.AsStored() || !n.numberedAsListed(l)
	}
	if view, _ := l.View(); view != nil && view.Edge.Position != nil && (!inOrder(view) || !view.IsUnchanged()) {
		l.Stale = true
		return false
	}
	if !l.Remembered || len(l.Stored) != l.Contents.Len() {
		return true
	}
	for i, s := range l.Stored {
		if value.KeyOf(n.TargetKey(nil, l, i)) != l.Edge.Link.From.KeyOf(s.Values) {
			return true
		}
	}
	return false
}

// inOrder reports whether the stored members stand in the order of their stored positions.
func inOrder(l *graph.List) bool { return inLoadOrder(l.Members, l.Edge.Position) }

func inLoadOrder(members []*graph.Row, position *model.Column) bool {
	return slices.IsSortedFunc(group.Where(members, func(r *graph.Row) bool { return r.Stored != nil && !r.Moved }), func(a, b *graph.Row) int {
		key := a.Node.Key
		return cmp.Or(value.Compare(a.Stored.Values[position.Index], b.Stored.Values[position.Index]),
			value.CompareTuples(key.Pick(nil, a.Stored.Values), key.Pick(nil, b.Stored.Values)))
	})
}

// numberedAsListed reports whether each member has its index, both stored and in its struct.
func (n Numberer) numberedAsListed(l *graph.List) bool {
	for i, r := range l.Members {
		if c, index := l.Edge.Position, value.OfInt(int64(i)); r.Stored.Values[c.Index] != index || c.Read(n.Ctx, r.Value) != index {
			return false
		}
	}
	return true
}

// joinRowsInOrder returns a row for each link of a many2many list, stored or not.
func (n Numberer) joinRowsInOrder(l *graph.List, current [][]value.Value) (members []*graph.Row) {
	from := l.Edge.Link.From
	live := map[value.Key][]value.Value{}
	for _, values := range current {
		if l.Edge.Child.Live(values) {
			live[from.KeyOf(values)] = values
		}
	}
	byIndex := make([]*graph.Row, l.Contents.Len())
	for _, r := range l.Members {
		byIndex[r.Index] = r
	}
	view, _ := l.View()
	for i, r := range byIndex {
		key := value.KeyOf(n.TargetKey(nil, l, i))
		if values := live[key]; r == nil && values != nil {
			delete(live, key)
			if r = n.ByKey(l.Edge.Child.Identity, l.Edge.Child.Key.KeyOf(values)); r == nil || view == nil {
				link := l.JoinRow(l.Edge.Child.New(), i)
				r = &link
				n.LoadJoinRow(r, values)
				n.Add([]*graph.Row{r})
			}
		}
		if r != nil {
			members = append(members, r)
		}
	}
	return members
}
