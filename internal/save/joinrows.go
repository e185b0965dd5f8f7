package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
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
	row    *row // if it is yet to be inserted
	key    value.Key
}

func (p *Plan) joinKeyOf(e element) joinKey {
	edge := e.c.edge
	owner, target := joinEnd{column: edge.Parent.From[0].DBName}, joinEnd{column: edge.Link.From[0].DBName, row: e.target()}
	if e.c.owner.pending() {
		owner.row = e.c.owner
	} else {
		owner.key = value.KeyOf(e.c.key)
	}
	if target.row == nil {
		target.key = value.KeyOf(p.targetKeyOf(e, nil))
	}
	if target.column < owner.column {
		owner, target = target, owner
	}
	return joinKey{edge.Child.Schema.Table, [2]joinEnd{owner, target}}
}

// sharesJoinTable reports whether another many2many inside maps the same table.
func (p *Plan) sharesJoinTable(edge *model.Edge) bool {
	return slices.ContainsFunc(p.Tree.Inside, func(other *model.Edge) bool {
		return other.Kind == model.ManyToMany && other.Child.Schema.Table == edge.Child.Schema.Table && (other.Owner != edge.Owner || other.Name != edge.Name)
	})
}

func (p *Plan) addJoinRows(missing []element, existing map[element][]value.Value) error {
	if len(missing) == 0 {
		return nil
	}
	edge := missing[0].c.edge
	shared := p.sharesJoinTable(edge)
	if shared && p.joinRows == nil {
		p.joinRows = map[joinKey]bool{}
	}
	if natural := edge.Target.Natural; p.Dialect.LocksDuplicates && len(natural) > 0 && p.Mode == call.Append {
		// A join row locks its target. In this order, which is that of a racing insert of
		// the targets, the two cannot deadlock.
		store.Locking(natural, missing, func(e element) []value.Value { return natural.Read(p.Context(), nil, e.value()) })
	}
	all, structs := make([]row, len(missing)), edge.Child.NewSlice(len(missing))
	added := make([]*row, 0, len(missing))
	buf := make([]value.Value, 0, len(edge.Link.From))
	for i, e := range missing {
		c, values := e.c, existing[e]
		if values != nil && edge.Child.Live(values) {
			continue
		}
		if shared {
			key := p.joinKeyOf(e)
			if p.joinRows[key] {
				continue
			}
			p.joinRows[key] = true
		}

		// The struct is the plugin's own, so there is nothing to undo in it.
		r := &all[i]
		*r = row{node: edge.Child, value: structs.Index(i), places: c.only[:], index: int32(e.i), kept: true}
		c.members = append(c.members, r)
		if values != nil {
			if err := p.reviveJoinRow(r, values); err != nil {
				return err
			}
			continue
		}
		if err := p.point(r, c); err != nil {
			return err
		}
		if target := e.target(); target != nil {
			r.await(&edge.Link, target)
		} else if err := p.set(r, edge.Link.From, p.targetKeyOf(e, buf)...); err != nil {
			return err
		}
		added = append(added, r)
	}
	p.addBatches(added)
	return nil
}

// distinctLinks drops the join rows to new targets that the database has found to be
// another in the same list.
func (p *Plan) distinctLinks(rows []*row) []*row {
	if p.Preview || len(rows[0].places) == 0 {
		return rows
	}
	edge := rows[0].places[0].edge
	if edge.Kind != model.ManyToMany || len(edge.Target.Natural) == 0 {
		return rows
	}
	linked := map[*collection]*value.Index[struct{}]{}
	return slices.DeleteFunc(rows, func(r *row) bool {
		c := r.places[0]
		if c.targets[r.index] == nil {
			return false
		}
		if linked[c] == nil {
			linked[c] = p.storedTargets(c)
		}
		r.dropped = !linked[c].Add(c.edge.Link.From.KeyIn(p.Context(), r.value), struct{}{})
		return r.dropped
	})
}

// storedTargets returns the keys of those in a list that were stored before the call.
func (p *Plan) storedTargets(c *collection) *value.Index[struct{}] {
	keys := &value.Index[struct{}]{}
	for i, target := range c.targets {
		if target == nil {
			keys.Put(value.KeyOf(p.targetKeyOf(element{c, i}, nil)), struct{}{})
		}
	}
	return keys
}

func (p *Plan) reviveJoinRow(r *row, values []value.Value) error {
	t := r.node.Table
	r.stored = &stored.Row{Values: values}
	live := t.Columns.Where(func(c *model.Column) bool { return !t.Soft.Written.Has(c) && values[c.Index].Kind() < value.Opaque })
	if err := p.set(r, live, live.Pick(nil, values)...); err != nil {
		return err
	}
	if t.Version != nil {
		r.edit().version = values[t.Version.Index]
	}
	p.compare(r)
	return nil
}
