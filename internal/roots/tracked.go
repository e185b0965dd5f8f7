package roots

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/history"
)

func entryOf(r *graph.Row) *history.Entry { return &r.Info().Root.Entry }

func (s *Set) findSnapshots() {
	for _, r := range s.Graph.Roots {
		s.findSnapshot(r, r.Value)
	}
}

func (s *Set) findSnapshot(r *graph.Row, of reflect.Value) {
	if c, e := s.call, entryOf(r); c.Tracker != nil && of.CanAddr() && s.Node.HasKey(of) {
		e.Found, e.Exact = c.Tracker.Find(c.Context(), c.Tree.Root, c.RootTable(), of)
		if s.Sync && !e.Exact {
			// The next edition of a feed is no edit of the last.
			e.Found = nil
		}
	}
}

// review finds which snapshot holds for each root, and takes back the versions that rolled-back
// saves gave them.
func (s *Set) review(roots []*graph.Row) {
	g, c := s.Graph, s.Node.Version
	if s.call.Tracker == nil || g.Failed() {
		return
	}
	g.Fail(g.History.Settle(group.Map(roots, entryOf), c != nil))
	for _, r := range roots {
		if e := entryOf(r); c != nil && !e.Rewound.IsNull() && c.Read(g.Ctx, r.Value) == e.Found.Root.Values[c.Index] {
			g.SetColumn(r, c, e.Rewound)
		}
	}
}

// refuseUndone reviews the tracked roots of a delete, and refuses one whose key has gone to
// another row.
func refuseUndone(c *call.Call, structs []reflect.Value) error {
	if c.Tracker == nil {
		return nil
	}
	s := newSet(c, Request{Node: c.Tree.Root})
	for _, v := range structs {
		s.Graph.AddRoot(s.Node, v, -1)
	}
	s.findSnapshots()
	s.review(s.Graph.Roots)
	if slices.ContainsFunc(s.Graph.Roots, s.Graph.HasReusedKey) {
		s.Graph.Refuse(fault.ErrConflict, s.Node.Name, "its insert was rolled back, and another row has its key now; drop the value")
	}
	return s.Graph.Err()
}
