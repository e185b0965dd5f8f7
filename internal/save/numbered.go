package save

import (
	"maps"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A witness has to be found again, and a row without any key cannot be. So such rows
// are numbered within their class: if the third is there, there are at least three.

// numbered gives IDs to all rows that one parent has in a relation without a key.
func numbered(edge *model.Edge, parentKey []value.Value, rows [][]value.Value) map[stored.RowID][]value.Value {
	byID, counts := map[stored.RowID][]value.Value{}, map[value.Key]int64{}
	for _, values := range slices.SortedFunc(slices.Values(rows), value.CompareTuples) {
		class := classOf(edge, values)
		counts[value.KeyOf(class)]++
		key := slices.Concat(parentKey, class, []value.Value{value.OfInt(counts[value.KeyOf(class)])})
		byID[stored.RowID{Table: edge.Child.Table.Table, Key: value.KeyOf(key)}] = values
	}
	return byID
}

// witnessKeyless files what the save did to the collections that have no key.
func (p *Plan) witnessKeyless() {
	for _, level := range p.levels {
		for _, r := range level {
			for c := r.held; c != nil; c = c.next {
				if c.edge.Identity.Loose && !c.dropped {
					p.witnessNumbered(c)
				}
			}
		}
	}
}

func (p *Plan) witnessNumbered(c *collection) {
	edge, parentKey := c.edge, p.keyFor(&c.edge.Parent, c.owner)
	var had, has [][]value.Value
	for _, s := range c.stored {
		had = append(had, s.Values)
	}
	for _, r := range c.members {
		has = append(has, p.valuesAfter(r))
	}
	if p.Mode == call.Append || edge.Orphan == model.Keep {
		for _, s := range p.leftOut(c) {
			has = append(has, s.Values)
		}
	}

	before, after := numbered(edge, parentKey, had), numbered(edge, parentKey, has)
	file := func(id stored.RowID) {
		fileWitness(stored.Witness{
			ID: id, Table: edge.Child.Table, Identity: edge.Identity, Key: parentKey, Relation: edge,
			Before: before[id], After: after[id], Written: contentOf(edge),
		}, c.owner)
	}
	for id := range before {
		if !slices.Equal(before[id], after[id]) {
			file(id)
		}
	}
	for id := range after {
		if before[id] == nil {
			file(id)
		}
	}
}

// readNumbered is readWitnesses for those of one relation without a key.
func (p *Plan) readNumbered(witnesses []*stored.Witness, now map[stored.RowID][]value.Value) error {
	edge := witnesses[0].Relation
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, value.Tuples{})}
	var asked value.Index[struct{}]
	for _, w := range witnesses {
		if asked.Add(value.KeyOf(w.Key), struct{}{}) {
			q.Keys.Add(w.Key...)
		}
	}
	found, groups, err := p.read(q, func() string { return edge.Child.Name })
	for i, group := range groups {
		rows := make([][]value.Value, len(group))
		for k, at := range group {
			rows[k] = found.At(int(at))
		}
		maps.Copy(now, numbered(edge, q.Keys.At(i), rows))
	}
	return err
}
