package save

import (
	"github.com/gorm-cascade/cascade/internal/model"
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
