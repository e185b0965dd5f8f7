package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// The row of an owned belongs-to is matched like a has-one's. The difference is that the foreign
// key is the owner's, so the caller can also speak through that field.

// keepOwned gives an untracked owner back the foreign keys that its struct leaves out. Like a nil
// has-one, that may just mean "not loaded".
func (m *Matcher) keepOwned(r *Row) error {
	if r.Stored == nil || r.Remembered || r.Assignment() != nil || r.IsJoinRow() {
		return nil
	}
	for _, edge := range m.WholeNode(r).Inside {
		if from := edge.Link.From; edge.Kind == model.Owned && value.NamesNoRow(edge.Link.Clearable().Read(m.Ctx, nil, r.Value)) && from.CountSet(r.Value) < len(from) {
			if err := m.Set(r, from, from.Pick(nil, r.Stored.Values)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// pointOwners makes the owners' foreign keys follow what they hold.
func (m *Matcher) pointOwners(lists []*List) error {
	for _, l := range lists {
		owner, link := l.Owner, &l.Edge.Link
		if m.Frozen(owner) || l.Holder != owner {
			continue
		}
		field, key := link.From.Read(m.Ctx, nil, owner.Value), make([]value.Value, len(link.From))
		if len(l.Members) > 0 {
			key = m.KeyFor(nil, link, l.Members[0])
		}
		stored := owner.Stored != nil && value.KeyOf(field) == link.From.KeyOf(owner.Stored.Values)
		if named := link.From.CountSet(owner.Value) == len(link.From); named && !stored && value.KeyOf(field) != value.KeyOf(key) {
			if len(l.Members) == 0 {
				continue // for checkOwned to judge
			}
			return foreignChild(l.Path(), owner.Node.Show(link.From, field))
		}
		if len(l.Members) == 0 {
			m.Clear(owner, link.Clearable())
		} else if l.Members[0].Pending() {
			owner.need(link, l.Members[0])
		} else if err := m.Set(owner, link.From, key...); err != nil {
			return err
		}
		m.Force(owner, link.From...)
	}
	return nil
}

// checkOwned refuses a foreign key field that names a row which its owner does not hold.
func (m *Matcher) checkOwned(rows []*Row) error {
	for _, edge := range m.Tree.Inside {
		link := &edge.Link
		for i := 0; edge.Kind == model.Owned && !m.Adopt && i < len(rows); i++ {
			r := rows[i]
			if r.Node.Table != edge.Owner || r.Dropped || r.Stored != nil && !r.Changed.Overlaps(link.From) || r.Stored == nil && !slices.ContainsFunc(link.From, r.Inserts) {
				continue
			}
			if l := r.List(edge.Name); l != nil && len(l.Members) > 0 || link.From.CountSet(r.Value) < len(link.From) {
				continue
			}
			field := link.From.Read(m.Ctx, nil, r.Value)
			if held := m.ByKey(edge.Identity, value.KeyOf(link.To.Convert(slices.Clone(field)))); held == nil || held.Outside() {
				return foreignChild(r.Path()+"."+edge.Name, r.Node.Show(link.From, field))
			}
		}
	}
	return nil
}
