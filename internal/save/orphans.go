package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// orphan is a stored row that its collection no longer lists.
type orphan struct {
	from *collection
	row  *stored.Row
}

func (p *Plan) findOrphans() error {
	for _, c := range p.unsettled.collections {
		if len(c.stored) == 0 || p.sparse != nil || c.edge.Kind == model.ManyToMany || c.edge.Kind == model.HasMany && p.Mode != call.Aggregate {
			continue
		}
		for _, s := range p.leftOut(c) {
			if err := p.addOrphan(orphan{c, s}); err != nil {
				return err
			}
		}
	}
	return nil
}

// leftOut returns the stored rows of c that none of its members stands for.
func (p *Plan) leftOut(c *collection) []*stored.Row {
	if slices.EqualFunc(c.stored, c.members, func(s *stored.Row, r *row) bool { return r.stored == s }) {
		return nil
	}
	identity := c.edge.Identity
	if identity.Loose {
		matched := map[*stored.Row]bool{}
		for _, r := range c.members {
			matched[r.stored] = true
		}
		return where(c.stored, func(s *stored.Row) bool { return !matched[s] })
	}
	next := 0
	left := where(c.stored, func(s *stored.Row) bool {
		// Members mostly keep their order, which spares the lookup.
		for next < len(c.members) && c.members[next].stored == nil {
			next++
		}
		if next < len(c.members) && c.members[next].stored == s {
			next++
			return false
		}
		r := p.claimant(identity, identity.Columns.KeyOf(s.Values))
		return r == nil || !slices.Contains(r.places, c)
	})
	if c.edge.Kind == model.HasOne && len(left) < len(c.stored) {
		// Further rows under a has-one were never shown to the caller.
		return nil
	}
	return left
}

func (p *Plan) addOrphan(o orphan) error {
	c, edge := o.from, o.from.edge
	replaced := edge.Kind == model.HasOne && len(c.members) > 0
	r := p.claimant(edge.Identity, edge.Identity.Columns.KeyOf(o.row.Values))
	if r != nil && (r.placedBy(edge.Parent.From) != nil || r.changed.Overlaps(edge.Parent.From)) {
		if len(r.changed) > 0 {
			c.owner.touch()
		}
		return nil
	}
	// A load leaves a row out of its own descendants, where they are stored in a cycle.
	if r != nil && (r.root || r.isAbove(c.owner)) {
		return nil
	}
	key := func() string { return value.Format(edge.Identity.Columns.Pick(nil, o.row.Values)) }
	switch {
	case edge.Orphan == model.Restrict:
		return fault.At(fault.ErrRestricted, p.placeOf(c), "the row with the key %s would be an orphan, and the rule for those is restrict; keep it in the value, or delete it first", key())
	case edge.Orphan == model.Keep && replaced:
		return fault.At(fault.ErrRestricted, p.placeOf(c), "the stored row with the key %s is to be kept, and a has-one cannot have two; update that row, or delete it first", key())
	case edge.Orphan == model.Keep:
		return nil
	case c.owner.tracked && !c.remembered:
		return fault.At(fault.ErrConflict, p.placeOf(c), "the stored row with the key %s is not in the snapshot, so it is not replaced; load it first, or leave the new key empty to update it", key())
	case r != nil:
		c.owner.touch()
		return p.release(r, &edge.Parent, edge.Orphan)
	}
	p.orphans = append(p.orphans, o)
	return nil
}

// release resets a foreign key of a row that loses one parent while the value
// lists it under another, and so cannot mean it to be deleted.
func (p *Plan) release(r *row, ref *model.Reference, action model.Action) error {
	columns, problem := ref.Clearable().Where(func(c *model.Column) bool { return c.HoldsNull }), "cannot be NULL"
	if action == model.SetDefault {
		columns, problem = ref.From.Where(func(c *model.Column) bool { return c.DefaultValueInterface != nil }), "has no constant in a default tag"
	}
	if len(columns) == 0 {
		return fault.At(fault.ErrInvalidValue, p.place(r), "the row loses its %s, but %s %s; remove it here too, or give it another parent", ref.Referenced.Name, ref.From, problem)
	}
	p.clear(r, columns)
	for i := 0; action == model.SetDefault && i < len(columns); i++ {
		if err := p.setOne(r, columns[i], value.Of(columns[i].DefaultValueInterface)); err != nil {
			return err
		}
	}
	r.edit().forced = r.info().forced.With(columns...)
	p.compare(r)
	r.touch()
	return nil
}

// Watches implements remove.Keeper. A listed row can be beneath a removed one only
// if it has moved, or has a second parent.
func (p *Plan) Watches(t *model.Table) bool {
	if p.claims[t.Identity] == nil {
		return false
	}
	return p.Tree.WaysTo(t) > 1 || slices.ContainsFunc(p.updates, func(r *row) bool { return r.moved && r.node.Table == t })
}

