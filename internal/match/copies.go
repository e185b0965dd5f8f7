package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// walk is a struct, with the node by which it is walked.
type walk struct {
	model.Address
	node *model.Node
}

func walkOf(r *graph.Row) walk { return walk{model.AddressOf(r.Value), r.Node} }

// meetAgain handles a member that turns out to be a row already met: the same struct again,
// or a copy.
func (m *Matcher) meetAgain(r, original *graph.Row) {
	l := r.In
	if r.Remembered && !r.Moved {
		r.Edit().Seen = r.Stored
	}
	if original.Stored != nil {
		r.Stored, r.Remembered = original.Stored, original.Remembered
	}
	held := r.Stored != nil && l.HoldsStored(r.Stored.Values)
	switch {
	case slices.Contains(original.Places, l) || held && r.Outside():
	case held && m.takenOutBy(original, r):
		l.Stale = true
	default:
		if r.Stored != nil && !held && original.Outside() && !original.Info().Unvouched {
			m.doubt(original)
		}
		m.AddPlace(original, l)
	}

	if here := walkOf(r); here == walkOf(original) || m.copies[here] {
		r.Edit().CopyOf, r.Dropped = original, true
		return
	}
	if m.copies == nil {
		m.copies = map[walk]bool{}
	}
	m.copies[walkOf(r)] = true
	if r.Stored != nil && !r.Outside() {
		// So that both copies are compared with their versions and foreign keys settled.
		m.rewindVersion(r)
		m.targets.FillReferences(r)
	}
	m.Fail(m.AddCopy(r, original))
}

// takenOutBy reports whether the caller has edited, in either copy, the foreign key that leads
// to the list in which again is met. The original then keeps that edit.
func (m *Matcher) takenOutBy(original, again *graph.Row) bool {
	l, from, given := again.In, again.In.Edge.Parent.From, again.Info().Given
	if !l.SetsKey() || original.PlacedBy(from) != nil || original.In == nil && !original.Remembered && given != nil {
		return false
	}
	edited := from.KeyIn(m.Ctx, m.AsGiven(original)) != value.KeyOf(l.StoredKey)
	switch {
	case model.AddressOf(original.Value) == model.AddressOf(again.Value):
		if !editsParentKey(again, l) {
			return false
		}
	case given == nil:
		return edited && original.Changed.Overlaps(from) && original.In != nil
	case edited || value.AllZero(given) && original.In == nil:
		return false
	}
	m.Set(original, from, given...)
	m.Force(original, from...)
	return true
}

// settleCopies decides between the lists that copies have of one relation, and then makes sure
// that each row is left with one parent for each foreign key.
func (m *Matcher) settleCopies(rows []*graph.Row, lists []*graph.List) {
	for _, l := range lists {
		if first := l.Owner.List(l.Edge.Name); !l.Dropped && first != l && l.Edge.Kind != model.ManyToMany && !l.Holder.Outside() {
			m.ChooseList(first, l, sameMembers(first, l), (*graph.List).IsUnchanged)
			if l.Edge.Kind == model.Owned && !l.Dropped {
				m.pointOwner(l)
			}
		}
	}
	for _, r := range rows {
		if len(r.Places) > 1 && !m.Failed() {
			m.leaveViews(r)
			m.requireOneParent(r)
		}
	}
}

func (m *Matcher) requireOneParent(r *graph.Row) {
	for i, l := range r.Places {
		at := slices.IndexFunc(r.Places[:i], func(earlier *graph.List) bool { return m.rivals(r, l, earlier) })
		if at >= 0 && !r.Dropped {
			m.Refuse(fault.ErrInvalidValue, l.PathOf(slices.Index(l.Members, r)), "the same row is also in %s, and can have only one parent; remove it from one of the two", r.Places[at].Path())
			return
		}
	}
}

// leaveViews takes a row that has moved out of a has-many out of the has-one that showed it.
func (m *Matcher) leaveViews(r *graph.Row) {
	for _, view := range r.Places {
		if !r.Moved || view.Edge.Kind != model.HasOne || !view.HoldsStored(r.Stored.Values) {
			continue
		}
		for l := range view.Owner.Lists() {
			if l.Edge.Kind == model.HasMany && l.Edge.Parent.Equal(&view.Edge.Parent) && !slices.Contains(r.Places, l) {
				view.Stale = true
				r.Leave(view)
				m.SettlePlaces(r)
				return
			}
		}
	}
}

// rivals reports whether two lists cannot both hold a row.
func (m *Matcher) rivals(r *graph.Row, a, b *graph.List) bool {
	if !a.SetsKey() || !b.SetsKey() {
		sharedBefore := r.Stored != nil && a.HoldsStored(r.Stored.Values) && b.HoldsStored(r.Stored.Values)
		return a.SetsKey() == b.SetsKey() && a.Owner != b.Owner && !sharedBefore
	}
	if !slices.Equal(a.Edge.Parent.From, b.Edge.Parent.From) {
		return false
	}
	key := m.KeyOfOwner(a, nil)
	sameParent := a.Owner == b.Owner || a.Edge.Shared && !value.NamesNoRow(key) && value.KeyOf(key) == value.KeyOf(m.KeyOfOwner(b, nil))
	return !sameParent || !a.Edge.Parent.Equal(&b.Edge.Parent)
}

func sameMembers(a, b *graph.List) bool {
	in := make(map[*graph.Row]bool, len(a.Members))
	for _, r := range a.Members {
		in[r] = true
	}
	return len(a.Members) == len(b.Members) && !slices.ContainsFunc(b.Members, func(r *graph.Row) bool { return !in[r] })
}
