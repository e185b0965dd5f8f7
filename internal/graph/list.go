package graph

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// List is one relation of one row, as the value carries it. A has-one is a list of at most one.
type List struct {
	// Holder is the struct that it was found on: the Owner, or a copy of it.
	Owner, Holder *Row
	Edge          *model.Edge
	Contents      model.Contents
	// Members are the children, or for a many2many the join rows that may have to be written.
	Members []*Row
	// Stored is what the relation held, if Known says that this was looked up.
	Stored []*stored.Row

	// StoredKey is the foreign key of the stored rows. It is nil under a new owner.
	StoredKey []value.Value
	// Links is set for a many2many.
	Links *Links

	next   *List    // of the same owner
	only   [1]*List // the places of a member that has no other
	cursor int32    // where in Stored the next member is looked for first

	Known      bool
	Remembered bool // Stored comes from a snapshot
	// Sparse says that Members leaves out those that are just as the snapshot has them.
	Sparse bool
	// Stale says that the caller changed the same fact elsewhere, and so this list no longer holds.
	Stale   bool
	Dropped bool
}

// Open makes l the list that a struct has of a relation.
func (l *List) Open(holder *Row, edge *model.Edge, contents model.Contents) {
	owner := holder.Original()
	*l = List{Owner: owner, Holder: holder, Edge: edge, Contents: contents, next: owner.lists, only: [1]*List{l}}
	owner.lists = l
}

// Member returns a row for the child at an index, which is in no other list so far.
func (l *List) Member(v reflect.Value, index int) Row {
	return Row{Node: l.Edge.Child, Value: v, In: l, Top: l.Holder.Top, Places: l.only[:], Index: int32(index), Depth: l.Owner.Depth + 1}
}

// JoinRow is Member for the link to an element of a many2many.
func (l *List) JoinRow(v reflect.Value, index int) Row {
	return Row{Node: l.Edge.Child, Value: v, In: l, Top: l.Owner.Top, Places: l.only[:], Index: int32(index)}
}

// Path names the list as the caller would write it: Order.Lines[2].Parts.
func (l *List) Path() string { return l.Holder.Path() + "." + l.Edge.Name }

// PathOf names an element of the list.
func (l *List) PathOf(index int) string { return (&Row{In: l, Index: int32(index)}).Path() }

// GeneralPath names the relation without indexes, as it stands for many parents.
func (l *List) GeneralPath() string {
	if l.Owner.In == nil {
		return l.Owner.Node.Name + "." + l.Edge.Name
	}
	return l.Owner.In.GeneralPath() + "." + l.Edge.Name
}

// SetsKey reports whether the members hold the foreign key, which they do unless they are owned.
func (l *List) SetsKey() bool { return l.Edge.Kind != model.Owned }

// AddsOnly reports whether the list is, or lies beneath, a relation in its root's AddsTo.
func (l *List) AddsOnly() bool {
	root := l.Holder.Top.Info().Root
	if root == nil || root.AddsTo == nil {
		return false
	}
	for l.Holder.In != nil {
		l = l.Holder.In
	}
	return slices.Contains(root.AddsTo, l.Edge.Name)
}

// IsWhole reports whether a has-many speaks of the stored rows that it leaves out.
func (g *Graph) IsWhole(l *List) bool { return g.Compares() && !l.Owner.Outside() }

// HoldsStored reports whether a stored row is one of the relation's.
func (l *List) HoldsStored(values []value.Value) bool {
	parent := &l.Edge.Parent
	return l.StoredKey != nil && parent.From.KeyOf(values) == value.KeyOf(l.StoredKey) && parent.Covers(values)
}

// Advance looks for a member's key among the next few stored rows, since members mostly keep the
// order in which they were loaded.
func (l *List) Advance(member *Row, key value.Key) *stored.Row {
	const lookAhead = 4
	if l.Sparse {
		l.cursor = member.Index
	}
	for at := int(l.cursor); at < min(int(l.cursor)+lookAhead, len(l.Stored)); at++ {
		if l.Edge.Identity.Columns.KeyOf(l.Stored[at].Values) == key {
			l.cursor = int32(at + 1)
			return l.Stored[at]
		}
	}
	return nil
}

