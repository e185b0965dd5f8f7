package roots

import (
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/match/source"
	"github.com/gorm-cascade/cascade/internal/match/targets"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Verb is what a save may do to its roots.
type Verb uint8

// The verbs.
const (
	Create Verb = iota // insert them
	Save               // insert or update them
	Update             // update those that are stored
)

// Request is what the caller passed to a save.
type Request struct {
	Verb  Verb
	Node  *model.Node
	Roots []reflect.Value // addressable structs
	// Listed says that the roots came in a slice, so that places carry an index.
	Listed bool
	// FirstIndex is that of the first root, which in a later batch is not 0.
	FirstIndex int
	// NonZero says that zero fields of stored rows are left alone.
	NonZero bool
	// MustExist makes a root that Update does not find an error.
	MustExist bool
	// Sync says that the other roots which meet the call's conditions are to go.
	Sync bool
	// OwnsInsert says that the call runs in GORM's chain for INSERT.
	OwnsInsert bool
	// IgnoreConflictClause says that the statement's ON CONFLICT is not the caller's.
	IgnoreConflictClause bool
}

// Set is the roots of one save. It is also the source.Source for all beneath them, since
// nothing is read before they are locked.
type Set struct {
	Request
	Graph *graph.Graph
	// Leaving lists the stored roots that a Sync does not.
	Leaving []*graph.Row
	// ByGORM says that the roots are left to GORM's own upsert.
	ByGORM bool

	call   *call.Call
	upsert *upsert
	// childrenWait says that the roots' children are left for a second save.
	childrenWait bool
	// postponed says that the lock is taken only once there is something to read or write.
	postponed bool
	// conditions is how many the call had when the lock was taken.
	conditions int
}

func newSet(c *call.Call, req Request) *Set {
	rules := graph.Rules{
		Options: c.Options, Tree: c.Tree, MaxDepth: c.MaxDepth, NonZero: req.NonZero, Unscoped: c.Unscoped(), Touches: c.Touches(), Hooks: c.RunsHooks(),
		LocksTargets: c.Dialect.LocksDuplicates, UpdateTargets: c.InsertTargets && c.DB.FullSaveAssociations,
	}
	review := &history.Review{Read: c.Find, Transaction: c.Transaction, ReusesKeys: c.Dialect.ReusesKeys}
	return &Set{Request: req, Graph: graph.New(rules, c.Comparer(), &c.Undo, review), call: c, conditions: len(c.Conditions())}
}

// Find returns the roots of a request, each with its stored row if it has one.
func Find(c *call.Call, req Request) (*Set, error) {
	s := newSet(c, req)
	seen := make(map[model.Address]bool, len(req.Roots))
	for i, v := range req.Roots {
		index := -1
		if req.Listed {
			index = req.FirstIndex + i
		}
		if !v.IsValid() {
			return nil, fault.NilElement((&graph.Row{Node: req.Node, Index: int32(index)}).Path())
		}
		if !seen[model.AddressOf(v)] {
			seen[model.AddressOf(v)] = true
			s.Graph.AddRoot(req.Node, v, index)
		}
	}
	s.targets().CompleteKeys(s.Graph.Roots, req.Node.Key)
	s.targets().FitKeys(req.Node.Table, s.Graph.Roots)
	switch {
	case req.Verb == Create:
	case len(req.Node.Key) == 0:
		s.Graph.Fail(fault.NoPrimaryKey(req.Node.Name))
	case req.Sync:
		s.findForSync()
	default:
		s.findByKey()
	}
	s.fileStored()
	return s, s.Graph.Err()
}

// Complete is for when the roots' Before hooks, and other plugins' callbacks, have run: they may
// have given keys to new roots, and conditions to the call.
func (s *Set) Complete() error {
	s.applyLateConditions()
	s.readConflictClause()
	for _, r := range s.Graph.Roots {
		if r.Stored == nil && !s.ByGORM {
			s.Graph.FileRoot(r)
		}
	}
	return s.Graph.Err()
}

// targets returns what completes the keys of the roots.
func (s *Set) targets() *targets.Resolver {
	return &targets.Resolver{Reader: source.Reader{Graph: s.Graph, Source: s}}
}

func (s *Set) fileStored() {
	for _, r := range s.Graph.Roots {
		if r.Stored != nil {
			s.Graph.FileRoot(r)
		}
	}
}

// Active returns the roots that are neither excluded nor copies.
func (s *Set) Active() []*graph.Row {
	return group.Where(s.Graph.Roots, func(r *graph.Row) bool { return !r.Dropped && !r.IsCopy() })
}

// FindFrom implements source.Source.
func (s *Set) FindFrom(b *store.Branch, q store.Query) (store.Found, error) {
	if err := s.EnsureLock(); err != nil {
		return store.Found{}, err
	}
	return s.call.FindFrom(b, q)
}

// ReadTogether implements source.Source. It is never asked beneath tracked roots, whose lock may be postponed.
func (s *Set) ReadTogether(branches store.Branches) error { return s.call.ReadTogether(branches) }

// Joins implements source.Source.
func (s *Set) Joins() bool { return s.call.Joins() }

// Observe implements source.Source.
func (s *Set) Observe(t *model.Table, columns model.Columns) error { return s.call.Observe(t, columns) }

// TreeOf implements source.Source.
func (s *Set) TreeOf(t *model.Table) (*model.Tree, error) { return s.call.TreeOf(t) }

// read sends a query about the roots, unless it has no keys or the stage has failed.
func (s *Set) read(action string, q store.Query) store.Found {
	if q.Keys.Len() == 0 || s.Graph.Failed() {
		return store.Found{}
	}
	found, err := s.call.Find(q)
	s.Graph.Fail(fault.During(action, s.Node.Name, err))
	return found
}

// lockEach returns the row, or nil, of each of the roots.
func (s *Set) lockEach(l lock, roots []*graph.Row) [][]value.Value {
	if s.Graph.Failed() {
		return make([][]value.Value, len(roots))
	}
	rows, err := l.byKey(graph.Structs(roots))
	s.Graph.Fail(err)
	return rows
}

// lockAll returns the rows of all roots that meet the call's conditions.
func (s *Set) lockAll(l lock) [][]value.Value {
	if s.Graph.Failed() {
		return nil
	}
	rows, err := l.all()
	s.Graph.Fail(err)
	return rows
}

// EnsureLock takes the lock if it was postponed. It returns any failure so far.
func (s *Set) EnsureLock() error {
	if s.postponed {
		s.lockAgain(s.vanished)
	}
	return s.Graph.Err()
}

// applyLateConditions guards the aggregates with the conditions added since the lock was taken.
func (s *Set) applyLateConditions() {
	if s.Verb == Create || len(s.call.Conditions()) <= s.conditions {
		return
	}
	s.lockAgain(s.exclude)
	if s.Sync {
		s.findLeaving()
	}
}

func (s *Set) lockAgain(missing func(*graph.Row)) {
	s.postponed = false
	roots := group.Where(s.Active(), func(r *graph.Row) bool { return r.Stored != nil })
	for i, row := range s.lockEach(saveLock(s.call, s.Node.Key), roots) {
		if row == nil {
			missing(roots[i])
		}
	}
}

func (s *Set) findByKey() {
	c, g, t := s.call, s.Graph, s.Node.Table
	s.findSnapshots()
	// With the lock put off, an unchanged tracked value costs no statement at all.
	needsRow := t.Version != nil || c.Guarded() || s.MustExist || s.Sync || c.RunsHooks() && t.HasUpdateHooks()
	s.postponed = !needsRow && !slices.ContainsFunc(g.Roots, func(r *graph.Row) bool {
		found := entryOf(r).Found
		return found == nil || found.Pending != nil || found.Deleted
	})
	if s.postponed {
		for _, r := range g.Roots {
			entryOf(r).Baseline, r.Stored, r.Remembered = entryOf(r).Found, entryOf(r).Found.Root, true
		}
		return
	}

	var keyed, missing []*graph.Row
	for _, r := range g.Roots {
		if t.HasKey(r.Value) {
			keyed = append(keyed, r)
		} else if s.Verb == Update {
			g.Refuse(gorm.ErrRecordNotFound, r.Path(), "the value has no %s, so there is no row to update; insert it first", t.Key)
		}
	}
	found := s.lockEach(saveLock(c, nil), keyed)
	s.review(keyed)
	for i, r := range keyed {
		switch {
		case g.DropReusedKey(r):
		case found[i] == nil:
			missing = append(missing, r)
		default:
			s.pair(r, found[i])
		}
	}
	s.explainMissing(missing)
}

// pair gives a root its stored row: that of its snapshot if it has one, and else the current one.
func (s *Set) pair(r *graph.Row, current []value.Value) {
	e, t := entryOf(r), s.Node.Table
	r.Stored = &stored.Row{Values: current}
	if e.Baseline != nil {
		r.Stored, r.Remembered = e.Baseline.Root, true
	}
	if e.Found != nil && e.Found.Deleted && t.Live(current) {
		// The delete that marked the struct has been rolled back or restored.
		s.Graph.Clear(r, t.SoftColumns())
	}
	s.Graph.CheckVersion(r, current, s.NonZero)
}

// explainMissing tells roots that have no row, which Save inserts, from those that a condition
// or a soft delete excludes.
func (s *Set) explainMissing(missing []*graph.Row) {
	g, t := s.Graph, s.Node.Table
	q := store.Query{Table: t, Filter: store.Filter{Columns: t.Key}, Fetch: t.Key, Unscoped: true}
	if s.call.Guarded() || t.Soft != nil && !s.call.Unscoped() {
		q.Keys = store.KeysOf(missing, func(r *graph.Row) []value.Value { return t.Key.Read(g.Ctx, nil, r.Value) })
	}
	excluded := s.read("reading", q)
	for i, r := range missing {
		switch e, exists := entryOf(r), excluded.One(i) != nil; {
		case e.Baseline != nil && !e.Baseline.Deleted && (!exists || !s.call.Guarded()):
			s.vanished(r)
		case exists || s.Verb == Update:
			s.exclude(r)
		case t.Version != nil && e.Found == nil && t.Version.Read(g.Ctx, r.Value).Int() > 1:
			g.Refuse(fault.ErrConflict, r.Path(), "the value has been updated before, and its row has since been deleted; use Create to insert it again")
		default:
			e.Baseline = nil
		}
	}
}

func (s *Set) vanished(r *graph.Row) {
	s.Graph.Refuse(fault.ErrConflict, r.Path(), "%w: the tracked row has been deleted; restore it, or detach the value to insert it again", gorm.ErrRecordNotFound)
}

// exclude leaves a root out of an Updates, and refuses a Save.
func (s *Set) exclude(r *graph.Row) {
	if s.Verb == Update && !s.MustExist {
		r.Dropped = true
	} else {
		s.notFound(r, r.Node.Key)
	}
}

func (s *Set) notFound(r *graph.Row, key model.Columns) {
	s.Graph.Refuse(gorm.ErrRecordNotFound, r.Path(), "no live row with the key %s meets the call's conditions; check them, or restore the row",
		r.Node.Show(key, key.Read(s.Graph.Ctx, nil, r.Value)))
}

// takeOver makes a root stand for a stored row that was found by other columns than its key.
func (s *Set) takeOver(r *graph.Row, values []value.Value) {
	s.Graph.TakeOver(r, &stored.Row{Values: values})
	s.Graph.CheckVersion(r, values, true)
}
