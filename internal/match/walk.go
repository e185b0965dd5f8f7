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
	// Group reads the rows of a query, by key.
	Group(store.Query) (value.Tuples, store.Groups, error)
	// GroupFrom is Group, but takes the rows from a branch that ReadTogether has read, where
	// Joins says that it may.
	GroupFrom(*store.Branch, store.Query) (value.Tuples, store.Groups, error)
	ReadTogether(store.Branches) error
	Joins() bool
	// Observe makes what the Comparer knows of the columns trustworthy.
	Observe(*model.Table, model.Columns) error
	// TreeOf returns the boundary of a target's model.
	TreeOf(*model.Table) (*model.Tree, error)
}

// Matcher builds a Graph. Its caller takes it from the roots down: Prepare a level, Descend to
// the next, and when there is none go on with the Targets. Settle comes last.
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
	m.targets.Matcher, m.links.Matcher = m, m
	for _, r := range g.Roots {
		if r.Stored != nil && r.Tracked() && r.Original() == r {
			m.known.snapshots = append(m.known.snapshots, r)
		}
	}
	m.survey = surveyTracked(g)
	return m
}

// read is Source.Group with errors that name a place. It sends nothing for no keys.
func (m *Matcher) read(q store.Query, place func() string) (value.Tuples, store.Groups, error) {
	if q.Keys.Len() == 0 {
		return value.Tuples{}, nil, nil
	}
	rows, groups, err := m.source.Group(q)
	if err != nil {
		err = fault.During("reading", place(), err)
	}
	return rows, groups, err
}

// Prepare settles the columns of the rows of a level, before their children are looked at.
// It returns the stored ones that are ready for their hooks: those are to see the final foreign
// keys, and no row that the call may not take.
func (m *Matcher) Prepare(level []*Row) (ready []*Row, err error) {
	m.add(level)
	for _, r := range level {
		if r.Original() != r || r.Dropped {
			continue
		}
		if int(r.Depth) > m.MaxDepth {
			return nil, fault.TooDeep(r.Path(), m.MaxDepth)
		}
		if err := m.keepOwned(r); err != nil {
			return nil, err
		}
		settled, err := m.fillReferences(r)
		if err != nil {
			return nil, err
		}
		if m.Compare(r); len(r.Changed) > 0 && settled && (!r.Info().unvouched || m.Adopt) && !r.Waits() {
			ready = append(ready, r)
		}
	}
	return ready, nil
}

// Descend matches the lists that the rows carry, and returns the rows met for the first time.
func (m *Matcher) Descend(level []*Row) (next []*Row, err error) {
	if err := m.checkReferencedColumns(level); err != nil {
		return nil, err
	}
	for _, same := range group.By(level, func(r *Row) *model.Node { return r.Node }) {
		if err := m.readAhead(same); err != nil {
			return nil, err
		}
		for _, edge := range same[0].Node.Inside {
			lists := m.open(same, edge)
			if lists == nil {
				continue
			}
			found, err := m.matchLists(lists)
			if err != nil {
				return nil, err
			}
			if next == nil {
				next = found
			} else {
				next = append(next, found...)
			}
		}
	}
	if len(next) == 0 {
		// Hooks and writes may come before the next walk.
		clear(m.ahead)
	}
	return next, nil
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
func (m *Matcher) matchLists(lists []*List) ([]*Row, error) {
	edge := lists[0].Edge
	width := len(edge.Parent.To)
	var keys []value.Value
	var buf [4]value.Value
	for i, l := range lists {
		if l.Owner.Stored != nil {
			if keys == nil {
				keys = make([]value.Value, len(lists)*width)
			}
			l.storedKey = edge.Parent.From.Convert(edge.Parent.To.Pick(keys[i*width:i*width:(i+1)*width], l.Owner.Stored.Values))
			if l.SetsKey() && l.Contents.Len() > 0 && value.NamesNoRow(m.keyOfOwner(l, buf[:0])) {
				return nil, noParentKey(l)
			}
		}
		for i := 0; edge.Kind == model.ManyToMany && i < l.Contents.Len(); i++ {
			if !l.Contents.At(i).IsValid() {
				return nil, fault.NilElement(element{l, i}.path())
			}
		}
	}
	if err := m.readStored(lists); err != nil {
		return nil, err
	}
	if edge.Kind == model.ManyToMany {
		return nil, m.targets.addLists(lists)
	}
	rows, err := m.matchMembers(lists)
	switch {
	case err != nil:
	case edge.Kind == model.Owned:
		err = m.pointOwners(lists)
	case edge.Position != nil:
		err = m.number(lists)
	}
	return rows, err
}

// Targets returns the targets that have to be walked in turn, once all else is.
func (m *Matcher) Targets() ([]*Row, error) { return m.targets.resolve() }

// Settle decides what had to wait until all rows were known.
func (m *Matcher) Settle() error {
	rows, lists := m.Rows[m.settled:], m.Lists[m.settledLists:]
	if err := m.settleCopies(rows, lists); err != nil {
		return err
	}
	if err := m.checkUnvouched(); err != nil {
		return err
	}
	m.needByBareKeys(rows)
	if err := m.links.match(lists); err != nil {
		return err
	}
	rows = m.Rows[m.settled:]
	m.settled, m.settledLists = len(m.Rows), len(m.Lists)
	return m.CheckPointers(rows)
}

// CheckPointers refuses the foreign keys that rows may not be given.
func (m *Matcher) CheckPointers(rows []*Row) error {
	if err := m.checkOwned(rows); err != nil {
		return err
	}
	return m.targets.verify(rows)
}
