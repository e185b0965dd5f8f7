package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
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
func (m *Matcher) keepOwned(r *graph.Row) {
	if r.Stored == nil || r.Remembered || r.Assignment() != nil || r.IsJoinRow() {
		return
	}
	for _, edge := range m.WholeNode(r).Inside {
		if edge.Kind == model.Owned && !isSet(&edge.Link, r.Value) {
			m.SetFrom(r, edge.Link.From.Where(func(c *model.Column) bool { return c.IsZero(r.Value) }), r.Stored.Values)
		}
	}
}

// pointOwner makes the owner's foreign key follow what it holds.
func (m *Matcher) pointOwner(l *graph.List) {
	owner, link := l.Owner, &l.Edge.Link
	if m.Frozen(owner) || l.Holder != owner && (l.Holder.Outside() || owner.List(l.Edge.Name) != l) {
		return
	}
	field := link.From.Read(m.Ctx, nil, owner.Value)
	edited := isSet(link, owner.Value) && (owner.Stored == nil || value.KeyOf(field) != link.From.KeyOf(owner.Stored.Values))
	if len(l.Members) == 0 {
		// An edit of the field is for checkOwned to judge.
		if !edited {
			m.Clear(owner, deciding(link).Where((*model.Column).AllowsNull))
			m.Force(owner, link.From...)
		}
		return
	}

	member := l.Members[0]
	m.Compare(member)
	key := m.KeyFor(nil, link, member)
	switch {
	case member.Changed.Overlaps(link.To) && value.NamesNoRow(key):
		m.Refuse(fault.ErrInvalidValue, member.Path(), "%s refers to %s, which is empty; set it", link.From, link.To)
	case owner.Remembered && member.Remembered && !member.Moved && value.AnyNull(field) && !m.NonZero && isAsLoaded(owner):
		m.Refuse(fault.ErrInvalidValue, l.Path(), "%s was cleared while the row is still held; set the relation to nil", link.From)
	case edited && value.KeyOf(field) != value.KeyOf(key):
		m.refuseForeign(l.Path(), link.Show(field))
	}
	for i, c := range link.From {
		if !deciding(link).Has(c) && !field[i].IsZero() && !key[i].IsZero() && field[i].Key() != key[i].Key() {
			m.Refuse(fault.ErrInvalidValue, l.Path(), "its %s is not its owner's %s; make them equal", link.To[i].Name, c.Name)
		}
	}
	if member.Pending() {
		owner.Await(link, member)
	} else {
		m.Set(owner, link.From, key...)
	}
	m.Force(owner, link.From...)
}

// isAsLoaded reports whether a tracked row's struct is the very one that its snapshot was taken of.
func isAsLoaded(r *graph.Row) bool {
	return r.Stored.Source == r.Value.Addr().Interface() || r.IsRoot() && r.Info().Root.Exact
}

// checkOwned refuses a foreign key field that names a row which its owner does not hold.
func (m *Matcher) checkOwned(rows []*graph.Row) {
	owns := model.AnyOwned(m.Tree.Inside)
	for _, r := range rows {
		if m.Adopt || r.Dropped || r.IsJoinRow() || !r.Outside() && !owns {
			continue
		}
		for _, edge := range m.WholeNode(r).Inside {
			link := &edge.Link
			if edge.Kind != model.Owned || !r.Writes(link.From) {
				continue
			}
			if l := r.List(edge.Name); l != nil && len(l.Members) > 0 || !isSet(link, r.Value) {
				continue
			}
			field := link.From.Read(m.Ctx, nil, r.Value)
			if held := m.ByKey(edge.Identity, value.KeyOf(link.To.Convert(slices.Clone(field)))); held == nil || held.Outside() {
				m.refuseForeign(r.Path()+"."+edge.Name, link.Show(field))
			}
		}
	}
}
