package positions

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// renumber numbers a list from 0 if it is the whole collection. Otherwise its stored rows trade
// the numbers that they hold, and new rows follow the last stored one, from next at the least. It
// returns the number after theirs.
func (n Numberer) renumber(l *graph.List, members []*graph.Row, current [][]value.Value, next int64) int64 {
	c, t, identity := l.Edge.Position, l.Edge.Child.Table, l.Edge.Identity.Columns
	var spoken value.Index[struct{}]
	for _, s := range l.LeftOut() {
		spoken.Put(identity.KeyOf(s.Values), struct{}{})
	}
	for _, r := range members {
		if r.Stored != nil {
			spoken.Put(identity.KeyOf(r.Stored.Values), struct{}{})
		}
	}
	whole := n.removes(l)
	var held value.Index[value.Value]
	barred, free := n.barredPositions(l, members, current), int64(0)
	for _, values := range current {
		key, position := identity.KeyOf(values), values[c.Index]
		whole = whole && (spoken.Has(key) || !t.Live(values))
		if !position.IsNull() {
			next = max(next, position.Int()+1)
			held.Put(key, position)
		}
	}

	heldBy := func(r *graph.Row) (value.Value, bool) {
		if r.Stored == nil || r.Moved {
			return value.Value{}, false
		}
		return held.Get(identity.KeyOf(r.Stored.Values))
	}
	var traded []value.Value
	for _, r := range members {
		if position, ok := heldBy(r); ok && !n.Frozen(r) {
			traded = append(traded, position)
		}
	}
	slices.SortFunc(traded, value.Compare)
	if len(slices.Compact(slices.Clone(traded))) < len(traded) && !inLoadOrder(members, c) {
		// Equal numbers cannot be traded for another order.
		held = value.Index[value.Value]{}
	}
	for _, r := range members {
		for barred[free] {
			free++
		}
		was, isHeld := heldBy(r)
		position := value.OfInt(free)
		free++
		switch {
		case n.Frozen(r):
			continue
		case whole:
			next = max(next, free)
		case isHeld:
			position, traded = traded[0], traded[1:]
		default:
			position, next = value.OfInt(next), next+1
		}
		if isHeld && was != r.Stored.Values[c.Index] {
			// Another writer has reordered the list since the snapshot.
			fresh := *r.Stored
			fresh.Values = slices.Clone(fresh.Values)
			fresh.Values[c.Index], r.Stored = was, &fresh
		}
		if n.TrySet(r, c, position) != nil {
			n.Refuse(fault.ErrInvalidValue, r.Path(), "the position %d does not fit %s; give the field a wider type", position.Int(), c.Name)
		}
		if r.Stored != nil && position != r.Stored.Values[c.Index] {
			n.Force(r, c)
			r.In.Stale = r.In.Stale || l.Links != nil && r.In != l
		} else if r.Changed.Has(c) {
			n.Compare(r)
		}
	}
	return next
}

// barredPositions returns those of the rows that are soft-deleted, or about to be, and keep their places.
func (n Numberer) barredPositions(l *graph.List, members []*graph.Row, current [][]value.Value) map[int64]bool {
	if !deletedRowsKeepPlaces(l.Edge) {
		return nil
	}
	identity, listed, barred := l.Edge.Identity, map[value.Key]bool{}, map[int64]bool{}
	for _, r := range members {
		listed[n.KeyOf(identity, r)] = r.Stored != nil
	}
	for _, values := range current {
		key, position := identity.Columns.KeyOf(values), values[l.Edge.Position.Index]
		stays := !l.Edge.Child.Live(values) || l.Edge.Orphan == model.Delete && !n.Unscoped && !n.MovesOn(l, key) && n.ByKey(identity, key) == nil
		if !listed[key] && !position.IsNull() && stays {
			barred[position.Int()] = true
		}
	}
	return barred
}

// deletedRowsKeepPlaces reports whether a unique index bars the positions of soft-deleted rows.
func deletedRowsKeepPlaces(edge *model.Edge) bool {
	t := edge.Child.Table
	return t.Soft != nil && slices.ContainsFunc(t.Indexes, func(x *model.Index) bool {
		return x.Columns.Has(edge.Position) && !x.Reads.Overlaps(t.Soft.Written)
	})
}
