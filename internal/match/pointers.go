package match

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// checkReferencedColumns refuses to change a column that stored children refer to, which would
// cut them loose, unless the database carries the change to them.
func (m *Matcher) checkReferencedColumns(level []*graph.Row) {
	for _, edge := range m.Tree.Inside {
		parent := &edge.Parent
		if edge.FollowsKey || edge.Kind == model.Owned || parent.ToKey() {
			continue
		}
		storedKey := func(r *graph.Row) []value.Value { return parent.PointingAt(r.Stored.Values) }
		rows := group.Where(level, func(r *graph.Row) bool { return r.Changed.Overlaps(parent.To) && !value.NamesNoRow(storedKey(r)) })
		q := store.Query{Table: edge.Child.Table, Filter: store.Referring(parent, store.KeysOf(rows, storedKey)), Fetch: parent.From, Unscoped: true}
		children := m.Read(q, func() string { return rows[0].Path() + "." + edge.Name })
		for i, r := range rows {
			if children.One(i) != nil {
				m.Refuse(fault.ErrInvalidValue, r.Path(), "%s changes while the stored %s refer to it; leave it as it is, or declare constraint:OnUpdate:CASCADE", parent.To, edge.Name)
			}
		}
	}
}

// needByBareKeys makes a row wait for one that it names by a foreign key field alone, and that is
// yet to get this key. A field that is as stored goes on meaning the same row, if that stays.
func (m *Matcher) needByBareKeys(rows []*graph.Row) {
	named := map[*model.Table]bool{}
	for _, r := range m.Rows {
		if r.Pending() && !named[r.Node.Table] && m.HasKeyed(r.Node.Identity) {
			named[r.Node.Table] = true
		}
	}
	for i := range m.Tree.References {
		ref := &m.Tree.References[i]
		holders := m.HoldersOf(ref)
		if len(ref.Fixed) > 0 || holders.Next == nil && (!named[ref.Referenced] || !ref.ToKey()) {
			continue
		}
		for _, r := range rows {
			if r.Node.Table != ref.Holder || r.PlacedBy(ref.From) != nil ||
				slices.ContainsFunc(r.Info().Pointers, func(need graph.Need) bool { return slices.Equal(need.Ref.From, ref.From) }) {
				continue
			}
			key := ref.From.Read(m.Ctx, nil, r.Value)
			var on *graph.Row
			switch asStored := r.Stored != nil && !r.Changed.Overlaps(ref.From); {
			case asStored && holders.Next != nil && !ref.From.Overlaps(ref.Holder.Key):
				if stored := ref.From.KeyOf(r.Stored.Values); stored == value.KeyOf(key) && !value.AnyNull(key) {
					on = cmp.Or(holders.Former[stored], holders.Next[stored])
				}
			case asStored || value.AnyNull(key):
			case ref.ToKey():
				on = m.ByKey(ref.Referenced.Identity, value.KeyOf(ref.To.Convert(key)))
			default:
				on = holders.Named(value.KeyOf(key))
			}
			if on != nil && !on.Written && on.GetsKey(ref) {
				m.PointAt(r, ref, on)
			}
		}
	}
}
