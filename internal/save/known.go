package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// storedIndex finds by key the stored rows that are known to be under the roots.
// It is built on the first lookup, which a save that keeps its order never makes.
type storedIndex struct {
	snapshots []*row
	read      map[*model.Identity][]*collection
	byKey     map[*model.Identity]*value.Index[knownRow]
}

type knownRow struct {
	row    *stored.Row
	parent *stored.Row
	edge   *model.Edge
	// above is the nearest row of the value that it was stored under.
	above      *row
	remembered bool
}

func (x *storedIndex) addSnapshot(root *row) { x.snapshots = append(x.snapshots, root) }

func (x *storedIndex) addRead(c *collection) {
	if x.read == nil {
		x.read = map[*model.Identity][]*collection{}
	}
	x.read[c.edge.Identity] = append(x.read[c.edge.Identity], c)
}

func (x *storedIndex) find(identity *model.Identity, key value.Key) (knownRow, bool) {
	for _, root := range x.snapshots {
		x.indexSnapshot(root, root.node, root.stored)
	}
	x.snapshots = nil
	if unindexed := x.read[identity]; len(unindexed) > 0 {
		index := x.of(identity, len(unindexed)*len(unindexed[0].stored))
		for _, c := range unindexed {
			for _, s := range c.stored {
				index.Add(identity.Columns.KeyOf(s.Values), knownRow{row: s, parent: c.owner.stored, edge: c.edge, above: c.owner})
			}
		}
		x.read[identity] = nil
	}
	if index := x.byKey[identity]; index != nil {
		return index.Get(key)
	}
	return knownRow{}, false
}

func (x *storedIndex) of(identity *model.Identity, expected int) *value.Index[knownRow] {
	const maxGuess = 1 << 16
	if x.byKey == nil {
		x.byKey = map[*model.Identity]*value.Index[knownRow]{}
	}
	if x.byKey[identity] == nil {
		x.byKey[identity] = &value.Index[knownRow]{}
		x.byKey[identity].Expect(min(expected, maxGuess))
	}
	return x.byKey[identity]
}

func (x *storedIndex) indexSnapshot(root *row, node *model.Node, parent *stored.Row) {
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

// readStored finds what the collections held: in the snapshot, or else in the
// database if the whole collection matters.
func (p *Plan) readStored(group []*collection) error {
	edge := group[0].edge
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, value.Tuples{})}
	if edge.Kind == model.ManyToMany {
		q.Fetch = edge.Identity.Columns
	}
	var unread []*collection
	for _, c := range group {
		if c.owner.stored == nil || c.echoOf != nil || namesNoRow(c.storedKey) {
			continue
		}
		if c.stored, c.remembered = c.owner.stored.Holds(edge.Name); c.remembered {
			c.known = true
			continue
		}
		appends := p.Mode == call.Append && edge.Kind == model.HasMany && (!edge.Identity.Loose || c.contents.Len() == 0)
		if edge.Kind == model.HasOne || !c.owner.tracked && !appends {
			if unread == nil {
				unread = make([]*collection, 0, len(group))
				q.Keys.Grow(len(group), len(c.storedKey))
			}
			unread = append(unread, c)
			q.Keys.Add(c.storedKey...)
			q.Expect += c.contents.Len()
		}
	}

	q.Expect += q.Expect/16 + 1 // some may have been removed
	rows, groups, err := p.read(q, func() string { return p.placeOf(unread[0]) })
	if err != nil || len(unread) == 0 {
		return err
	}
	all, pointers := make([]stored.Row, rows.Len()), make([]*stored.Row, 0, rows.Len())
	for i, c := range unread {
		start := len(pointers)
		for _, at := range groups[i] {
			all[at].Values = rows.At(int(at))
			pointers = append(pointers, &all[at])
		}
		c.stored, c.known = slices.Clip(pointers[start:]), true
		if edge.Kind != model.ManyToMany {
			sortByKey(c.stored, edge.Child.Key)
			p.known.addRead(c)
		}
	}
	return nil
}

// sortByKey puts rows in the order of a load, so that most members are found at
// their own position. They mostly are in it already, which makes this cheaper
// than an ORDER BY.
func sortByKey(rows []*stored.Row, key model.Columns) {
	slices.SortStableFunc(rows, func(a, b *stored.Row) int {
		for _, c := range key {
			if order := value.Compare(a.Values[c.Index], b.Values[c.Index]); order != 0 {
				return order
			}
		}
		return 0
	})
}

// read is Group for the planner, which has the roots locked first.
func (p *Plan) read(q store.Query, place func() string) (value.Tuples, store.Groups, error) {
	if q.Keys.Len() == 0 {
		return value.Tuples{}, nil, nil
	}
	if err := p.ensureLock(); err != nil {
		return value.Tuples{}, nil, err
	}
	rows, groups, err := p.Group(q)
	if err != nil {
		err = fault.During("reading", place(), err)
	}
	return rows, groups, err
}