// AsStored reports whether the members are the stored rows, in their order.
func (l *List) AsStored() bool {
	return slices.EqualFunc(l.Stored, l.Members, func(s *stored.Row, r *Row) bool { return r.Stored == s })
}

// LeftOut returns the stored rows that nothing in the list stands for.
func (l *List) LeftOut() []*stored.Row {
	switch {
	case l.Links != nil:
		return l.Links.Surplus
	case l.Sparse || len(l.Stored) == 0 || l.AsStored():
		return nil
	case l.Edge.Identity.Loose:
		matched := map[*stored.Row]bool{}
		for _, r := range l.Members {
			matched[r.Stored] = true
		}
		return group.Where(l.Stored, func(s *stored.Row) bool { return !matched[s] })
	}
	key := l.Edge.Identity.Columns
	var listed value.Index[struct{}]
	listed.Expect(len(l.Members))
	for _, r := range l.Members {
		if r.Stored != nil {
			listed.Put(key.KeyOf(r.Stored.Values), struct{}{})
		}
	}
	left := group.Where(l.Stored, func(s *stored.Row) bool { return !listed.Has(key.KeyOf(s.Values)) })
	if l.Edge.Single() && len(left) < len(l.Stored) {
		// Further rows under a has-one were never shown to the caller.
		return nil
	}
	return left
}

// IsView reports whether the list is a has-one that shows one of the rows of a has-many on
// the same foreign key, whether or not that is inside.
func (l *List) IsView() bool {
	if l.Edge.Kind != model.HasOne {
		return false
	}
	parent := &l.Edge.Parent
	for _, many := range l.Edge.Owner.Relationships.HasMany {
		same := many.FieldSchema.Table == parent.Holder.Table
		for _, part := range many.References {
			same = same && (part.PrimaryKey != nil && slices.Contains(parent.From.Names(), part.ForeignKey.DBName) ||
				slices.ContainsFunc(parent.Fixed, func(f model.Constant) bool { return f.Value.String() == part.PrimaryValue }))
		}
		if same {
			return true
		}
	}
	return false
}

// ShownOnlyAsHasOne reports whether a row that l leaves out is in a has-one of the same owner and
// foreign key, and is not known to have been put there by the caller.
func (r *Row) ShownOnlyAsHasOne(l *List) bool {
	view := r.PlacedBy(l.Edge.Parent.From)
	return view != nil && view.Owner == l.Owner && view.Edge.Kind == model.HasOne && !r.Moved && (!view.Remembered || len(view.LeftOut()) == 0 && len(view.Stored) > 0)
}

// drop takes a list, and what only it holds, out of the graph.
func (l *List) drop() {
	if l.Dropped {
		return
	}
	l.Dropped = true
	if l.Links != nil {
		for _, target := range l.Links.Targets {
			target.forget()
		}
	}
	for _, r := range l.Members {
		r.Leave(l)
	}
}

// forget takes a mention from a target, which may be nil. A new one is not inserted for no one.
func (r *Row) forget() {
	if r == nil || r.Info().Mentions == 0 {
		return
	}
	r.rare.Mentions--
	if r.rare.Mentions == 0 && r.Pending() {
		r.Drop()
	}
}

// Leave takes a place from the row, and the row out of the graph if it has no other.
func (r *Row) Leave(l *List) {
	if sharers := r.Info().Sharers; sharers != nil {
		r.Places, r.rare.Sharers = slices.Concat(r.Places, sharers), nil
	}
	if r.Places = group.Where(r.Places, func(other *List) bool { return other != l }); len(r.Places) == 0 && r.Top != r {
		r.Drop()
	}
}

// Drop takes the row, and what only it holds, out of the graph.
func (r *Row) Drop() {
	r.Dropped = true
	for l := range r.Lists() {
		l.drop()
	}
}

// Reread is for when the list's field has been filled anew, once all is written.
func (l *List) Reread() {
	l.Contents, _ = l.Edge.Contents(l.Holder.Value)
	if l.Links != nil {
		l.Links.Targets = nil
	}
}
