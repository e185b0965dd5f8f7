// Package match pairs each struct of a value with its stored row, level by level, so that
// reads grow with the depth of the value and not with its width. It resolves moves and copies,
// and leaves targets, links and positions to the packages beneath it. It knows nothing of what
// is written.
package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/match/links"
	"github.com/gorm-cascade/cascade/internal/match/positions"
	"github.com/gorm-cascade/cascade/internal/match/source"
	"github.com/gorm-cascade/cascade/internal/match/targets"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Matcher builds a Graph. Its caller takes it from the roots down: Prepare a level, and
// Descend to the next. Settle comes last.
type Matcher struct {
	source.Reader
	targets   targets.Resolver
	links     links.Linker
	positions positions.Numberer

	known  storedIndex
	survey survey
	// ahead holds what has been read for lists that are yet to be matched.
	ahead map[*model.Edge]*store.Branch
	// copies holds the further structs of rows.
	copies map[walk]bool
	// listed is nil until movesFurtherOn needs it.
	listed map[listing]model.Address

	// What can be decided only once all rows are known:
	settled, settledLists int // how many of Rows and Lists have been
	unvouched             []*graph.Row
}

// New returns a Matcher for a graph that has its roots, with their stored rows.
func New(g *graph.Graph, from source.Source) *Matcher {
	in := source.Reader{Graph: g, Source: from}
	m := &Matcher{Reader: in, targets: targets.Resolver{Reader: in}, links: links.Linker{Reader: in}, ahead: map[*model.Edge]*store.Branch{}}
	m.positions = positions.Numberer{Reader: in, MovesOn: m.movesFurtherOn}
	m.known.read = map[*model.Identity][]*graph.List{}
	for _, r := range g.Roots {
		if r.Stored != nil && r.Tracked() && !r.IsCopy() {
			m.known.snapshots = append(m.known.snapshots, r)
		}
	}
	m.survey = surveyTracked(g)
	return m
}

// Prepare settles the columns of the rows of a level, before their children are looked at.
// It returns the stored ones that are ready for their hooks: those are to see the final foreign
// keys, and no row that the call may not take.
func (m *Matcher) Prepare(level []*graph.Row) (ready []*graph.Row, err error) {
	m.Add(level)
	for _, r := range level {
		if r.IsCopy() || r.Dropped {
			continue
		}
		if int(r.Depth) > m.MaxDepth {
			m.Fail(fault.TooDeep(r.Path(), m.MaxDepth))
			break
		}
		m.keepOwned(r)
		settled := m.targets.FillReferences(r)
		m.Compare(r)
		if len(r.Changed) > 0 && settled && (!r.Info().Unvouched || m.Adopt) && !r.Waits() {
			ready = append(ready, r)
		}
	}
	return ready, m.Err()
}

// Descend matches the lists that the rows carry, and returns the rows met for the first time.
// Where there are none, it returns the targets that have to be walked in turn.
func (m *Matcher) Descend(level []*graph.Row) (next []*graph.Row, areTargets bool, err error) {
	m.checkReferencedColumns(level)
	var found [][]*graph.Row
	for _, same := range group.By(level, func(r *graph.Row) *model.Node { return r.Node }) {
		m.readAhead(same)
		for _, edge := range same[0].Node.Inside {
			if lists := m.open(same, edge); lists != nil {
				found = append(found, m.matchLists(lists))
			}
		}
	}
	if next = slices.Concat(found...); len(next) > 0 || m.Failed() {
		return next, false, m.Err()
	}
	// Hooks and writes may come before the next walk.
	clear(m.ahead)
	next = m.targets.Resolve()
	return next, true, m.Err()
}

// Settle decides what had to wait until all rows were known.
func (m *Matcher) Settle() error {
	rows, lists := m.Rows[m.settled:], m.Lists[m.settledLists:]
	m.settleCopies(rows, lists)
	m.checkUnvouched()
	m.needByBareKeys(rows)
	linking := group.Where(lists, func(l *graph.List) bool { return l.Links != nil && !l.Dropped })
	for _, same := range group.By(linking, func(l *graph.List) *model.Edge { return l.Edge }) {
		m.links.Match(same, m.targets.Inserts(same[0].Edge))
		m.positions.Number(same)
	}
	rows = m.Rows[m.settled:] // with the join rows
	m.settled, m.settledLists = len(m.Rows), len(m.Lists)
	return m.CheckPointers(rows)
}

// CheckPointers refuses the foreign keys that rows may not be given.
func (m *Matcher) CheckPointers(rows []*graph.Row) error {
	m.checkOwned(rows)
	m.targets.Verify(rows)
	return m.Err()
}

// Recognise looks again for new targets whose Before hooks have changed their keys.
func (m *Matcher) Recognise(rows []*graph.Row) error {
	m.targets.Recognise(rows)
	return m.Err()
}

// VisitAll is for when a hook has run, and may have changed any struct: no shortcut holds any more.
func (m *Matcher) VisitAll() { m.survey = nil }
