package reconcile

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/diff"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// track takes the new snapshots, and hands them to the tracker once the call has succeeded.
func (s Save) track(c *call.Call) {
	g, ctx, table := s.Graph, c.Context(), c.RootTable()
	k := capturer{Graph: g, differ: s.Differ, next: map[*graph.Row]*stored.Row{}, carried: map[*stored.Row]*stored.Row{}}
	k.moves = slices.ContainsFunc(g.Rows, func(r *graph.Row) bool { return r.Moved || r.Dropped }) || slices.ContainsFunc(g.Lists, func(l *graph.List) bool { return l.Stale })
	var writes map[*graph.Row][]stored.Write
	if c.Transaction != nil {
		writes = s.writesByRoot()
	}
	for _, r := range g.Roots {
		if r.Dropped || r.IsCopy() {
			continue
		}
		entry, own, root := &r.Info().Root.Entry, r.Value, k.capture(r)
		if a := r.Assignment(); a != nil {
			if entry.Baseline == nil {
				continue
			}
			own, root = a.Model, k.captureAssigned(r, root)
		}
		next := entry.Next(root, c.Transaction, writes[r], r.Info().Version)
		c.OnSuccess(func() { c.Tracker.Put(ctx, c.Tree.Root, table, own, next, entry.Found) })
	}
}

// capturer takes the snapshot of rows as they are now stored. It shares with the old snapshot
// all that has not changed.
type capturer struct {
	*graph.Graph
	differ *diff.Differ
	next   map[*graph.Row]*stored.Row // of those with relations, which ends cycles
	// moves says that some row has left its parent, so that no part of an old snapshot can be
	// taken over unseen. Carried then holds the parts that were.
	moves   bool
	carried map[*stored.Row]*stored.Row
}

func (k capturer) capture(r *graph.Row) *stored.Row {
	if next := k.next[r]; next != nil {
		return next
	}
	if r.Remembered && !k.differ.Touched(r) && !k.moves && k.asRemembered(r) {
		return r.Stored
	}
	next := &stored.Row{Values: k.ValuesAfter(r)}
	if r.In != nil {
		next.Note(r.In.Edge, r.Value)
	}
	if len(r.Node.Inside) > 0 || r.Info().Copies != nil {
		k.next[r] = next
	}
	for l := range r.Lists() {
		if !l.Stale {
			next.Held = append(next.Held, stored.Held{Relation: l.Edge.Name, Rows: k.captureMembers(l)})
		}
	}
	if r.Stored == nil {
		return next
	}
	for _, held := range r.Stored.Held {
		if r.List(held.Relation) == nil {
			next.Held = append(next.Held, stored.Held{Relation: held.Relation, Rows: k.carryOver(r.Node.Table, held.Relation, held.Rows)})
		}
	}
	return next
}

// asRemembered is false for an untouched row whose lists differ from its snapshot's all the
// same, as when they hold rows that the snapshot never did.
func (k capturer) asRemembered(r *graph.Row) bool {
	for l := range r.Lists() {
		k.next[r] = r.Stored
		same := l.Sparse || l.Remembered && l.Contents.Len() == len(l.Stored)
		if same && !l.Sparse && l.Edge.Kind == model.ManyToMany {
			same = len(l.LeftOut()) == 0
		} else if same && !l.Sparse {
			same = slices.EqualFunc(l.Members, l.Stored, func(member *graph.Row, s *stored.Row) bool { return k.capture(member) == s })
		}
		if !same {
			delete(k.next, r)
			return false
		}
	}
	return true
}

func (k capturer) captureMembers(l *graph.List) (rows []*stored.Row) {
	switch {
	case l.Sparse:
		rows = slices.Clone(l.Stored)
		for _, member := range l.Members {
			rows[member.Index] = k.capture(member)
		}
	case l.Edge.Kind == model.ManyToMany:
		ownerKey := k.KeyFor(nil, &l.Edge.Parent, l.Owner)
		rows = make([]*stored.Row, l.Contents.Len())
		for i := range rows {
			rows[i] = &stored.Row{Values: l.Edge.JoinRow(ownerKey, k.TargetKey(nil, l, i))}
		}
	default:
		rows = make([]*stored.Row, 0, len(l.Members))
		for _, member := range l.Members {
			if !member.Dropped {
				rows = append(rows, k.capture(member))
			}
		}
		if l.Remembered && l.Edge.Kind == model.HasMany && !k.IsWhole(l) {
			// Those that the list leaves out are still stored.
			rows = append(rows, k.carryOver(l.Edge.Owner, l.Edge.Name, l.LeftOut())...)
		}
	}
	return rows
}

// captureAssigned keeps the snapshot's values of the columns that were not assigned: the
// caller's struct has not seen what other writers did to them.
func (k capturer) captureAssigned(r *graph.Row, captured *stored.Row) *stored.Row {
	a := r.Assignment()
	next := &stored.Row{Values: slices.Clone(r.Info().Root.Baseline.Root.Values), Held: r.Stored.Held}
	for _, c := range r.Changed.With(a.Given...) {
		if !store.IsSQL(a.Set[c.DBName]) {
			next.Values[c.Index] = c.Read(k.Ctx, a.Model)
		}
	}
	if a.Shared {
		next.Held = captured.Held
	}
	return next
}

// carryOver returns rows of the old snapshot that the value does not list there. At any depth,
// those that it lists elsewhere are brought up to date, or dropped if they moved.
func (k capturer) carryOver(owner *model.Table, relation string, rows []*stored.Row) []*stored.Row {
	at := slices.IndexFunc(k.Tree.Inside, func(e *model.Edge) bool { return e.Owner == owner && e.Name == relation })
	if at < 0 || k.Tree.Inside[at].Kind == model.ManyToMany || !k.moves && !k.HasKeyed(k.Tree.Inside[at].Identity) {
		return rows
	}
	edge := k.Tree.Inside[at]
	carried := make([]*stored.Row, 0, len(rows))
	for _, s := range rows {
		switch r := k.ByKey(edge.Identity, edge.Identity.Columns.KeyOf(s.Values)); {
		case r == nil || r.Outside():
			carried = append(carried, k.carry(edge.Child.Table, s))
		case value.KeyOf(edge.Parent.From.Pick(nil, k.ValuesAfter(r))) == edge.Parent.From.KeyOf(s.Values):
			carried = append(carried, heldAsBy(s, k.capture(r)))
		}
	}
	return carried
}

func (k capturer) carry(t *model.Table, s *stored.Row) *stored.Row {
	if len(s.Held) == 0 || !k.moves {
		return s
	}
	if k.carried[s] == nil {
		k.carried[s] = &stored.Row{Values: s.Values, Source: s.Source}
		for _, held := range s.Held {
			held.Rows = k.carryOver(t, held.Relation, held.Rows)
			k.carried[s].Held = append(k.carried[s].Held, held)
		}
	}
	return k.carried[s]
}

// heldAsBy returns a row without the relations that a copy, which the call has not visited, never had.
func heldAsBy(unvisited, row *stored.Row) *stored.Row {
	unseen := func(held stored.Held) bool {
		_, seen := unvisited.Holds(held.Relation)
		return !seen
	}
	if !slices.ContainsFunc(row.Held, unseen) {
		return row
	}
	return &stored.Row{Values: row.Values, Source: row.Source, Held: slices.DeleteFunc(slices.Clone(row.Held), unseen)}
}
