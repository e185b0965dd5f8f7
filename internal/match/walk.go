package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Source is the database, as far as matching needs it.
type Source interface {
	// FindFrom reads the rows of a query, or takes them from a branch, which may be nil.
	FindFrom(*store.Branch, store.Query) (store.Found, error)
	// ReadTogether reads branches in one statement, where Joins says that it may.
	ReadTogether(store.Branches) error
	Joins() bool
	// Observe makes what the Comparer knows of the columns trustworthy.
	Observe(*model.Table, model.Columns) error
	// TreeOf returns the boundary of a target's model.
	TreeOf(*model.Table) (*model.Tree, error)
}

// Matcher builds a Graph. Its caller takes it from the roots down: Prepare a level, and
// Descend to the next. Settle comes last.
type Matcher struct {
	*Graph
	source  Source
	known   storedIndex
	survey  survey
	targets targets
	links   linker
	// ahead holds what has been read for lists that are yet to be matched.
	ahead map[*model.Edge]*store.Branch
	// listed is nil until movesFurtherOn needs it.
	listed map[listing]model.Address

	// What can be decided only once all rows are known:
	settled, settledLists int // how many of Rows and Lists have been
	unvouched             []*Row
}

// New returns a Matcher for a graph that has its roots, with their stored rows.
func New(g *Graph, source Source) *Matcher {
	m := &Matcher{Graph: g, source: source, ahead: map[*model.Edge]*store.Branch{}}
	m.targets.Matcher, m.links = m, linker{Matcher: m, added: map[joinKey]bool{}}
	m.known.read = map[*model.Identity][]*List{}
	for _, r := range g.Roots {
		if r.Stored != nil && r.Tracked() && !r.IsCopy() {
			m.known.snapshots = append(m.known.snapshots, r)
		}
	}
	m.survey = surveyTracked(g)
	return m
}

// read sends a query, unless it has no keys or the match has failed. Place names it in an error.
func (m *Matcher) read(q store.Query, place func() string) store.Found {
	return m.readFrom(nil, q, place)
}

func (m *Matcher) readFrom(ahead *store.Branch, q store.Query, place func() string) store.Found {
	if q.Keys.Len() == 0 || m.Failed() {
		return store.Found{}
	}
	found, err := m.source.FindFrom(ahead, q)
	if err != nil {
		m.Fail(fault.During("reading", place(), err))
	}
	return found
}

// Prepare settles the columns of the rows of a level, before their children are looked at.
// It returns the stored ones that are ready for their hooks: those are to see the final foreign
// keys, and no row that the call may not take.
func (m *Matcher) Prepare(level []*Row) (ready []*Row, err error) {
	m.add(level)
	for _, r := range level {
		if r.IsCopy() || r.Dropped {
			continue
		}
		if int(r.Depth) > m.MaxDepth {
			return nil, fault.TooDeep(r.Path(), m.MaxDepth)
		}
		m.keepOwned(r)
		settled := m.fillReferences(r)
		m.Compare(r)
		if len(r.Changed) > 0 && settled && (!r.Info().unvouched || m.Adopt) && !r.Waits() {
			ready = append(ready, r)
		}
	}
	return ready, m.Err()
}

