package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// compare finds the columns of a stored row that are to be written.
func (p *Plan) compare(r *row) {
	if r.root && p.assigning != nil {
		r.changed = p.assignedChanges(r)
	} else {
		r.changed = slices.DeleteFunc(p.differences(r), func(c *model.Column) bool { return !p.writes(r, c) })
	}
	if r.more != nil || r.moved {
		p.expectKeys(r)
	}
	if len(r.changed) > 0 && !r.queued {
		r.queued = true
		p.updates = append(p.updates, r)
	}
}

func (p *Plan) differences(r *row) model.Columns {
	columns := p.comparableColumns(r.node.Table)
	changed := p.Comparer().Changed(columns, r.stored.Values, r.value)
	if r.node.Choices != nil && p.Touches() {
		changed = changed.With(p.Comparer().Changed(namedTimes(r.node), r.stored.Values, r.value)...)
	}
	return changed
}

// namedTimes returns the update times that Select names, and not just with "*". Setting
// one is then a change by itself.
func namedTimes(node *model.Node) model.Columns {
	if !slices.Contains(node.Choices, model.Unselected) {
		return nil
	}
	return node.Touched.Where(func(c *model.Column) bool { return node.Choice(c) == model.Selected })
}

// comparableColumns leaves out what is never updated, or not on its own account.
func (p *Plan) comparableColumns(t *model.Table) model.Columns {
	columns, ok := p.comparable[t]
	if !ok {
		columns = t.Columns.Where(func(c *model.Column) bool {
			stamped := p.Touches() && t.Touched.Has(c)
			return c.Updatable && !c.PrimaryKey && c.AutoCreateTime == 0 && c != t.Version && !c.Managed && !stamped
		})
		p.comparable[t] = columns
	}
	return columns
}

// expectKeys counts as changed what the struct does not show yet: foreign keys
// still to be generated, parked columns and a root's raised version.
func (p *Plan) expectKeys(r *row) {
	for ref := range p.awaited(r) {
		r.changed = r.changed.With(ref.From.Where(func(c *model.Column) bool { return !c.PrimaryKey })...)
	}
	if r.changed = r.changed.With(r.info().parked...); r.info().raised {
		r.changed = r.changed.With(r.node.Version)
	}
}

// writes reports whether a column that differs from the stored row is written.
func (p *Plan) writes(r *row, c *model.Column) bool {
	if r.info().forced.Has(c) {
		return true
	}
	for i, place := range r.places {
		if place.edge.Parent.Sets(c) {
			return r.moved || i > 0 || r.root
		}
	}
	t, zero := r.node.Table, c.IsZero(r.value)
	if t.Identity == nil && r.identity().Columns.Has(c) {
		return false
	}
	if zero && t.Soft != nil && t.Soft.Written.Has(c) {
		// Listing a soft-deleted child revives it.
		return !t.Live(r.stored.Values) && (!r.root || !p.NonZero)
	}
	switch choice := r.node.Choice(c); {
	case choice.Excluded(), zero && t.Touched.Has(c):
		return false
	default:
		return choice == model.Selected || !p.NonZero || !zero
	}
}

func (p *Plan) recompare(r *row) {
	if r.stored != nil {
		p.compare(r)
	}
}

// checkReferencedColumns refuses to change a column that stored children refer to, which
// would cut them loose, unless the database carries the change to them.
func (p *Plan) checkReferencedColumns(level []*row) error {
	for _, edge := range p.Tree.Inside {
		parent := &edge.Parent
		if edge.FollowsKey || slices.Equal(parent.To, edge.Owner.Key) {
			continue
		}
		rows := where(level, func(r *row) bool {
			return r.changed.Overlaps(parent.To) && !namesNoRow(parent.PointingAt(r.stored.Values))
		})
		q := store.Query{Table: edge.Child.Table, Filter: store.Referring(parent, value.Tuples{}), Fetch: parent.From, Unscoped: true}
		for _, r := range rows {
			q.Keys.Add(parent.PointingAt(r.stored.Values)...)
		}
		_, children, err := p.read(q, func() string { return p.place(rows[0]) + "." + edge.Name })
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(children, func(group []int32) bool { return len(group) > 0 }); i >= 0 {
			return fault.At(fault.ErrInvalidValue, p.place(rows[i]), "%s changes while the stored %s refer to it; leave it as it is, or declare constraint:OnUpdate:CASCADE", parent.To, edge.Name)
		}
	}
	return nil
}
