package engine

import (
	"slices"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A Before hook runs as soon as it can see its row's final foreign keys: a root's before the
// match, a changed row's and a new target's during it, and a new child's once its parent is
// inserted. Only the last kind, and changed rows that waited for a key, can outdate the plan.

// hooks is what the Before hooks of a save have left behind.
type hooks struct {
	after []afterHooks
	// clauses holds those that create hooks added to their statement.
	clauses map[*model.Table]map[string]clause.Clause
	amended map[amendedNode]*model.Node
}

type afterHooks struct {
	site  *call.Site
	event *call.Event
	rows  []*graph.Row
}

type amendedNode struct {
	node           *model.Node
	selects, omits string
}

// Finish runs the After hooks. As in GORM, a row's come after those of its children, when all
// is written.
func (s *Save) Finish() error {
	for _, h := range slices.Backward(s.hooks.after) {
		// A target that has turned out to be stored was not created.
		rows := group.Where(h.rows, func(r *graph.Row) bool {
			return !r.Dropped && (h.event != call.AfterCreate || r.Stored == nil || r.IsRoot())
		})
		if err := runHooks(h.site, h.event, rows); err != nil {
			return err
		}
	}
	return nil
}

func runHooks(site *call.Site, event *call.Event, rows []*graph.Row) error {
	return site.Run(event, graph.Structs(rows), func(i int) string { return rows[i].Path() })
}

func (s *Save) hookRoots() error {
	t := s.roots.Node.Table
	if !s.RunsHooks() || !t.HasCreateHooks() && !t.HasUpdateHooks() {
		return nil
	}
	site, stmt, roots := s.RootSite(), s.DB.Statement, s.roots.Active()
	created, updated := group.Split(roots, (*graph.Row).Pending)
	s.hooks.after = append(s.hooks.after, afterHooks{site, call.AfterUpdate, updated})

	selects, omits := stmt.Selects, stmt.Omits
	if err := s.beforeCreate(site, created); err != nil {
		return err
	}
	if !slices.Equal(selects, stmt.Selects) || !slices.Equal(omits, stmt.Omits) {
		if err := s.amend(created, site.Amendment()); err != nil {
			return err
		}
		stmt.Selects, stmt.Omits = selects, omits
	}
	for _, r := range updated {
		s.graph.Compare(r)
		err := s.beforeUpdate(site, r)
		if where := r.Info().Where; err == nil && where != nil {
			// They guard the children too, also where the root has no UPDATE to carry them.
			err = s.requireConditions(r.Path(), t, t.Key, graph.Structs([]*graph.Row{r}), map[int][]clause.Expression{0: where})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Save) beforeCreate(site *call.Site, rows []*graph.Row) error {
	for _, r := range rows {
		s.Keep(r.Node.Table, r.Value)
		r.Hooked, r.KeyGiven = true, r.Node.HasKey(r.Value)
	}
	s.hooks.after = append(s.hooks.after, afterHooks{site, call.AfterCreate, rows})
	return runHooks(site, call.BeforeCreate, rows)
}

func (s *Save) beforeUpdate(site *call.Site, r *graph.Row) error {
	s.Keep(r.Node.Table, r.Value)
	r.Hooked = true
	prior := r.Node.New()
	for _, c := range r.Node.Columns {
		// Columns that the call leaves alone show as unchanged.
		if !r.Changed.Has(c) {
			c.Copy(prior, r.Value)
		} else if err := c.Write(s.Context(), prior, r.Stored.Values[c.Index]); err != nil {
			return fault.During("reading", r.Path(), err)
		}
	}
	amendment, err := site.BeforeUpdate(r.Value, prior, !s.graph.SkipsZeros(r), r.Path)
	if err == nil {
		err = s.amend([]*graph.Row{r}, amendment)
	}
	if amendment.Where != nil {
		r.Edit().Where = amendment.Where
	}
	s.graph.Compare(r)
	return err
}

// Narrow applies a Select and an Omit that the call has come by since Begin.
func (s *Save) Narrow(selects, omits []string) (err error) {
	for _, same := range group.By(s.graph.Roots, func(r *graph.Row) *model.Node { return r.Node }) {
		if err := s.amend(same, call.Amendment{Selects: selects, Omits: omits}); err != nil {
			return err
		}
	}
	s.roots.Node, err = narrow.Node(s.roots.Node, s.roots.Node.Name, selects, omits)
	return err
}

// amend applies a Select or Omit that a hook made.
func (s *Save) amend(rows []*graph.Row, a call.Amendment) (err error) {
	if len(rows) == 0 || len(a.Selects)+len(a.Omits) == 0 {
		return nil
	}
	if s.hooks.amended == nil {
		s.hooks.amended = map[amendedNode]*model.Node{}
	}
	// Rows share statements only if they share a node.
	key := amendedNode{rows[0].Node, strings.Join(a.Selects, ","), strings.Join(a.Omits, ",")}
	if s.hooks.amended[key] == nil {
		if s.hooks.amended[key], err = narrow.Node(key.node, key.node.Name, a.Selects, a.Omits); err != nil {
			return err
		}
	}
	for _, r := range rows {
		r.Node = s.hooks.amended[key]
	}
	return nil
}

// watch runs hooks on rows, and returns those whose relations they have changed.
func (s *Save) watch(rows []*graph.Row, hook func([]*graph.Row) error) (reshaped []*graph.Row, err error) {
	shapes := group.Map(rows, s.graph.ShapeOf)
	if err := hook(rows); err != nil {
		return nil, err
	}
	for i, r := range rows {
		s.matcher.VisitAll()
		if s.graph.Reshape(r, shapes[i]) {
			reshaped = append(reshaped, r)
		}
	}
	return reshaped, s.graph.Err()
}

func (s *Save) awaitUpdateHooks(rows []*graph.Row) []*graph.Row {
	return group.Where(rows, func(r *graph.Row) bool {
		return !r.Hooked && len(r.Changed) > 0 && s.RunsHooks() && r.Node.HasUpdateHooks()
	})
}

func (s *Save) awaitCreateHooks(rows []*graph.Row) []*graph.Row {
	return group.Where(rows, func(r *graph.Row) bool {
		return !r.Hooked && s.RunsHooks() && r.Node.HasCreateHooks() && r.Pending() && !r.IsCopy()
	})
}

func (s *Save) updateHooks(rows []*graph.Row) error {
	if err := s.roots.EnsureLock(); err != nil {
		return err
	}
	for i, r := range rows {
		site := s.NewSite(r.Node.Table, s.Unscoped())
		s.hooks.after = append(s.hooks.after, afterHooks{site, call.AfterUpdate, rows[i : i+1]})
		if err := s.beforeUpdate(site, r); err != nil {
			return err
		}
	}
	return nil
}

func (s *Save) createHooks(rows []*graph.Row) error {
	for _, same := range group.By(rows, func(r *graph.Row) *model.Node { return r.Node }) {
		t := same[0].Node.Table
		site := s.NewSite(t, s.Unscoped())
		if err := s.beforeCreate(site, same); err != nil {
			return err
		}
		amendment := site.Amendment()
		if s.hooks.clauses == nil {
			s.hooks.clauses = map[*model.Table]map[string]clause.Clause{}
		}
		s.hooks.clauses[t] = amendment.Clauses
		if err := s.amend(same, amendment); err != nil {
			return err
		}
	}
	return nil
}

// hookChanged runs the hooks of changed rows before their children are matched.
func (s *Save) hookChanged(rows, level []*graph.Row) error {
	if rows = s.awaitUpdateHooks(rows); rows == nil {
		return nil
	}
	reshaped, err := s.watch(rows, s.updateHooks)
	if err != nil {
		return err
	}
	// A hook may have edited any of its row's siblings.
	for _, r := range level {
		s.graph.Compare(r)
	}
	_, err = s.matcher.Prepare(reshaped)
	return err
}

// hookTargets runs the hooks of new targets before anything rests on their being new: a hook may
// give one the key of a stored row.
func (s *Save) hookTargets(level []*graph.Row) error {
	rows := s.awaitCreateHooks(level)
	if rows == nil {
		return nil
	}
	renamed := watchKeys(rows, func(r *graph.Row) value.Key {
		return r.Node.Key.With(r.Node.Natural...).With(r.In.Edge.Link.To...).KeyIn(s.Context(), r.Value)
	})
	err := s.roots.EnsureLock()
	if err == nil {
		err = s.createHooks(rows)
	}
	if err != nil {
		return err
	}
	return s.matcher.Recognise(renamed())
}

// watchKeys returns a function that gives the rows whose keys have changed since.
func watchKeys(rows []*graph.Row, keyOf func(*graph.Row) value.Key) func() []*graph.Row {
	before := group.Map(rows, keyOf)
	return func() (changed []*graph.Row) {
		for i, r := range rows {
			if keyOf(r) != before[i] {
				changed = append(changed, r)
			}
		}
		return changed
	}
}

// hookLate runs the hooks of changed rows that had to wait for their foreign keys.
func (s *Save) hookLate(rows []*graph.Row) (outdated bool, err error) {
	if rows = s.awaitUpdateHooks(rows); rows == nil {
		return false, nil
	}
	if err := s.flush(); err != nil {
		return false, err
	}
	reshaped, err := s.watch(rows, s.updateHooks)
	if err != nil {
		return false, err
	}
	return true, s.match(reshaped)
}

// hookInserted runs the hooks of new rows, now that their parents exist, as in GORM.
func (s *Save) hookInserted(rows []*graph.Row, set change.Set) (outdated bool, err error) {
	if rows = s.awaitCreateHooks(rows); rows == nil {
		return false, nil
	}
	if err := s.flush(); err != nil {
		return false, err
	}
	node := rows[0].Node
	pointers := node.Columns.Where(func(c *model.Column) bool { return s.ChecksKey(node, c) })
	repointed := watchKeys(rows, func(r *graph.Row) value.Key { return pointers.KeyIn(s.Context(), r.Value) })
	reshaped, err := s.watch(rows, s.createHooks)
	if err == nil {
		err = s.match(reshaped)
	}
	if err == nil {
		err = s.fillKeys(rows)
	}
	if err == nil && pointers != nil {
		err = s.matcher.CheckPointers(repointed())
	}
	// A hook may have given a row a unique value that another has yet to give up.
	contested := len(node.Indexes) > 0 && slices.ContainsFunc(set.Ops, func(op *change.Op) bool { return op.Table == node.Table && op.Kind != change.Insert && !op.Done })
	return reshaped != nil || rows[0].Node != node || contested, err
}

// hookEarly runs the hooks of new rows that cannot wait for their turn.
func (s *Save) hookEarly(rows []*graph.Row) error {
	rows = s.awaitCreateHooks(rows)
	reshaped, err := s.watch(rows, s.createHooks)
	if err != nil {
		return err
	}
	return s.match(reshaped)
}
