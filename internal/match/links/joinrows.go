package links

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// joinKey names a join row whichever of its two sides lists it.
type joinKey struct {
	table string
	ends  [2]joinEnd
}

type joinEnd struct {
	column string
	row    *graph.Row // if it is yet to be inserted
	key    value.Key
}

func (k *Linker) joinKeyOf(e element) joinKey {
	l := e.list
	owner, target := joinEnd{column: l.Edge.Parent.From[0].DBName}, joinEnd{column: l.Edge.Link.From[0].DBName, row: l.NewTarget(e.index)}
	if l.Owner.Stored == nil {
		owner.row = l.Owner
	} else {
		owner.key = value.KeyOf(k.KeyOfOwner(l, nil))
	}
	if target.row == nil {
		target.key = value.KeyOf(k.TargetKey(nil, l, e.index))
	}
	if target.column < owner.column {
		owner, target = target, owner
	}
	return joinKey{l.Edge.Child.Schema.Table, [2]joinEnd{owner, target}}
}

func (k *Linker) addJoinRows(missing []element, existing map[element][]value.Value, inserts bool) {
	if len(missing) == 0 {
		return
	}
	edge := missing[0].list.Edge
	shared := k.SharesJoinTable(edge)
	if shared && k.added == nil {
		k.added = map[joinKey]bool{}
	}
	natural := edge.Target.Natural
	sorted := k.LocksTargets && len(natural) > 0 && inserts
	if sorted {
		// In the order in which racing callers insert the targets, the two cannot deadlock.
		store.Locking(natural, missing, func(e element) []value.Value { return natural.Read(k.Ctx, nil, e.value()) })
	}
	all, structs := make([]graph.Row, len(missing)), edge.Child.NewSlice(len(missing))
	added := make([]*graph.Row, 0, len(missing))
	var buf [4]value.Value
	for i, e := range missing {
		l, values := e.list, existing[e]
		if values != nil && edge.Child.Live(values) {
			continue
		}
		if shared {
			key := k.joinKeyOf(e)
			if k.added[key] {
				continue
			}
			k.added[key] = true
		}

		r := &all[i]
		*r = l.JoinRow(structs.Index(i), e.index)
		added = append(added, r)
		if len(l.Members) == 0 && !sorted {
			l.Members = added[len(added)-1 : len(added)-1]
		}
		// Unsorted, the lists' members lie back to back in added, so this only extends the slice.
		l.Members = append(l.Members, r)
		if values != nil {
			k.LoadJoinRow(r, values)
			continue
		}
		k.Point(r, l, k.KeyOfOwner(l, buf[:0]))
		if target := e.target(); target != nil {
			k.PointAt(r, &edge.Link, target)
		} else {
			k.Set(r, edge.Link.From, k.TargetKey(buf[:0], l, e.index)...)
		}
	}
	for _, r := range added {
		r.In.Members = slices.Clip(r.In.Members)
	}
	k.Add(added)
}
