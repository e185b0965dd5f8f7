package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A value may hold one row twice. Copies that different relations lead to come from a load,
// and the caller edits whichever is at hand: the one that differs from the before wins. Other
// copies have to agree.

// meetAgain handles a member that turns out to be a row already met: the same struct again,
// or a copy.
func (m *Matcher) meetAgain(r, original *Row) {
	l := r.In
	if original.Stored != nil {
		r.Stored, r.Remembered = original.Stored, original.Remembered
	}
	held := r.Stored != nil && l.holdsStored(r.Stored.Values)
	switch {
	case slices.Contains(original.Places, l) || held && r.Outside():
	case held && m.takenOutBy(original, r):
		l.Stale = true
	default:
		if r.Stored != nil && !held && original.Outside() && !original.Info().unvouched {
			m.doubt(original)
		}
		original.Places = append(slices.Clip(original.Places), l)
		m.settlePlaces(original)
	}

	address := model.AddressOf(r.Value)
	walked := func(other *Row) bool { return model.AddressOf(other.Value) == address && other.Node == r.Node }
	if walked(original) || slices.ContainsFunc(original.Info().Copies, walked) {
		r.Edit().original, r.Dropped = original, true
		return
	}
	if r.Stored != nil && !r.Outside() {
		// So that both copies are compared with their foreign keys filled in.
		m.fillReferences(r)
	}
	m.Fail(m.AddCopy(r, original))
}

