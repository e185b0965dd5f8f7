package graph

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

// AsGiven returns the row's struct as it was before its hooks ran.
func (g *Graph) AsGiven(r *Row) reflect.Value { return g.Undo.Original(r.Value) }

// AddCopy makes r a copy of original, which gets its edits. It fails if the two disagree.
func (g *Graph) AddCopy(r, original *Row) error {
	r.Edit().CopyOf = original
	d := original.Edit()
	d.Copies = append(d.Copies, r)
	if model.AddressOf(r.Value) == model.AddressOf(original.Value) || original.Outside() || r.Outside() && r.Stored != nil {
		return nil
	}

	t := r.Node.Table
	for _, l := range original.Places {
		if from := l.Edge.Parent.From; r.Stored != nil && r.In != nil && l.SetsKey() && r.PlacedBy(from) == nil && l.HoldsStored(r.Stored.Values) &&
			from.CountSet(r.Value) == len(from) && value.FoldedKeyOf(from.Read(g.Ctx, nil, r.Value)) != value.FoldedKeyOf(l.StoredKey) {
			return MovedByField(r, l)
		}
	}
	own := t.Columns.Where(func(c *model.Column) bool {
		return (c.Creatable || c.Updatable && original.Stored != nil) && !c.PrimaryKey && !c.IsClock() && !r.Node.Choice(c).Excluded() &&
			!original.Placed(c) && !r.Placed(c) && !original.numbered(c) && !original.Info().forced.Has(c)
	})
	differing := g.Changed(own, t.Values(g.Ctx, original.Value), r.Value)
	if len(differing) > 0 {
		differing = g.Changed(differing, t.Values(g.Ctx, g.AsGiven(original)), r.Value)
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
		if !slices.ContainsFunc(edits(g.AsGiven(original)), func(c *model.Column) bool { return !original.Node.Choice(c).Excluded() }) {
			g.TakeEdits(original, r, edits(r.Value))
			return nil
		}
	}
	return Disagreement(r, original, differing)
}

// Disagreement refuses copies of a row that differ in some columns.
func Disagreement(r, original *Row, differing model.Columns) error {
	return fault.At(fault.ErrInvalidValue, r.Path(), "the same row is also at %s, with another %s; make the copies equal, or share one pointer", original.Path(), differing)
}

// TakeEdits gives a row what a copy has in some columns.
func (g *Graph) TakeEdits(original, edited *Row, columns model.Columns) {
	if columns.Has(original.Node.Version) {
		g.CheckVersion(edited, original.Stored.Values, false)
		return
	}
	for _, c := range columns {
		g.KeepColumn(original, c)
		c.Copy(original.Value, edited.Value)
	}
	g.Force(original, columns.Where(func(c *model.Column) bool {
		return original.Node.Choice(c).Excluded() && !edited.Node.Choice(c).Excluded()
	})...)
}

// sameRoute reports whether the same relations lead from the roots to both structs.
func sameRoute(a, b *Row) bool {
	for a.In != nil && b.In != nil && a.In.Edge.Name == b.In.Edge.Name {
		a, b = a.In.Holder, b.In.Holder
	}
	return a.In == nil && b.In == nil
}

// IsUnchanged reports whether a list holds the stored rows, as far as they matter, and no other.
func (l *List) IsUnchanged() bool {
	return len(l.LeftOut()) == 0 && !slices.ContainsFunc(l.Members, func(r *Row) bool { return r.Stored == nil || !l.HoldsStored(r.Stored.Values) })
}

// ChooseList drops one of two lists that copies of a row have of one relation.
func (g *Graph) ChooseList(first, second *List, same bool, unchanged func(*List) bool) {
	winner, loser := first, second
	if !same {
		// A list that only appends counts as unchanged whatever it leaves out.
		overtaken := slices.ContainsFunc(first.Members, func(r *Row) bool { return r.Moved }) && unchanged(first)
		switch loaded := first.Owner.Stored != nil && !sameRoute(first.Holder, second.Holder); {
		case loaded && unchanged(second) && !overtaken:
		case loaded && unchanged(first):
			winner, loser = second, first
		default:
			g.Refuse(fault.ErrInvalidValue, second.Path(), "two copies of the row list different members; make them equal, or leave one list nil")
		}
		// At once, since the row's hook is to see it.
		g.ShareList(loser.Holder, winner)
	}
	edited := group.Where(loser.Members, func(r *Row) bool { return !same && !r.Moved && r.isEdited() })
	loser.drop()
	loser.Stale = !same
	if at := slices.IndexFunc(edited, func(r *Row) bool { return r.Dropped }); at >= 0 {
		g.Refuse(fault.ErrInvalidValue, edited[at].Path(), "the row is edited here, and left out of another copy of the list; make the copies equal")
	}
	for _, r := range loser.Members {
		g.SettlePlaces(r)
	}
}

// ShareList gives the struct of r the field that a copy of it has for a list.
func (g *Graph) ShareList(r *Row, l *List) {
	g.Undo.KeepField(l.Edge.Owner, l.Edge.Path, r.Value)
	l.Edge.Copy(r.Value, l.Holder.Value)
}

// isEdited reports whether the caller has changed the row, or has changed or added one beneath it.
func (r *Row) isEdited() bool {
	for l := range r.Lists() {
		for _, member := range l.Members {
			arrives := member.Stored == nil || member.Moved && !l.HoldsStored(member.Stored.Values)
			if arrives || !member.Moved && !member.IsRoot() && member.In.Owner == r && member.isEdited() {
				return true
			}
		}
	}
	return len(r.Changed) > 0
}

// Withdraw takes a row out of the lists that still hold it as it was loaded, because another
// list has dropped it. It reports false if the caller has touched the row.
func (r *Row) Withdraw() bool {
	if r.Top == r || r.Moved || r.isEdited() {
		return false
	}
	for _, l := range slices.Concat(r.Places, r.Info().Sharers) {
		l.Stale = true
	}
	r.Drop()
	return true
}

// MovedByField refuses an edit of the foreign key that ties a row to a list which still holds it.
func MovedByField(r *Row, l *List) error {
	return fault.At(fault.ErrInvalidValue, r.Path(), "%s was changed while the row is still in %s; take it out of that list, and put it in its new parent's",
		l.Edge.Parent.From, l.Path())
}
