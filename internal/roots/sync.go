package roots

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// findForSync matches a list with all the roots that meet the call's conditions.
func (s *Set) findForSync() {
	// A statement that waits for another Sync does not see the rows which that one inserts.
	// So this one only takes its turn, and later ones read.
	if l := s.leavingLock(); l.Lock(l.strength) != "" {
		s.Graph.Fail(fault.During("locking", s.Node.Name, s.call.AwaitTurn()))
		l.fetch = s.Node.Key
		s.lockAll(l)
	}
	s.findByKey()
	s.findByNaturalKey()
	s.findLeaving()
}

func (s *Set) leavingLock() lock {
	l := saveLock(s.call, nil)
	l.strength = s.call.Dialect.DeleteLock
	return l
}

func (s *Set) findByNaturalKey() {
	g, t := s.Graph, s.Node.Table
	var (
		listed value.Index[*graph.Row]
		named  value.Index[struct{}]
		asked  []*graph.Row
	)
	q := saveLock(s.call, nil).query()
	q.Filter, q.Order = store.Filter{Columns: t.Natural, Spellings: t.SpellingsOf(t.Natural)}, nil
	s.targets().CompleteKeys(group.Where(g.Roots, (*graph.Row).Pending), t.Natural)
	for _, r := range g.Roots {
		if r.Stored != nil {
			named.Put(t.Key.KeyOf(r.Stored.Values), struct{}{})
		}
		key, name := t.Natural.Read(g.Ctx, nil, r.Value), g.NaturalKey(r, t.Natural)
		switch first, again := listed.Get(name); {
		case again && t.HasKey(r.Value) != t.HasKey(first.Value):
			s.listedTwice(r, first)
		case again && !t.HasKey(r.Value):
			if g.AddCopy(r, first) != nil {
				s.listedTwice(r, first)
			}
		case len(key) == 0 || value.IsBlank(key):
		default:
			if !value.AllZero(key) {
				listed.Put(name, r)
			}
			if !t.HasKey(r.Value) && !r.AwaitsKey(t.Natural) {
				asked = append(asked, r)
				q.Keys.Add(key...)
			}
		}
	}

	found := s.read("locking", q)
	var taken value.Index[*graph.Row]
	for i, r := range asked {
		// A join may return a root more than once, and a row that is named by its key is spoken for.
		alike := group.By(group.Where(found.All(i), func(row []value.Value) bool { return !named.Has(t.Key.KeyOf(row)) }), t.Key.KeyOf)
		if len(alike) == 0 {
			continue
		}
		values := alike[0][0]
		if len(alike) > 1 {
			g.Fail(fault.Ambiguous(r.Path(), len(alike), t.Show(t.Natural, q.Keys.At(i))))
		} else if first, ok := taken.Get(t.Key.KeyOf(values)); ok {
			s.listedTwice(r, first)
		}
		taken.Put(t.Key.KeyOf(values), r)
		s.takeOver(r, values)
	}
}

func (s *Set) listedTwice(r, first *graph.Row) {
	natural := s.Node.Natural
	s.Graph.Refuse(fault.ErrInvalidValue, r.Path(), "%s has the natural key %s too; list each root once",
		first.Path(), s.Node.Show(natural, natural.Read(s.Graph.Ctx, nil, r.Value)))
}

func (s *Set) findLeaving() {
	t := s.Node.Table
	var listed value.Index[struct{}]
	for _, r := range s.Graph.Roots {
		if r.Stored != nil {
			listed.Put(t.Key.KeyOf(r.Stored.Values), struct{}{})
		}
	}
	s.Leaving, s.Graph.Leaving = nil, value.Index[*graph.Row]{}
	for _, values := range s.lockAll(s.leavingLock()) {
		if key := t.Key.KeyOf(values); !listed.Has(key) {
			r := &graph.Row{Node: s.Node, Stored: &stored.Row{Values: values}, Index: -1, Dropped: true}
			r.Top, r.Edit().Root = r, &graph.Root{}
			s.Leaving = append(s.Leaving, r)
			s.Graph.Leaving.Put(key, r)
		}
	}
}

// SettleLeaving spares the leaving rows that the match has found inside a listed root, and refuses
// new links to the others, which would lead nowhere.
func (s *Set) SettleLeaving() error {
	g, t := s.Graph, s.Node.Table
	spared := func(key value.Key) bool {
		r := g.ByKey(t.Identity, key)
		return r != nil && len(r.Places) > 0
	}
	s.Leaving = group.Where(s.Leaving, func(r *graph.Row) bool { return !spared(t.Key.KeyOf(r.Stored.Values)) })
	if len(s.Leaving) == 0 {
		return nil
	}
	for _, r := range g.Rows {
		if !r.IsJoinRow() || r.Dropped || r.Waits() || !slices.Equal(r.In.Edge.Link.To, t.Key) {
			continue
		}
		if link := &r.In.Edge.Link; r.Writes(link.From) {
			if key := value.KeyOf(t.Key.Convert(link.From.Read(g.Ctx, nil, r.Value))); g.Leaving.Has(key) && !spared(key) {
				return fault.At(fault.ErrInvalidValue, r.Path(), "the link leads to a row that the sync deletes; list that row too, or drop the link")
			}
		}
	}
	return nil
}

// Recognise looks again for the new roots, now that hooks, targets and defaults have made their
// natural keys final. It returns those that are among the leaving rows after all.
func (s *Set) Recognise() (found []*graph.Row) {
	g, t := s.Graph, s.Node.Table
	if len(s.Leaving) == 0 || len(t.Natural) == 0 {
		return nil
	}
	// Only these are sure to be stored as they are given.
	exact := t.Natural.Where(func(c *model.Column) bool {
		return c.Plain != value.Time && c.Plain != value.Float && !g.Storage(c).Rounds()
	})
	var leaving value.Index[[]*graph.Row]
	for _, r := range s.Leaving {
		key := value.LooseKeyOf(exact.Pick(nil, r.Stored.Values))
		alike, _ := leaving.Get(key)
		leaving.Put(key, append(alike, r))
	}
	for _, r := range group.Where(s.Active(), func(r *graph.Row) bool { return r.Pending() && !r.Waits() }) {
		g.FillDefaults(r, t.Natural)
		alike, _ := leaving.Get(value.LooseKeyOf(exact.Read(g.Ctx, nil, r.Value)))
		at := slices.IndexFunc(alike, func(l *graph.Row) bool { return l.Stored != nil && s.sameNaturalKey(l.Stored.Values, r.Value) })
		if at >= 0 {
			r.Reopen()
			s.takeOver(r, alike[at].Stored.Values)
			found, alike[at].Stored = append(found, r), nil
		}
	}
	s.Leaving = group.Where(s.Leaving, func(r *graph.Row) bool { return r.Stored != nil })
	s.fileStored()
	return found
}

func (s *Set) sameNaturalKey(row []value.Value, v reflect.Value) bool {
	g, t := s.Graph, s.Node.Table
	if value.AllZero(t.Natural.Pick(nil, row)) {
		return false
	}
	return !slices.ContainsFunc(g.Changed(t.Natural, row, v), func(c *model.Column) bool {
		was, is, spelling := row[c.Index], c.Read(g.Ctx, v), t.SpellingsOf(t.Natural)[c]
		return spelling.Fold(was).Key() != spelling.Fold(is).Key()
	})
}
