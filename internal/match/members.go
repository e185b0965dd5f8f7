package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchMembers makes rows of the children in the lists of one relation, and finds their stored
// rows: by key first, so that a match by other means never takes a row that some member names.
func (m *Matcher) matchMembers(lists []*List) ([]*Row, error) {
	edge := lists[0].Edge
	rows, err := m.members(lists)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	if err := m.FitKeys(m.source, rows); err != nil {
		return nil, err
	}
	keyed, keyless := rows, group.Where(rows, lacksKey)
	if keyless != nil {
		keyed = group.Where(rows, func(r *Row) bool { return !lacksKey(r) })
	}
	if err := m.findByKey(edge, keyed); err != nil {
		return nil, err
	}
	if len(keyed) > 0 {
		indexFor(m.byKey, edge.Identity).Expect(len(keyed))
	}
	for _, r := range keyed {
		if err := m.fileMember(r); err != nil {
			return nil, err
		}
	}
	if err := m.matchKeyless(edge, keyless); err != nil {
		return nil, err
	}

	for _, l := range lists {
		if slices.ContainsFunc(l.Members, func(r *Row) bool { return r.Original() != r }) {
			l.Members = group.Distinct(group.Map(l.Members, (*Row).Original))
		}
	}
	return slices.DeleteFunc(rows, func(r *Row) bool { return r.Dropped }), nil
}

func (m *Matcher) members(lists []*List) ([]*Row, error) {
	total := 0
	for _, l := range lists {
		total += m.survey.visits(l)
	}
	all, pointers := make([]Row, total), make([]*Row, 2*total)
	rows, members := pointers[:0:total], pointers[total:]
	var key []value.Value
	for _, l := range lists {
		n := m.survey.visits(l)
		l.Members, members = members[:n:n], members[n:]
		key = m.keyOfOwner(l, key[:0])
		for i := range n {
			r, at := &all[len(rows)], m.survey.position(l, i)
			*r = Row{Node: l.Edge.Child, Value: l.Contents.At(at), In: l, Top: l.Holder.Top, Places: l.only[:], Index: int32(at), Depth: l.Owner.Depth + 1}
			l.Members[i], rows = r, append(rows, r)
			if !r.Value.IsValid() {
				return nil, fault.NilElement(r.Path())
			}
			if !r.Value.CanAddr() {
				return nil, fault.At(fault.ErrInvalidValue, r.Path(), "the struct cannot be written to; pass a pointer to the root")
			}
			if from := l.Edge.Parent.From; l.SetsKey() && l.Owner.Stored != nil && from.KeyIn(m.Ctx, r.Value) != value.KeyOf(key) {
				if given := from.Read(m.Ctx, nil, r.Value); !value.AllZero(given) || value.AnyNull(given) {
					r.Edit().given = given
				}
			}
			if err := m.point(r, l, key); err != nil {
				return nil, err
			}
			if err := m.fillKeyFromTargets(r); err != nil {
				return nil, err
			}
			m.DropReusedKey(r)
		}
	}
	return rows, nil
}

// keyedByParent reports whether the children's keys include their parent's.
func keyedByParent(edge *model.Edge) bool {
	return edge.Kind != model.Owned && edge.Identity.Columns.Overlaps(edge.Parent.From)
}

// lacksKey reports whether a member cannot be told by its key: it has none, or part of it is
// the key of a parent that has none yet.
func lacksKey(r *Row) bool {
	edge, owner := r.In.Edge, r.In.Owner
	if edge.Identity.Loose || r.Node.Identity != nil && !r.Node.HasKey(r.Value) {
		return true
	}
	// A hook may yet give the parent the rest of its key.
	return owner.Stored == nil && keyedByParent(edge) &&
		(edge.Parent.To.CountSet(owner.Value) == 0 || !owner.Node.HasKey(owner.Value) || owner.Node.Key.CountSet(owner.Value) < len(owner.Node.Key))
}