// takenOutBy reports whether the caller has edited, in either copy, the foreign key that leads
// to the list in which again is met. The original then keeps that edit.
func (m *Matcher) takenOutBy(original, again *Row) bool {
	l, from, given := again.In, again.In.Edge.Parent.From, again.Info().given
	if !l.SetsKey() || original.PlacedBy(from) != nil || original.In == nil && !original.Remembered && given != nil {
		return false
	}
	edited := from.KeyIn(m.Ctx, m.asGiven(original)) != value.KeyOf(l.storedKey)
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

// asGiven returns the row's struct as it was before its hooks ran.
func (g *Graph) asGiven(r *Row) reflect.Value { return g.Undo.Original(r.Value) }

// settlePlaces makes the foreign keys of a row follow its places.
func (g *Graph) settlePlaces(r *Row) {
	r.Moved = false
	for _, l := range r.Places {
		g.point(r, l, g.keyOfOwner(l, nil))
		r.Moved = r.Moved || r.Stored != nil && !l.holdsStored(r.Stored.Values)
	}
	g.Compare(r)
}

// AddCopy makes r a copy of original, which gets its edits. It fails if the two disagree.
func (g *Graph) AddCopy(r, original *Row) error {
	r.Edit().original = original
	d := original.Edit()
	d.Copies = append(d.Copies, r)
	if model.AddressOf(r.Value) == model.AddressOf(original.Value) || original.Outside() || r.Outside() && r.Stored != nil {
		return nil
	}

	t := r.Node.Table
	for _, l := range original.Places {
		if from := l.Edge.Parent.From; r.Stored != nil && r.In != nil && l.SetsKey() && r.PlacedBy(from) == nil && l.holdsStored(r.Stored.Values) &&
			from.CountSet(r.Value) == len(from) && value.FoldedKeyOf(from.Read(g.Ctx, nil, r.Value)) != value.FoldedKeyOf(l.storedKey) {
			return movedByField(r, l)
		}
	}
	own := t.Columns.Where(func(c *model.Column) bool {
		return c.Creatable && !c.PrimaryKey && c.AutoCreateTime == 0 && c.AutoUpdateTime == 0 &&
			!original.Placed(c) && !r.Placed(c) && !original.Info().forced.Has(c)
	})
	differing := g.Changed(own, t.Values(g.Ctx, original.Value), r.Value)
	if len(differing) > 0 {
		differing = g.Changed(differing, t.Values(g.Ctx, g.asGiven(original)), r.Value)
	}
	// The original's foreign keys have been filled in from its targets since.
	differing = differing.Where(func(c *model.Column) bool {
		return !c.IsZero(r.Value) || r.Stored != nil || !slices.ContainsFunc(r.Node.BelongsTo, func(e *model.Edge) bool { return e.Link.From.Has(c) })
	})
	if len(differing) == 0 {
		return nil
	}

	if original.Stored != nil && !sameRoute(r, original) {
		edits := func(v reflect.Value) model.Columns {
			return g.Changed(own, original.Stored.Values, v).Where(func(c *model.Column) bool { return !g.NonZero || !c.IsZero(v) })
		}
		if !edits(r.Value).Overlaps(differing) {
			return nil
		}
		if len(edits(g.asGiven(original))) == 0 {
			g.takeEdits(original, r, edits(r.Value))
			return nil
		}
	}
	return disagreement(r, original, differing)
}

func disagreement(r, original *Row, differing model.Columns) error {
	return fault.At(fault.ErrInvalidValue, r.Path(), "the same row is also at %s, with another %s; make the copies equal, or share one pointer", original.Path(), differing)
}

func (g *Graph) takeEdits(original, edited *Row, columns model.Columns) {
	if columns.Has(original.Node.Version) {
		g.CheckVersion(edited, original.Stored.Values, false)
		return
	}
	for _, c := range columns {
		g.KeepColumn(original, c)
		c.Copy(original.Value, edited.Value)
	}
	g.Compare(original)
}

// sameRoute reports whether the same relations lead from the roots to both structs.
func sameRoute(a, b *Row) bool {
	for a.In != nil && b.In != nil && a.In.Edge.Name == b.In.Edge.Name {
		a, b = a.In.Holder, b.In.Holder
	}
	return a.In == nil && b.In == nil
}

// settleCopies decides between the lists that copies have of one relation, and then makes sure
// that each row is left with one parent for each foreign key.
func (m *Matcher) settleCopies(rows []*Row, lists []*List) {
	for _, l := range lists {
		if first := l.Owner.List(l.Edge.Name); !l.Dropped && first != l && l.Edge.Kind != model.ManyToMany && !l.Holder.Outside() {
			m.chooseList(first, l, sameMembers(first, l), m.isUnchanged)
		}
	}
	for _, r := range rows {
		if len(r.Places) > 1 && !m.Failed() {
			m.leaveViews(r)
			m.requireOneParent(r)
		}
	}
}

func (m *Matcher) requireOneParent(r *Row) {
	for i, l := range r.Places {
		at := slices.IndexFunc(r.Places[:i], func(earlier *List) bool { return m.rivals(r, l, earlier) })
		if at >= 0 && !r.Dropped {
			m.Refuse(fault.ErrInvalidValue, l.pathOf(slices.Index(l.Members, r)), "the same row is also in %s, and can have only one parent; remove it from one of the two", r.Places[at].Path())
			return
		}
	}
}

// leaveViews takes a row that has moved out of a has-many out of the has-one that showed it.
func (m *Matcher) leaveViews(r *Row) {
	for _, view := range r.Places {
		if !r.Moved || view.Edge.Kind != model.HasOne || !view.holdsStored(r.Stored.Values) {
			continue
		}
		for l := range view.Owner.Lists() {
			if l.Edge.Kind == model.HasMany && l.Edge.Parent.Equal(&view.Edge.Parent) && !slices.Contains(r.Places, l) {
				view.Stale = true
				r.leave(view)
				m.settlePlaces(r)
				return
			}
		}
	}
}

// rivals reports whether two lists cannot both hold a row.
func (g *Graph) rivals(r *Row, a, b *List) bool {
	if !a.SetsKey() || !b.SetsKey() {
		sharedBefore := r.Stored != nil && a.holdsStored(r.Stored.Values) && b.holdsStored(r.Stored.Values)
		return a.SetsKey() == b.SetsKey() && a.Owner != b.Owner && !sharedBefore
	}
	if !slices.Equal(a.Edge.Parent.From, b.Edge.Parent.From) {
		return false
	}
	key := g.keyOfOwner(a, nil)
	sameParent := a.Owner == b.Owner || a.Edge.Shared && !value.NamesNoRow(key) && value.KeyOf(key) == value.KeyOf(g.keyOfOwner(b, nil))
	return !sameParent || !a.Edge.Parent.Equal(&b.Edge.Parent)
}

func sameMembers(a, b *List) bool {
	in := make(map[*Row]bool, len(a.Members))
	for _, r := range a.Members {
		in[r] = true
	}
	return len(a.Members) == len(b.Members) && !slices.ContainsFunc(b.Members, func(r *Row) bool { return !in[r] })
}

// isUnchanged reports whether a list holds the stored rows, as far as they matter, and no other.
func (m *Matcher) isUnchanged(l *List) bool {
	return len(l.LeftOut()) == 0 && !slices.ContainsFunc(l.Members, func(r *Row) bool { return r.Stored == nil || !l.holdsStored(r.Stored.Values) })
}

// chooseList drops one of two lists that copies of a row have of one relation.
func (m *Matcher) chooseList(first, second *List, same bool, unchanged func(*List) bool) {
	loser := second
	if !same {
		switch loaded := first.Owner.Stored != nil && !sameRoute(first.Holder, second.Holder); {
		case loaded && unchanged(second):
		case loaded && unchanged(first):
			loser = first
		default:
			m.Refuse(fault.ErrInvalidValue, second.Path(), "two copies of the row list different members; make them equal, or leave one list nil")
		}
	}
	edited := group.Where(loser.Members, func(r *Row) bool { return len(r.Changed) > 0 && !r.Moved })
	loser.drop()
	loser.Stale = !same
	if at := slices.IndexFunc(edited, func(r *Row) bool { return r.Dropped }); at >= 0 {
		m.Refuse(fault.ErrInvalidValue, edited[at].Path(), "the row is edited here, and left out of another copy of the list; make the copies equal")
	}
	for _, r := range loser.Members {
		m.settlePlaces(r)
	}
}

// Withdraw takes a row out of the lists that still hold it as it was loaded, because another
// list has dropped it. It reports false if the caller has touched the row.
func (r *Row) Withdraw() bool {
	if r.Top == r || r.Moved || len(r.Changed) > 0 {
		return false
	}
	for _, l := range r.Places {
		l.Stale = true
	}
	r.Drop()
	return true
}
