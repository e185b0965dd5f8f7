package load

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ancestor is a row on the way down from a root, where the boundary can loop.
type ancestor struct {
	table  *model.Table
	key    value.Key
	parent *ancestor
	// links says that the way goes on to a target of this row, not to a child.
	links bool
}

// lineageOf returns row i of g with the rows above it, if edge can lead back to them.
func (l *Loader) lineageOf(g *group, i int, edge *model.Edge) *ancestor {
	if !l.loops(edge) {
		return nil
	}
	self := &ancestor{table: g.node.Table, key: g.node.Distinguishing().KeyIn(l.Context(), g.rows[i]), links: edge.Target != nil}
	if i < len(g.lineage) {
		self.parent = g.lineage[i]
	}
	return self
}

// has reports whether a row is a or above it. A target begins an aggregate of its own,
// so what lies above one counts only acrossLinks.
func (a *ancestor) has(t *model.Table, key value.Key, acrossLinks bool) bool {
	for ; a != nil && (acrossLinks || !a.links); a = a.parent {
		if a.table == t && a.key == key {
			return true
		}
	}
	return false
}

// descendChildren also ends stored cycles, by leaving out a child that is its own
// ancestor.
func (l *Loader) descendChildren(g *group, edge *model.Edge, f fetched) {
	next := l.beneath(g, edge, nil, false)
	if next == nil {
		return
	}
	t := edge.Child.Table
	next.rows = slices.Grow(next.rows, f.rows.Len())
	added := make([]bool, f.rows.Len())
	for i, owner := range f.owners {
		lineage := l.lineageOf(g, owner, edge)
		if lineage != nil {
			f.groups[i] = slices.DeleteFunc(slices.Clone(f.groups[i]), func(at int32) bool {
				return lineage.has(t, t.Distinguishing().KeyIn(l.Context(), f.rows.Index(int(at))), false)
			})
		}
		for _, at := range f.groups[i] {
			if !added[at] {
				added[at] = true
				next.add(f.rows.Index(int(at)), lineage)
			}
		}
	}
}

// enteredTargets is the targets of one looping relation whose own relations are loaded.
type enteredTargets struct {
	keys value.Index[struct{}]
	// cyclic says that some target has led back to itself.
	cyclic bool
}

// descendTargets enters a target at every depth where it is met, until the data shows a
// cycle. From then on it enters each only once, since following every path around
// cycles would not end in any useful time.
func (l *Loader) descendTargets(g *group, edge *model.Edge, f fetched) {
	next := l.beneath(g, edge, nil, false)
	if next == nil {
		return
	}
	if !l.loops(edge) {
		for i := range f.rows.Len() {
			next.add(f.rows.Index(i), nil)
		}
		return
	}
	if l.entered[edge] == nil {
		l.entered[edge] = &enteredTargets{}
	}
	entered, t := l.entered[edge], edge.Target.Table
	keyAt := func(i int) value.Key { return t.Distinguishing().KeyIn(l.Context(), f.rows.Index(i)) }
	lineages := make([]*ancestor, f.rows.Len())
	for i, owner := range f.owners {
		lineage := l.lineageOf(g, owner, edge)
		for _, at := range f.groups[i] {
			lineages[at] = lineage
			entered.cyclic = entered.cyclic || lineage.has(t, keyAt(int(at)), true)
		}
	}
	for i, lineage := range lineages {
		if entered.keys.Add(keyAt(i), struct{}{}) || !entered.cyclic {
			next.add(f.rows.Index(i), lineage)
		}
	}
}

// loops reports whether loading edge can lead to edge again.
func (l *Loader) loops(edge *model.Edge) bool {
	if loops, ok := l.cycles[edge]; ok {
		return loops
	}
	if l.cycles == nil {
		l.cycles, l.entered = map[*model.Edge]bool{}, map[*model.Edge]*enteredTargets{}
	}
	reached := slices.Clone(edge.Held().Loads)
	for i := 0; i < len(reached); i++ {
		for _, further := range reached[i].Held().Loads {
			if !slices.Contains(reached, further) {
				reached = append(reached, further)
			}
		}
	}
	// By name, since Select and Omit make copies of the first levels' edges.
	l.cycles[edge] = slices.ContainsFunc(reached, func(e *model.Edge) bool { return e.Owner == edge.Owner && e.Name == edge.Name })
	return l.cycles[edge]
}
