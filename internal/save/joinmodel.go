package save

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A join table may be in the value twice: as a many2many list of targets, and as a
// has-many list of join rows. Whichever list differs from the stored rows decides,
// each row is written once, and afterwards the other list is made to agree, or the
// next save would undo this one.

// joinViews is the two lists of one owner.
type joinViews struct {
	targets, rows *collection
	// column holds the target's key in the has-many's model.
	column model.Columns
}

// reconcile takes out of the many2many's changes what the has-many already does.
func (p *Plan) reconcile(group []*collection, missing []element, surplus []orphan) ([]element, []orphan, error) {
	views := map[*collection]joinViews{}
	for _, c := range group {
		for rows := c.owner.held; rows != nil; rows = rows.next {
			if column := c.edge.TargetIn(rows.edge); column != nil && !rows.dropped {
				views[c] = joinViews{c, rows, column}
				p.joinViews = append(p.joinViews, views[c])
			}
		}
	}
	if len(views) == 0 {
		return missing, surplus, nil
	}

	type end struct {
		c   *collection
		row *row
		key value.Key
	}
	listed := map[end]*row{}
	for c, v := range views {
		for _, r := range v.rows.members {
			at := slices.IndexFunc(r.info().waits, func(w wait) bool { return slices.Equal(w.ref.From, v.column) })
			if at >= 0 {
				listed[end{c: c, row: r.more.waits[at].on}] = r
			}
			listed[end{c: c, key: v.column.KeyIn(p.Context(), r.value)}] = r
		}
	}

	missing = slices.DeleteFunc(missing, func(e element) bool {
		target := e.target()
		if target != nil && listed[end{c: e.c, row: target}] != nil {
			return true
		}
		key := p.targetKeyOf(e, nil)
		r := listed[end{c: e.c, key: value.KeyOf(key)}]
		if r != nil && target != nil && !value.AllZero(key) {
			ref := model.Reference{Holder: r.node.Table, Referenced: target.node.Table, From: views[e.c].column, To: e.c.edge.Link.To}
			r.await(&ref, target)
		}
		return r != nil && !value.AllZero(key)
	})

	var edited *row
	surplus = slices.DeleteFunc(surplus, func(o orphan) bool {
		v, both := views[o.from]
		if !both {
			return false
		}
		r := listed[end{c: o.from, key: o.from.edge.Link.From.KeyOf(o.row.Values)}]
		if r == nil {
			// The has-many removes the row itself, where its rules say so.
			return p.Mode == call.Aggregate && v.rows.known
		}
		if len(r.changed) > 0 {
			edited = r
		}
		r.unlinked = true
		return false
	})
	if edited != nil {
		return nil, nil, fault.At(fault.ErrInvalidValue, p.place(edited), "the join row is edited, but its target is no longer in the many2many list; keep it in both lists or in neither")
	}
	return missing, surplus, nil
}

// syncJoinViews makes the two lists agree with what was written.
func (p *Plan) syncJoinViews() error {
	for _, v := range p.joinViews {
		if v.targets.dropped || v.rows.dropped {
			continue
		}
		if err := p.syncRows(v); err != nil {
			return err
		}
		if err := p.syncTargets(v); err != nil {
			return err
		}
	}
	return nil
}

// syncRows drops the unlinked join rows from the has-many, and adds the new ones.
func (p *Plan) syncRows(v joinViews) error {
	ctx, t := p.Context(), v.rows.edge.Child.Table
	kept := where(v.rows.members, func(r *row) bool { return !r.unlinked })
	if len(kept) == len(v.rows.members) && len(v.targets.members) == 0 {
		return nil
	}
	for _, link := range v.targets.members {
		r := &row{node: v.rows.edge.Child, value: t.New(), places: v.rows.only[:], kept: true, written: true}
		for _, c := range t.Columns {
			if from := link.node.Column(c.DBName); from != nil {
				if err := p.setOne(r, c, from.Read(ctx, link.value)); err != nil {
					return err
				}
			}
		}
		kept = append(kept, r)
	}
	v.rows.members = kept
	p.keep(v.rows.owner)
	v.rows.edge.Fill(v.rows.owner.value, structsOf(kept))
	return nil
}

// syncTargets drops from the many2many the targets whose join row the has-many
// removed, and adds those of its new rows, by key.
func (p *Plan) syncTargets(v joinViews) error {
	ctx, c := p.Context(), v.targets
	link := &c.edge.Link
	var present, listed value.Index[struct{}]
	for _, r := range v.rows.members {
		present.Put(v.column.KeyIn(ctx, r.value), struct{}{})
	}
	var removed value.Index[struct{}]
	for i := 0; p.Mode == call.Aggregate && i < len(v.rows.stored); i++ {
		if key := v.column.KeyOf(v.rows.stored[i].Values); !present.Has(key) {
			removed.Put(key, struct{}{})
		}
	}

	var targets []reflect.Value
	for i := range c.contents.Len() {
		key := value.KeyOf(p.targetKeyOf(element{c, i}, nil))
		if listed.Put(key, struct{}{}); !removed.Has(key) {
			targets = append(targets, c.contents.At(i))
		}
	}
	changed := len(targets) < c.contents.Len()
	for _, r := range v.rows.members {
		key := v.column.Read(ctx, nil, r.value)
		if (r.stored == nil || len(r.changed) > 0) && listed.Add(value.KeyOf(key), struct{}{}) {
			target := outside(c.edge.Target, c.edge.Target.New())
			if err := p.set(target, link.To, link.To.Convert(key)...); err != nil {
				return err
			}
			targets, changed = append(targets, target.value), true
		}
	}
	if changed {
		p.keep(c.owner)
		c.edge.Fill(c.owner.value, targets)
	}
	c.contents, _ = c.edge.Contents(c.owner.value)
	return nil
}