func (m *Matcher) findByKey(edge *model.Edge, rows []*Row) error {
	identity := edge.Identity
	q := store.Query{Table: edge.Child.Table, Filter: store.Filter{Columns: identity.Columns}, Unscoped: true}
	var unknown []*Row
	for _, r := range rows {
		l, key := r.In, identity.Columns.KeyIn(m.Ctx, r.Value)
		if l.Sparse {
			l.cursor = r.Index
		}
		if s := l.advance(key); s != nil {
			r.Stored, r.Remembered = s, l.Remembered
		} else if original := m.ByKey(identity, key); original != nil {
			r.Stored = original.Stored
		} else if known, ok := m.known.find(identity, key); ok && known.above.Outside() == r.Outside() {
			r.Stored, r.Remembered = known.row, known.remembered
			if r.Moved = (known.parent != l.Owner.Stored || known.edge.Name != edge.Name) && !l.holdsStored(known.row.Values); r.Moved {
				r.Edit().MovedFrom = known.above
			}
		} else if l.Owner.Stored != nil || !keyedByParent(edge) {
			// Under a new parent, a key that includes the parent's cannot be stored.
			unknown = append(unknown, r)
			q.Keys.Add(identity.Columns.Read(m.Ctx, nil, r.Value)...)
		}
	}

	found, groups, err := m.read(q, func() string { return pathOfAll(unknown) })
	for i, rows := range groups {
		if r := unknown[i]; len(rows) > 0 {
			r.Stored = &stored.Row{Values: found.At(int(rows[0]))}
			if r.Moved = !r.In.holdsStored(r.Stored.Values); r.Moved {
				m.doubt(r)
			}
		}
	}
	return err
}

// fileMember makes a member known by its key, or a copy of the row that has it.
func (m *Matcher) fileMember(r *Row) error {
	identity := r.In.Edge.Identity
	if r.Stored == nil {
		if original := m.byStruct(r.Node.Table, r.Value); original != nil {
			return m.meetAgain(r, original)
		}
		// Part of the key may be left for a hook to fill, and so tell no rows apart.
		if len(identity.Columns) > 1 && r.Node.HasCreateHooks() && identity.Columns.CountSet(r.Value) < len(identity.Columns) {
			m.fileByStruct(r)
			return nil
		}
	}
	key := m.keyOf(identity, r)
	if original := m.ByKey(identity, key); original != nil {
		return m.meetAgain(r, original)
	}
	indexFor(m.byKey, identity).Put(key, r)
	return m.checkStored(r, m.NonZero)
}

// checkStored refuses what cannot be done to a member's stored row.
func (m *Matcher) checkStored(r *Row, versionOptional bool) error {
	if r.Stored == nil || m.Frozen(r) {
		return nil
	}
	if editsParentKey(r, r.In) {
		return movedByField(r, r.In)
	}
	for _, c := range r.In.Edge.Parent.From {
		if r.Moved && r.In.SetsKey() && !c.Updatable && !c.PrimaryKey {
			return fault.At(fault.ErrInvalidValue, r.Path(), "the row cannot move because %s may not be updated; leave it with its parent, or clear its key to copy it", c.Name)
		}
	}
	c := r.Node.Version
	if c == nil {
		return nil
	}
	version := m.History.Rewind(r.Node.Table, m.keyOf(r.Identity(), r), c.Read(m.Ctx, r.Value))
	if err := m.SetColumn(r, c, version); err != nil || r.Info().unvouched {
		return err
	}
	if r.Remembered && !version.IsZero() {
		// The snapshot cannot know better than the value; the UPDATE will tell.
		r.Edit().Version = version
		return nil
	}
	return m.CheckVersion(r, r.Stored.Values, versionOptional)
}

// editsParentKey reports whether the snapshot shows that the caller has changed the foreign key
// field of a member, and yet left it in its list.
func editsParentKey(r *Row, l *List) bool {
	given := r.Info().given
	if given == nil || !r.Remembered || !l.holdsStored(r.Stored.Values) || value.FoldedKeyOf(given) == value.FoldedKeyOf(l.storedKey) {
		return false
	}
	for i, v := range given {
		if v.Key() != l.storedKey[i].Key() && (!v.IsZero() || v.IsNull() && r.Stored.Source == r.Value.Addr().Interface()) {
			return true
		}
	}
	return false
}

func movedByField(r *Row, l *List) error {
	return fault.At(fault.ErrInvalidValue, r.Path(), "%s was changed while the row is still in %s; take it out of that list, and put it in its new parent's",
		l.Edge.Parent.From, l.Path())
}