// Descend matches the lists that the rows carry, and returns the rows met for the first time.
// Where there are none, it returns the targets that have to be walked in turn.
func (m *Matcher) Descend(level []*Row) (next []*Row, areTargets bool, err error) {
	m.checkReferencedColumns(level)
	var found [][]*Row
	for _, same := range group.By(level, func(r *Row) *model.Node { return r.Node }) {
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
	next = m.targets.resolve()
	return next, true, m.Err()
}

// open returns the lists of a relation that the rows carry.
func (m *Matcher) open(rows []*Row, edge *model.Edge) (lists []*List) {
	var room []List
	for i, r := range rows {
		owner := r.Original()
		contents, carried := m.carries(r, edge)
		if !carried || r.Dropped || m.survey != nil && m.survey[owner.Stored][edge.Name] == nil {
			continue
		}
		if existing := owner.List(edge.Name); existing != nil && existing.Contents == contents {
			continue
		}
		if room == nil {
			room, lists = make([]List, len(rows)-i), make([]*List, 0, len(rows)-i)
		}
		l := &room[len(lists)]
		*l = List{Owner: owner, Holder: r, Edge: edge, Contents: contents, Sparse: m.survey != nil, next: owner.lists, only: [1]*List{l}}
		owner.lists, lists = l, append(lists, l)
	}
	m.Lists = append(m.Lists, lists...)
	return lists
}

// carries reports whether the row speaks of a relation, and what it holds there.
func (m *Matcher) carries(r *Row, edge *model.Edge) (model.Contents, bool) {
	owner := r.Original()
	if owner.Stored == nil && !edge.OnCreate || owner.Stored != nil && !edge.OnUpdate {
		return model.Contents{}, false
	}
	contents, loaded := edge.Contents(r.Value)
	if loaded || !edge.Single() || !m.Compares() || r != owner || r.Stored == nil || r.Outside() {
		return contents, loaded
	}
	// A nil has-one means "remove it" only if it is known not to mean "not loaded".
	if a := r.Assignment(); a != nil && !slices.Contains(a.Cleared, edge.BareName()) {
		return contents, false
	}
	if !r.Tracked() {
		return contents, m.DeleteNilHasOne
	}
	held, _ := r.Stored.Holds(edge.Name)
	return contents, len(held) > 0 && (!m.NonZero || m.DeleteNilHasOne || r.Root().Info().Root.Exact)
}

// matchLists pairs the members of one relation with stored rows.
func (m *Matcher) matchLists(lists []*List) []*Row {
	edge := lists[0].Edge
	var keys []value.Value
	for _, l := range lists {
		if l.Owner.Stored != nil {
			keys = edge.Parent.To.Pick(keys, l.Owner.Stored.Values)
			l.storedKey = edge.Parent.From.Convert(slices.Clip(keys[len(keys)-len(edge.Parent.To):]))
		}
		m.checkContents(l)
	}
	m.readStored(lists)
	if m.Failed() {
		return nil
	}
	if edge.Kind == model.ManyToMany {
		m.targets.addLists(lists)
		return nil
	}
	rows := m.matchMembers(lists)
	m.number(lists)
	if edge.Kind == model.Owned {
		for _, l := range lists {
			m.pointOwner(l)
		}
	}
	return rows
}

// checkContents refuses a list whose elements cannot be matched.
func (m *Matcher) checkContents(l *List) {
	var buf [4]value.Value
	if l.Owner.Stored != nil && l.SetsKey() && l.Contents.Len() > 0 && value.NamesNoRow(m.keyOfOwner(l, buf[:0])) {
		m.Refuse(fault.ErrInvalidValue, l.Path(), "the rows refer to %s.%s, which is empty; set it", l.Edge.Owner.Name, l.Edge.Parent.To)
	}
	if l.Sparse {
		return // The survey has seen them all.
	}
	for i := range l.Contents.Len() {
		if element := l.Contents.At(i); !element.IsValid() {
			m.Fail(fault.NilElement(l.pathOf(i)))
		} else if !element.CanAddr() && l.Edge.Kind != model.ManyToMany {
			m.Refuse(fault.ErrInvalidValue, l.pathOf(i), "the struct cannot be written to; pass a pointer to the root")
		}
	}
}

// Settle decides what had to wait until all rows were known.
func (m *Matcher) Settle() error {
	rows, lists := m.Rows[m.settled:], m.Lists[m.settledLists:]
	m.settleCopies(rows, lists)
	m.checkUnvouched()
	m.needByBareKeys(rows)
	m.links.match(lists)
	rows = m.Rows[m.settled:] // with the join rows
	m.settled, m.settledLists = len(m.Rows), len(m.Lists)
	return m.CheckPointers(rows)
}

// CheckPointers refuses the foreign keys that rows may not be given.
func (m *Matcher) CheckPointers(rows []*Row) error {
	m.checkOwned(rows)
	m.targets.verify(rows)
	return m.Err()
}
