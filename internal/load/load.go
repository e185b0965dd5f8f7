// Package load fills in the boundary of the roots that a query has found.
package load

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Loader reads level by level across all roots. Structs are put into their
// parents only at the end, from the bottom up, because a parent may hold copies.
//
// All that it reads is of one committed state: either it is one statement, or it is
// read in one snapshot.
type Loader struct {
	*call.Call
	node *model.Node
	// roots returns the structs that the call's query has filled.
	roots func() []reflect.Value
	// partial says that the query may leave out some of their columns.
	partial bool

	ahead    store.Branches
	snapshot *store.Snapshot
	late     []lateHooks
	// reordered holds the relations whose Preload has an order of the caller's.
	reordered map[*model.Edge]bool

	loaded  int // rows beneath the roots
	next    []*group
	attach  []func() error
	cycles  map[*model.Edge]bool
	entered map[*model.Edge]*enteredTargets
}

// group is structs at one place whose relations are still to be loaded.
type group struct {
	node  *model.Node
	place string
	depth int
	rows  []reflect.Value
	// lineage holds the rows above each row, where the boundary can loop.
	lineage []*ancestor
	// ahead holds the relations that have been read before their turn.
	ahead store.Branches

	// preloads are the caller's, from here on down.
	preloads Preloads
	// preloaded says that GORM loaded the rows, with whatever the caller asked for.
	preloaded bool
	// partial says that a zero key may just not have been selected.
	partial bool
}

// New returns a Loader of what node holds beneath the roots.
func New(c *call.Call, node *model.Node, roots func() []reflect.Value) *Loader {
	stmt := c.DB.Statement
	return &Loader{Call: c, node: node, roots: roots, partial: len(stmt.Selects)+len(stmt.Omits) > 0}
}

// Query sends the call's own query. The Loader has to be closed afterwards.
func (l *Loader) Query(handler store.Handler) (err error) {
	stmt := l.DB.Statement
	l.partial = l.partial || !store.SelectsModel(stmt)
	if len(l.node.Loads) > 0 || len(stmt.Preloads) > 0 {
		if handler.Stock && l.readWithRoots() {
			return nil
		}
		if l.snapshot, err = l.BeginSnapshot(); err != nil {
			return err
		}
	}
	handler.Send(l.DB)
	return nil
}

// Close ends the snapshot, if there still is one.
func (l *Loader) Close() error { return l.snapshot.End() }

// Load loads all beneath the roots, except what preloads has loaded.
func (l *Loader) Load(preloads Preloads) error {
	roots := l.roots()
	l.next = []*group{{node: l.node, place: l.node.Name, rows: roots, ahead: l.ahead, preloads: preloads, partial: l.partial}}
	for len(l.next) > 0 {
		level := l.next
		l.next = nil
		for _, g := range level {
			if err := l.loadAll(g); err != nil {
				return err
			}
		}
	}
	l.NoteLoad(len(roots), l.loaded)
	if err := l.Close(); err != nil {
		return err
	}

	var hooked []preloaded
	if len(l.late) > 0 {
		hooked = l.findPreloaded(l.node.Schema, roots, preloads.asksFor)
	}
	for _, attach := range slices.Backward(l.attach) {
		if err := attach(); err != nil {
			return err
		}
	}
	return l.runLate(hooked)
}

func (l *Loader) loadAll(g *group) error {
	if err := l.readAhead(g); err != nil {
		return fault.During("loading", g.place, err)
	}
	for _, edge := range g.node.Loads {
		if err := l.load(g, edge); err != nil {
			return err
		}
	}
	return nil
}

// fetched is the rows of one relation for some owners.
type fetched struct {
	owners []int // positions in the group
	rows   reflect.Value
	groups store.Groups // for each owner, positions in rows
	// split says that rows which have an order of their own came in several statements.
	split bool
}

func (l *Loader) load(g *group, edge *model.Edge) error {
	place := g.place + "." + edge.Name
	named, beneath := g.preloads.beneath(edge)
	if named {
		if err := l.sortPreloaded(g, edge); err != nil {
			return fault.During("loading", place, err)
		}
	}
	owners := make([]int, 0, len(g.rows))
	for i, owner := range g.rows {
		if named || g.preloaded {
			if contents, loaded := edge.Contents(owner); named || loaded {
				l.descendPreloaded(g, i, edge, contents, beneath)
				continue
			}
		}
		owners = append(owners, i)
	}
	if len(owners) == 0 {
		return nil
	}

	f, err := l.fetch(g, edge, owners)
	if err != nil {
		return fault.During("loading", place, err)
	}
	l.loaded += f.rows.Len()
	if edge.Target == nil {
		l.descendChildren(g, edge, f)
	} else {
		l.descendTargets(g, edge, f)
	}
	if g.depth >= l.MaxDepth && edge.Kind != model.ManyToMany && slices.ContainsFunc(f.groups, func(rows []int32) bool { return len(rows) > 0 }) {
		return fault.TooDeep(place, l.MaxDepth)
	}
	l.attach = append(l.attach, func() error { return l.put(g, edge, f, place) })
	return nil
}

// put runs the AfterFind hooks of fetched rows and gives them to their owners.
func (l *Loader) put(g *group, edge *model.Edge, f fetched, place string) error {
	if t := edge.Held().Table; t.AfterFind && l.RunsHooks() {
		all := make([]reflect.Value, f.rows.Len())
		for i := range all {
			all[i] = f.rows.Index(i)
		}
		if err := l.NewSite(t, l.Unscoped()).Run(call.AfterFind, all, func(int) string { return place }); err != nil {
			return err
		}
	}
	var rows []reflect.Value
	for i, owner := range f.owners {
		rows = rows[:0]
		for _, at := range f.groups[i] {
			rows = append(rows, f.rows.Index(int(at)))
		}
		if len(rows) > 0 || !edge.Single() || edge.In(g.rows[owner]).IsValid() {
			edge.Fill(g.rows[owner], rows)
		}
	}
	return nil
}

// beneath returns the group of the next level that rows of edge join, or nil if
// there is nothing to load for them.
func (l *Loader) beneath(g *group, edge *model.Edge, preloads Preloads, preloaded bool) *group {
	node := edge.Held()
	if len(node.Loads) == 0 {
		return nil
	}
	ahead := aheadBeneath(g, edge)
	for _, next := range l.next {
		if next.node == node && next.preloaded == preloaded && slices.Equal(next.preloads, preloads) && slices.Equal(next.ahead, ahead) {
			return next
		}
	}
	next := &group{node: node, place: g.place + "." + edge.Name, depth: g.depth + 1, ahead: ahead, preloads: preloads, preloaded: preloaded, partial: preloaded || node.Choices != nil}
	l.next = append(l.next, next)
	return next
}

func (g *group) add(row reflect.Value, lineage *ancestor) {
	g.rows = append(g.rows, row)
	if lineage != nil {
		g.lineage = append(g.lineage, make([]*ancestor, len(g.rows)-len(g.lineage))...)
		g.lineage[len(g.rows)-1] = lineage
	}
}

func (l *Loader) descendPreloaded(g *group, owner int, edge *model.Edge, contents model.Contents, preloads Preloads) {
	next := l.beneath(g, edge, preloads, true)
	if next == nil {
		return
	}
	lineage := l.lineageOf(g, owner, edge)
	for i := range contents.Len() {
		if row := contents.At(i); row.CanAddr() {
			next.add(row, lineage)
		}
	}
}
