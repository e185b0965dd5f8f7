package match

import (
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
		StoredKey := func(r *graph.Row) []value.Value { return parent.PointingAt(r.Stored.Values) }
		rows := group.Where(level, func(r *graph.Row) bool { return r.Changed.Overlaps(parent.To) && !value.NamesNoRow(StoredKey(r)) })
		q := store.Query{Table: edge.Child.Table, Filter: store.Referring(parent, store.KeysOf(rows, StoredKey)), Fetch: parent.From, Unscoped: true}
		children := m.Read(q, func() string { return rows[0].Path() + "." + edge.Name })
		for i, r := range rows {
			if children.One(i) != nil {
				m.Refuse(fault.ErrInvalidValue, r.Path(), "%s changes while the stored %s refer to it; leave it as it is, or declare constraint:OnUpdate:CASCADE", parent.To, edge.Name)
			}
		}
	}
}

// needByBareKeys makes a row wait for a new row that it names by a foreign key field alone,
// which it can do where the caller makes up the keys.
func (m *Matcher) needByBareKeys(rows []*graph.Row) {
	named := map[*model.Table]bool{}
	for _, r := range m.Rows {
		if r.Pending() && !named[r.Node.Table] && m.HasKeyed(r.Node.Identity) {
			named[r.Node.Table] = true
		}
	}
	for i := range m.Tree.References {
		ref := &m.Tree.References[i]
		if !named[ref.Referenced] || len(ref.Fixed) > 0 || !ref.ToKey() {
			continue
		}
		for _, r := range rows {
			if r.Node.Table != ref.Holder || r.PlacedBy(ref.From) != nil || r.Stored != nil && !r.Changed.Overlaps(ref.From) ||
				slices.ContainsFunc(r.Info().Pointers, func(need graph.Need) bool { return slices.Equal(need.Ref.From, ref.From) }) {
				continue
			}
			if on := m.ByKey(ref.Referenced.Identity, value.KeyOf(ref.To.Convert(ref.From.Read(m.Ctx, nil, r.Value)))); on != nil && on.Pending() {
				r.Await(ref, on)
			}
		}
	}
}
