package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchMembers makes rows of the children in the lists of one relation, and finds their stored
// rows: by key first, so that a match by other means never takes a row that some member names.
func (m *Matcher) matchMembers(lists []*graph.List) []*graph.Row {
	edge, rows := lists[0].Edge, m.members(lists)
	m.FitKeys(edge.Child.Table, rows)
	keyless, keyed := group.Split(rows, lacksKey)
	m.findByKey(edge, keyed)
	m.Expect(edge, len(keyed), len(keyless))
	for _, r := range keyed {
		m.fileMember(r)
	}
	if len(keyless) > 0 {
		m.matchKeyless(edge, keyless)
	}

	for _, l := range lists {
		if slices.ContainsFunc(l.Members, (*graph.Row).IsCopy) {
			l.Members = group.Distinct(group.Map(l.Members, (*graph.Row).Original))
		}
	}
	return slices.DeleteFunc(rows, func(r *graph.Row) bool { return r.Dropped })
}

func (m *Matcher) members(lists []*graph.List) []*graph.Row {
	total := 0
	for _, l := range lists {
		total += m.survey.visits(l)
	}
	all, pointers := make([]graph.Row, total), make([]*graph.Row, 2*total)
	rows, members := pointers[:0:total], pointers[total:]
	var key []value.Value
	for _, l := range lists {
		n := m.survey.visits(l)
		l.Members, members = members[:n:n], members[n:]
		key = m.KeyOfOwner(l, key[:0])
		for i := range n {
			r, at := &all[len(rows)], m.survey.position(l, i)
			*r = l.Member(l.Contents.At(at), at)
			l.Members[i], rows = r, append(rows, r)
			if from := l.Edge.Parent.From; l.SetsKey() && l.Owner.Stored != nil && from.KeyIn(m.Ctx, r.Value) != value.KeyOf(key) {
				if given := from.Read(m.Ctx, nil, r.Value); !value.AllZero(given) || value.AnyNull(given) {
					r.Edit().Given = given
				}
			}
			m.Point(r, l, key)
			m.DropReusedKey(r)
		}
	}
	m.targets.CompleteKeys(rows, lists[0].Edge.Identity.Columns)
	return rows
}

// keyedByParent reports whether the children's keys include their parent's.
func keyedByParent(edge *model.Edge) bool {
	return edge.Kind != model.Owned && edge.Identity.Columns.Overlaps(edge.Parent.From)
}

// lacksKey reports whether a member cannot be told by its key: it has none, or part of it is
// the key of a parent that has none yet.
func lacksKey(r *graph.Row) bool {
	edge, owner := r.In.Edge, r.In.Owner
	if edge.Identity.Loose || r.Node.Identity != nil && !r.Node.HasKey(r.Value) {
		return true
	}
	// A hook may yet give the parent the rest of its key.
	return owner.Stored == nil && keyedByParent(edge) &&
		(edge.Parent.To.CountSet(owner.Value) == 0 || !owner.Node.HasKey(owner.Value) || owner.Node.Key.CountSet(owner.Value) < len(owner.Node.Key))
}

func (m *Matcher) findByKey(edge *model.Edge, rows []*graph.Row) {
	identity := edge.Identity
	q := store.Query{Table: edge.Child.Table, Filter: store.Filter{Columns: identity.Columns}, Unscoped: true}
	var unknown []*graph.Row
	for _, r := range rows {
		l, key := r.In, identity.Columns.KeyIn(m.Ctx, r.Value)
		// Under a new parent, a key that includes the parent's cannot be stored.
		storable := l.Owner.Stored != nil || !keyedByParent(edge)
		if s := l.Advance(r, key); s != nil {
			r.Stored, r.Remembered = s, l.Remembered
		} else if original := m.ByKey(identity, key); original != nil {
			r.Stored = original.Stored
		} else if known, ok := m.known.find(identity, key); ok && storable && known.above.Outside() == r.Outside() {
			r.Stored, r.Remembered = known.row, known.remembered
			r.Moved = (known.parent != l.Owner.Stored || known.edge.Name != edge.Name) && !l.HoldsStored(known.row.Values)
			if r.Moved {
				r.Edit().MovedFrom = known.above
			}
		} else if storable {
			unknown = append(unknown, r)
			q.Keys.Add(identity.Columns.Read(m.Ctx, nil, r.Value)...)
		}
	}

	found := m.Read(q, func() string { return graph.PathOfAll(unknown) })
	for i, r := range unknown {
		if values := found.One(i); values != nil {
			r.Stored, r.Moved = &stored.Row{Values: values}, !r.In.HoldsStored(values)
			if r.Moved {
				m.doubt(r)
			}
		}
	}
}

// fileMember makes a member known by its key, or a copy of the row that has it.
func (m *Matcher) fileMember(r *graph.Row) {
	identity := r.In.Edge.Identity
	if r.Stored == nil {
		if original := m.ByStruct(r.Node.Table, r.Value); original != nil {
			m.meetAgain(r, original)
			return
		}
		// Part of the key may be left for a hook to fill, and so tell no rows apart.
		if len(identity.Columns) > 1 && r.Node.HasCreateHooks() && identity.Columns.CountSet(r.Value) < len(identity.Columns) {
			m.FileByStruct(r)
			return
		}
	}
	if original := m.ByKey(identity, m.KeyOf(identity, r)); original != nil {
		m.meetAgain(r, original)
		return
	}
	m.File(identity, r)
	m.checkStored(r, m.NonZero)
}

// checkStored refuses what cannot be done to a member's stored row.
func (m *Matcher) checkStored(r *graph.Row, versionOptional bool) {
	if r.Stored == nil || m.Frozen(r) {
		return
	}
	if editsParentKey(r, r.In) {
		m.Fail(graph.MovedByField(r, r.In))
	}
	for _, c := range r.In.Edge.Parent.From {
		if r.Moved && r.In.SetsKey() && !c.Updatable && !c.PrimaryKey {
			m.Refuse(fault.ErrInvalidValue, r.Path(), "the row cannot move because %s may not be updated; leave it with its parent, or clear its key to copy it", c.Name)
		}
	}
	c := r.Node.Version
	if c == nil {
		return
	}
	m.rewindVersion(r)
	switch version := c.Read(m.Ctx, r.Value); {
	case r.Info().Unvouched:
		// Whether the call may take the row at all is told first.
	case r.Remembered && !version.IsZero():
		// The snapshot cannot know better than the value; the UPDATE will tell.
		r.Edit().Version = version
	default:
		m.CheckVersion(r, r.Stored.Values, versionOptional)
	}
}

// rewindVersion takes back the version that a save gave a stored row's struct, if that was rolled back.
func (m *Matcher) rewindVersion(r *graph.Row) {
	if c := r.Node.Version; c != nil {
		m.SetColumn(r, c, m.History.Rewind(r.Node.Table, m.KeyOf(r.Identity(), r), c.Read(m.Ctx, r.Value)))
	}
}

// editsParentKey reports whether the snapshot shows that the caller has changed the foreign key
// field of a member, and yet left it in its list.
func editsParentKey(r *graph.Row, l *graph.List) bool {
	given := r.Info().Given
	if given == nil || !r.Remembered || !l.HoldsStored(r.Stored.Values) || value.FoldedKeyOf(given) == value.FoldedKeyOf(l.StoredKey) {
		return false
	}
	for i, v := range given {
		if v.Key() != l.StoredKey[i].Key() && (!v.IsZero() || v.IsNull() && r.Stored.Source == r.Value.Addr().Interface()) {
			return true
		}
	}
	return false
}
