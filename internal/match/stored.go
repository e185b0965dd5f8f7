package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// readStored finds what the lists of one relation held: in the snapshot, or else in the
// database if the whole list matters.
func (m *Matcher) readStored(lists []*graph.List) {
	edge := lists[0].Edge
	q, ahead := storedQuery(edge), m.ahead[edge]
	delete(m.ahead, edge)
	var unread []*graph.List
	for _, l := range lists {
		if value.NamesNoRow(l.StoredKey) {
			continue
		}
		if l.Stored, l.Remembered = l.Owner.Stored.Holds(edge.Name); l.Remembered {
			l.Known = true
			continue
		}
		appends := !m.IsWhole(l) && edge.Kind == model.HasMany && (!edge.Identity.Loose || l.Contents.Len() == 0)
		if edge.Single() || !l.Owner.Tracked() && !appends {
			if unread == nil {
				unread = make([]*graph.List, 0, len(lists))
				q.Keys.Grow(len(lists), len(l.StoredKey))
			}
			unread = append(unread, l)
			q.Keys.Add(l.StoredKey...)
			q.Expect += l.Contents.Len()
		}
	}

	q.Expect += q.Expect/16 + 1 // some may have been removed
	found := m.ReadFrom(ahead, q, func() string { return unread[0].Path() })
	all, pointers := make([]stored.Row, found.Rows.Len()), make([]*stored.Row, 0, found.Rows.Len())
	for i, l := range unread {
		start := len(pointers)
		for _, at := range found.Group(i) {
			all[at].Values = found.Rows.At(int(at))
			pointers = append(pointers, &all[at])
		}
		l.Stored, l.Known = slices.Clip(pointers[start:]), true
		if edge.Kind != model.ManyToMany {
			sortAsLoaded(l.Stored, edge.Child.Key)
			m.known.read[edge.Identity] = append(m.known.read[edge.Identity], l)
		}
	}
}

func storedQuery(edge *model.Edge) store.Query {
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, value.Tuples{})}
	if edge.Kind == model.ManyToMany {
		q.Fetch = edge.Identity.Columns
	}
	return q
}

// sortAsLoaded puts rows in the order of a load, so that most members are found at their own
// position. They mostly are in it already, which makes this cheaper than an ORDER BY.
func sortAsLoaded(rows []*stored.Row, key model.Columns) {
	slices.SortStableFunc(rows, func(a, b *stored.Row) int {
		for _, c := range key {
			if order := value.Compare(a.Values[c.Index], b.Values[c.Index]); order != 0 {
				return order
			}
		}
		return 0
	})
}

// storedIndex finds by key the stored rows that are known to be under the roots. It is built
// on the first lookup, which a save that keeps its order never makes.
type storedIndex struct {
	snapshots []*graph.Row
	read      map[*model.Identity][]*graph.List
	byKey     value.Indexes[*model.Identity, knownRow]
}

type knownRow struct {
	row, parent *stored.Row
	edge        *model.Edge
	// above is the nearest row of the value that it was stored under.
	above      *graph.Row
	remembered bool
}

func (x *storedIndex) find(identity *model.Identity, key value.Key) (knownRow, bool) {
	for _, root := range x.snapshots {
		x.indexSnapshot(root, root.Node, root.Stored)
	}
	x.snapshots = nil
	if unindexed := x.read[identity]; len(unindexed) > 0 {
		index := x.of(identity, len(unindexed)*len(unindexed[0].Stored))
		for _, l := range unindexed {
			for _, s := range l.Stored {
				index.Add(identity.Columns.KeyOf(s.Values), knownRow{row: s, parent: l.Owner.Stored, edge: l.Edge, above: l.Owner})
			}
		}
		x.read[identity] = nil
	}
	return x.byKey.Get(identity, key)
}

func (x *storedIndex) of(identity *model.Identity, expected int) *value.Index[knownRow] {
	const maxGuess = 1 << 16
	index := x.byKey.Of(identity)
	index.Expect(min(expected, maxGuess))
	return index
}

func (x *storedIndex) indexSnapshot(root *graph.Row, node *model.Node, parent *stored.Row) {
	for _, edge := range node.Inside {
		rows, _ := parent.Holds(edge.Name)
		if len(rows) == 0 || edge.Kind == model.ManyToMany || edge.Identity.Loose {
			continue
		}
		index := x.of(edge.Identity, len(rows))
		for _, s := range rows {
			if index.Add(edge.Identity.Columns.KeyOf(s.Values), knownRow{s, parent, edge, root, true}) {
				x.indexSnapshot(root, edge.Child, s)
			}
		}
	}
}