// Keeps implements remove.Keeper.
func (p *Plan) Keeps(ref *model.Reference, action model.Action, soft bool, values []value.Value) (bool, error) {
	t := ref.Holder
	r := p.claimant(t.Identity, t.Key.KeyOf(values))
	switch {
	case r == nil || r.stored == nil:
		return false, nil
	case r.changed.Overlaps(ref.From) || r.moved && r.placedBy(ref.From) != nil:
		return true, nil
	case action == model.Restrict:
		return false, nil
	case soft:
		return true, nil
	default:
		return true, p.release(r, ref, action)
	}
}

// collectOrphans works out all that goes with the orphans: first what is
// soft-deleted, then what is detached or deleted for good.
func (p *Plan) collectOrphans() (removals []*remove.Removal, err error) {
	if len(p.orphans) == 0 {
		return nil, nil
	}
	if err := p.ensureLock(); err != nil {
		return nil, err
	}
	type kind struct {
		edge       *model.Edge
		remembered bool
	}
	var hard, soft *remove.Removal
	removal := func(r **remove.Removal, isSoft bool) *remove.Removal {
		if *r == nil {
			*r = remove.New(p.Call, isSoft)
			(*r).Keeper = p
		}
		return *r
	}
	for _, orphans := range groupBy(p.orphans, func(o orphan) kind { return kind{o.from.edge, o.from.remembered} }) {
		rows, err := p.orphanRows(orphans)
		if err != nil {
			return nil, err
		}
		switch edge := orphans[0].from.edge; {
		case edge.Orphan != model.Delete:
			removal(&hard, false).Detach(edge, edge.Orphan, rows)
		case edge.Child.Soft != nil && !p.Unscoped():
			removal(&soft, true).Add(rows)
		default:
			removal(&hard, false).Add(rows)
		}
	}
	if p.needsWitnesses() {
		p.leaving = append(p.leaving, p.orphans...)
	}
	p.orphans = nil
	removals = where([]*remove.Removal{soft, hard}, func(r *remove.Removal) bool { return r != nil })
	if soft != nil && hard != nil {
		soft.Rival, hard.Rival = hard, soft
	}
	for _, r := range slices.Backward(removals) {
		if err := r.Collect(); err != nil {
			return nil, err
		}
	}
	return removals, nil
}

// orphanRows names the orphans of one relation. Those from a snapshot are named
// with their parent, in case another writer has moved them elsewhere.
func (p *Plan) orphanRows(orphans []orphan) (remove.Rows, error) {
	c := orphans[0].from
	edge := c.edge
	rows := remove.Rows{Node: p.Tree.Whole(edge), Place: p.generalPlace(c), Identity: edge.Identity.Columns}
	rows.Filter = store.Filter{Columns: rows.Identity}
	if edge.Kind != model.ManyToMany {
		rows.Depth = int(c.owner.depth) + 1
	}
	if c.remembered {
		rows.Filter.Columns, rows.Filter.Fixed = rows.Identity.With(edge.Parent.From...), edge.Parent.Fixed
	}
	rows.Filter.Keys.Grow(len(orphans), len(rows.Filter.Columns))
	buf := make([]value.Value, 0, len(rows.Filter.Columns))
	for _, o := range orphans {
		o.from.owner.touch()
		rows.Filter.Keys.Add(rows.Filter.Columns.Pick(buf, o.row.Values)...)
		if !c.remembered && edge.Kind != model.ManyToMany && !edge.Identity.Loose {
			rows.Known = append(rows.Known, o.row.Values)
		}
	}
	if edge.Identity.Loose {
		return rows, p.checkClasses(orphans, rows.Filter)
	}
	if c.remembered && edge.Child.Version != nil && edge.Kind != model.ManyToMany {
		return rows, p.checkOrphanVersions(orphans, rows.Filter)
	}
	return rows, nil
}

func (p *Plan) checkOrphanVersions(orphans []orphan, f store.Filter) error {
	t := orphans[0].from.edge.Child.Table
	q := store.Query{Table: t, Filter: f, Fetch: model.Columns{t.Version}}
	rows, groups, err := p.read(q, func() string { return p.placeOf(orphans[0].from) })
	for i, group := range groups {
		for _, at := range group {
			if had, is := orphans[i].row.Values[t.Version.Index], rows.At(int(at))[t.Version.Index]; had.Int() != is.Int() {
				return fault.Stale(p.placeOf(orphans[i].from)+value.Format(t.Key.Pick(nil, orphans[i].row.Values)), had, is)
			}
		}
	}
	return err
}
