package graph

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Holders finds the inside rows that get a value to which a foreign key refers, and those that
// give one up and stay. Both are by the value as the foreign key has it.
type Holders struct {
	Next, Former map[value.Key]*Row
}

// HoldersOf returns them for a foreign key to a unique column that is not the primary key.
func (g *Graph) HoldersOf(ref *model.Reference) (h Holders) {
	if ref.ToKey() || !slices.ContainsFunc(ref.Referenced.Uniques, ref.To.HasAll) {
		return h
	}
	for _, r := range g.Rows {
		if r.Node.Table != ref.Referenced || r.Dropped || r.Written || r.Outside() || !r.GetsKey(ref) || !ref.Names(r.Value) {
			continue
		}
		if h.Next == nil {
			h = Holders{map[value.Key]*Row{}, map[value.Key]*Row{}}
		}
		h.Next[value.KeyOf(g.KeyFor(nil, ref, r))] = r
		if r.Stored != nil && !ref.Unset(ref.To.Pick(nil, r.Stored.Values)) {
			h.Former[value.KeyOf(ref.PointingAt(r.Stored.Values))] = r
		}
	}
	return h
}

// Named returns the row that the caller means by a value: the one that gets it, else the one
// that had it, or nil.
func (h Holders) Named(key value.Key) *Row {
	return cmp.Or(h.Next[key], h.Former[key])
}
