package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// joinKey names a join row whichever of its two sides lists it.
type joinKey struct {
	table string
	ends  [2]joinEnd
}

type joinEnd struct {
	column string
	row    *Row // if it is yet to be inserted
	key    value.Key
}

func (k *linker) joinKeyOf(e element) joinKey {
	l := e.list
	owner, target := joinEnd{column: l.Edge.Parent.From[0].DBName}, joinEnd{column: l.Edge.Link.From[0].DBName, row: e.target()}
	if l.Owner.Stored == nil {
		owner.row = l.Owner
	} else {
		owner.key = value.KeyOf(k.keyOfOwner(l, nil))
	}
	if target.row == nil {
		target.key = value.KeyOf(k.TargetKey(nil, l, e.index))
	}
	if target.column < owner.column {
		owner, target = target, owner
	}
	return joinKey{l.Edge.Child.Schema.Table, [2]joinEnd{owner, target}}
}

// SharesJoinTable reports whether another many2many may map the same table as edge.
func (g *Graph) SharesJoinTable(edge *model.Edge) bool {
	return g.InsertTargets || slices.ContainsFunc(g.Tree.Inside, func(other *model.Edge) bool {
		return other.Kind == model.ManyToMany && other.Child.Schema.Table == edge.Child.Schema.Table && (other.Owner != edge.Owner || other.Name != edge.Name)
	})
}

func (k *linker) addJoinRows(missing []element, existing map[element][]value.Value) {
	if len(missing) == 0 {
		return
	}
	edge := missing[0].list.Edge
	shared := k.SharesJoinTable(edge)
	natural := edge.Target.Natural
	sorted := k.LocksTargets && len(natural) > 0 && k.targets.inserts(edge)
	if sorted {
		// In the order in which racing callers insert the targets, the two cannot deadlock.
		store.Locking(natural, missing, func(e element) []value.Value { return natural.Read(k.Ctx, nil, e.value()) })
	}
	all, structs := make([]Row, len(missing)), edge.Child.NewSlice(len(missing))
	added := make([]*Row, 0, len(missing))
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
		*r = Row{Node: edge.Child, Value: structs.Index(i), In: l, Top: l.Owner.Top, Places: l.only[:], Index: int32(e.index)}
		added = append(added, r)
		if len(l.Members) == 0 && !sorted {
			l.Members = added[len(added)-1 : len(added)-1]
		}
		// Unsorted, the lists' members lie back to back in added, so this only extends the slice.
		l.Members = append(l.Members, r)
		if values != nil {
			k.loadJoinRow(r, values)
			continue
		}
		k.point(r, l, k.keyOfOwner(l, buf[:0]))
		if target := e.target(); target != nil {
			r.need(&edge.Link, target)
		} else {
			k.Set(r, edge.Link.From, k.TargetKey(buf[:0], l, e.index)...)
		}
	}
	for _, r := range added {
		r.In.Members = slices.Clip(r.In.Members)
	}
	k.add(added)
}

// loadJoinRow makes r a stored join row, and a live one.
func (g *Graph) loadJoinRow(r *Row, values []value.Value) {
	t := r.Node.Table
	r.Stored = &stored.Row{Values: values}
	kept := t.Columns.Where(func(c *model.Column) bool {
		return values[c.Index].Kind() < value.Opaque && (t.Live(values) || !t.Soft.Written.Has(c))
	})
	g.SetFrom(r, kept, values)
	g.CheckVersion(r, values, true)
	g.Compare(r)
}

// DropRepeatedLinks drops the join rows to new targets that the database has found to be
// another in the same list. It reports whether there were any.
func (g *Graph) DropRepeatedLinks(rows []*Row) (dropped bool) {
	var linked value.Indexes[*List, struct{}]
	for _, r := range rows {
		l := r.In
		if !r.IsJoinRow() || len(l.Edge.Target.Natural) == 0 && !l.Edge.Target.HasCreateHooks() || (element{l, int(r.Index)}).target() == nil {
			continue
		}
		if linked[l] == nil {
			keys := linked.Of(l)
			for i := range l.Contents.Len() {
				if (element{l, i}).target() == nil {
					keys.Put(value.KeyOf(g.TargetKey(nil, l, i)), struct{}{})
				}
			}
		}
		if key := l.Edge.Link.From.Read(g.Ctx, nil, r.Value); !value.NamesNoRow(key) && !linked[l].Add(value.KeyOf(key), struct{}{}) {
			r.Dropped, dropped = true, true
		}
	}
	return dropped
}

// View returns the has-many in which the owner of a many2many list carries the same join rows,
// and the columns that hold the target's key there.
func (l *List) View() (*List, model.Columns) {
	for rows := range l.Owner.Lists() {
		if columns := l.Edge.TargetIn(rows.Edge); columns != nil {
			return rows, columns
		}
	}
	return nil, nil
}

// leaveToViews takes out of the many2many lists' changes what their views already do. Whichever
// of the two differs from the stored rows decides, and each row is written once.
func (k *linker) leaveToViews(lists []*List, missing []element) []element {
	type end struct {
		list *List
		row  *Row
		key  value.Key
	}
	listed := map[end]*Row{}
	for _, l := range lists {
		view, columns := l.View()
		if view == nil {
			continue
		}
		for _, r := range view.Members {
			for _, need := range r.Info().needs {
				if slices.Equal(need.Ref.From, columns) {
					listed[end{list: l, row: need.On}] = r
				}
			}
			listed[end{list: l, key: columns.KeyIn(k.Ctx, r.Value)}] = r
		}
		var surplus []*stored.Row
		for _, s := range l.links.surplus {
			switch r := listed[end{list: l, key: l.Edge.Link.From.KeyOf(s.Values)}]; {
			case r == nil && k.IsWhole(view) && view.Known:
				continue // The has-many removes the row itself, where its rules say so.
			case r == nil || !k.RemovesLinks(l):
			case len(r.Changed) > 0 && !slices.Equal(r.Changed, model.Columns{view.Edge.Position}):
				k.Refuse(fault.ErrInvalidValue, r.Path(), "the join row is edited, but its target is no longer in the many2many list; keep it in both lists or in neither")
			default:
				r.Dropped = true
			}
			surplus = append(surplus, s)
		}
		l.links.surplus = surplus
	}
	if len(listed) == 0 {
		return missing
	}

	return slices.DeleteFunc(missing, func(e element) bool {
		target, key := e.target(), k.TargetKey(nil, e.list, e.index)
		if target != nil && listed[end{list: e.list, row: target}] != nil {
			return true
		}
		r := listed[end{list: e.list, key: value.KeyOf(key)}]
		if r == nil || value.AllZero(key) {
			return false
		}
		if _, columns := e.list.View(); target != nil {
			r.need(&model.Reference{Holder: r.Node.Table, Referenced: target.Node.Table, From: columns, To: e.list.Edge.Link.To}, target)
		}
		return true
	})
}
