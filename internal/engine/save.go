package engine

import (
	"errors"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/diff"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/match"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/order"
	"github.com/gorm-cascade/cascade/internal/reconcile"
	"github.com/gorm-cascade/cascade/internal/roots"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/internal/write"
)

// Save is one save in progress.
type Save struct {
	*run
	roots   *roots.Set
	graph   *graph.Graph
	matcher *match.Matcher
	differ  *diff.Differ
	hooks   hooks

	orphans  []diff.Orphan
	removals []*change.Op
	// upsert sends the call's own INSERT through GORM.
	upsert func() error
}

func newSave(c *call.Call, set *roots.Set) *Save {
	return &Save{run: newRun(c), roots: set, graph: set.Graph, differ: diff.New(set.Graph)}
}

// Begin locks the roots and runs their Before hooks, which may still change anything in the value.
func Begin(c *call.Call, req roots.Request) (*Save, error) {
	set, err := roots.Find(c, req)
	if err != nil {
		return nil, err
	}
	s := newSave(c, set)
	return s, s.hookRoots()
}

// Assign is Begin for an Assignment. The roots' hooks are GORM's.
func Assign(c *call.Call, a roots.Assignment) (*Save, error) {
	set, err := roots.Assign(c, a)
	if err != nil {
		return nil, err
	}
	return newSave(c, set), nil
}

// Roots returns the structs of the roots that were matched or inserted.
func (s *Save) Roots() []reflect.Value {
	return graph.Structs(group.Where(s.roots.Active(), func(r *graph.Row) bool { return !r.Info().Root.Skipped }))
}

// Write compares the value with the stored rows, and writes the difference. It calls upsert, once,
// if the roots are left to GORM's own statement.
func (s *Save) Write(upsert func() error) error {
	if err := s.roots.Complete(); err != nil {
		return err
	}
	s.upsert, s.matcher = upsert, match.New(s.graph, s.roots)
	if err := s.match(group.Where(s.graph.Roots, func(r *graph.Row) bool { return !r.Dropped })); err != nil {
		return err
	}
	if err := s.match(s.roots.Recognise()); err != nil {
		return err
	}
	if err := s.roots.SettleLeaving(); err != nil {
		return err
	}
	if err := s.writeAll(); err != nil {
		return err
	}
	if err := s.requireSurvivors(); err != nil {
		return err
	}
	if err := (reconcile.Save{Graph: s.graph, Differ: s.differ, Done: s.done, Orphans: s.orphans}).Apply(s.Call); err != nil {
		return err
	}
	markDeleted(s.Call, group.Map(s.roots.Leaving, func(r *graph.Row) []value.Value { return r.Stored.Values }))
	reconcile.Report(s.Call, s.done)

	waiting, err := s.roots.Children()
	if waiting == nil || err != nil {
		return err
	}
	children := newSave(s.Call, waiting)
	err = children.Write(nil)
	s.hooks.after = append(s.hooks.after, children.hooks.after...)
	return err
}

// match takes the rows, and all beneath them, through the match stage.
func (s *Save) match(level []*graph.Row) error {
	if len(level) == 0 {
		return s.graph.Err()
	}
	for len(level) > 0 {
		ready, err := s.matcher.Prepare(level)
		if err == nil {
			err = s.hookChanged(ready, level)
		}
		var areTargets bool
		if err == nil {
			level, areTargets, err = s.matcher.Descend(level)
		}
		if err == nil && areTargets {
			err = s.hookTargets(level)
		}
		if err != nil {
			return err
		}
	}
	return s.matcher.Settle()
}

// writeAll plans and writes. It goes round again, with what is left, if a hook has changed the
// value or the database has refused something for which there is another way.
func (s *Save) writeAll() error {
	var links []change.Wave
	for thrift, first := map[*model.Column]order.Thrift{}, true; ; first = false {
		set, err := s.plan(first)
		if err != nil {
			return err
		}
		waves, err := order.Sort(set, thrift)
		var again bool
		if err == nil {
			again, err = s.execute(append(waves, links...), func(b *change.Batch) (bool, error) { return s.prepare(b, set) })
		} else if again = s.awaitCreateHooks(rowsOf(set.Ops)) != nil; again {
			// A hook may yet give a key to one of the rows in a cycle.
			err = s.hookEarly(rowsOf(set.Ops))
		}
		var refusal *write.RefusalError
		switch {
		case !errors.As(err, &refusal):
		case refusal.Batch.Spare != nil:
			thrift[refusal.Batch.Writes[0]]++
			again, err = true, nil
		default:
			// The INSERT of an upsert has failed: another caller may have been first.
			again, err = true, s.match(s.roots.FindConflicts())
		}
		if err != nil || !again {
			return err
		}
		links = append(links, linksOf(waves)...)
	}
}

// plan returns the operations that are yet to be written.
func (s *Save) plan(first bool) (change.Set, error) {
	removed, err := s.collectOrphans(first)
	if err != nil {
		return change.Set{}, err
	}
	s.removals = append(slices.DeleteFunc(s.removals, func(op *change.Op) bool { return op.Done }), removed.Ops...)
	set, err := s.differ.Set(s.removals)
	if err == nil && first && len(set.Ops) > 0 {
		s.Expect(2 * len(set.Ops)) // a new row's key, and its parent's
		s.NothingToMerge = !slices.ContainsFunc(set.Ops, func(op *change.Op) bool { return op.Form != set.Ops[0].Form })
		if err = s.roots.EnsureLock(); err == nil {
			err = s.writer.Require(s.differ.Assumed())
		}
	}
	if err == nil {
		err = s.beforeDeletes(removed.TopDown)
	}
	return set, err
}

// linksOf returns, of waves that were given up, the links that inserted rows are waiting for.
func linksOf(waves []change.Wave) (links []change.Wave) {
	for _, b := range slices.Concat(waves...) {
		if b.Kind == change.Link {
			if b.Ops = slices.DeleteFunc(b.Ops, func(op *change.Op) bool { return !op.Of.Done }); len(b.Ops) > 0 {
				links = append(links, change.Wave{b})
			}
		}
	}
	return links
}

func rowsOf(ops []*change.Op) []*graph.Row {
	rows := make([]*graph.Row, 0, len(ops))
	for _, op := range ops {
		if r, ok := op.Origin.(*graph.Row); ok {
			rows = append(rows, r)
		}
	}
	return rows
}

// FillForeignKeys fills the empty foreign keys of new roots from their belongs-to targets, for a
// call that writes nothing but the roots.
func FillForeignKeys(c *call.Call, structs []reflect.Value) error {
	g := graph.New(graph.Rules{}, c.Comparer(), &c.Undo, nil)
	for _, edge := range c.Tree.Root.BelongsTo {
		link := &edge.Link
		for _, v := range structs {
			if !v.CanAddr() || link.From.CountSet(v) > 0 {
				continue
			}
			if target, ok := edge.Contents(v); ok && link.Names(target.Value) {
				g.Set(g.AddRoot(c.Tree.Root, v, -1), link.From, link.Pointing(c.Context(), nil, target.Value)...)
			}
		}
	}
	return g.Err()
}
