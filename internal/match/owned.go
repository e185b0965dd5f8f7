package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// The row of an owned belongs-to is matched like a has-one's. The difference is that the foreign
// key is the owner's, so the caller can also speak through that field.

// deciding returns the columns of a foreign key that say whether it is set. The others, such as a
// tenant, belong to the row either way.
func deciding(link *model.Reference) model.Columns {
	if nullable := link.Nullable(); nullable != nil {
		return nullable
	}
	return link.From[len(link.From)-1:]
}

func isSet(link *model.Reference, v reflect.Value) bool {
	columns := deciding(link)
	return columns.CountSet(v) == len(columns)
}

// keepOwned gives an untracked owner back the foreign keys that its struct leaves out. Like a nil
// has-one, that may just mean "not loaded".
func (m *Matcher) keepOwned(r *Row) error {
	if r.Stored == nil || r.Remembered || r.Assignment() != nil || r.IsJoinRow() {
		return nil
	}
	for _, edge := range m.WholeNode(r).Inside {
		if edge.Kind == model.Owned && !isSet(&edge.Link, r.Value) {
			from := edge.Link.From.Where(func(c *model.Column) bool { return c.IsZero(r.Value) })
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
			member := l.Members[0]
			m.Compare(member)
			if key = m.KeyFor(nil, link, member); member.Changed.Overlaps(link.To) && value.NamesNoRow(key) {
				return fault.At(fault.ErrInvalidValue, member.Path(), "%s refers to %s, which is empty; set it", link.From, link.To)
			}
			if owner.Remembered && member.Remembered && !member.Moved && value.AnyNull(field) && !m.NonZero && owner.isAsLoaded() {
				return fault.At(fault.ErrInvalidValue, l.Path(), "%s was cleared while the row is still held; set the relation to nil", link.From)
			}
		}
		stored := owner.Stored != nil && value.KeyOf(field) == link.From.KeyOf(owner.Stored.Values)
		if isSet(link, owner.Value) && !stored && value.KeyOf(field) != value.KeyOf(key) {
			if len(l.Members) == 0 {
				continue // for checkOwned to judge
			}
			return foreignChild(l.Path(), owner.Node.Show(link.From, field))
		}
		for i, c := range link.From {
			if len(l.Members) > 0 && !deciding(link).Has(c) && !field[i].IsZero() && !key[i].IsZero() && field[i].Key() != key[i].Key() {
				return fault.At(fault.ErrInvalidValue, l.Path(), "its %s is not its owner's %s; make them equal", link.To[i].Name, c.Name)
			}
		}
		if len(l.Members) == 0 {
			m.Clear(owner, deciding(link).Where((*model.Column).AllowsNull))
		} else if l.Members[0].Pending() {
			owner.need(link, l.Members[0])
		} else if err := m.Set(owner, link.From, key...); err != nil {
			return err
		}
		m.Force(owner, link.From...)
	}
	return nil
}

// isAsLoaded reports whether a tracked row's struct is the very one that its snapshot was taken of.
func (r *Row) isAsLoaded() bool {
	return r.Stored.Source == r.Value.Addr().Interface() || r.IsRoot() && r.rare.Root.Exact
}

// checkOwned refuses a foreign key field that names a row which its owner does not hold.
func (m *Matcher) checkOwned(rows []*Row) error {
	owns := model.AnyOwned(m.Tree.Inside)
	for _, r := range rows {
		if m.Adopt || r.Dropped || r.IsJoinRow() || !r.Outside() && !owns {
			continue
		}
		for _, edge := range m.WholeNode(r).Inside {
			link := &edge.Link
			if edge.Kind != model.Owned || r.Stored != nil && !r.Changed.Overlaps(link.From) || r.Stored == nil && !slices.ContainsFunc(link.From, r.Inserts) {
				continue
			}
			if l := r.List(edge.Name); l != nil && len(l.Members) > 0 || !isSet(link, r.Value) {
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
