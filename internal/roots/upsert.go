package roots

import (
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// upsert is the caller's ON CONFLICT. No database says which rows of an upsert were inserted,
// skipped or updated, and the children depend on that. So the clause is not sent: the rows in
// conflict are locked, and if the INSERT of the others fails, they are looked for again.
type upsert struct {
	doNothing bool
	// unrivalled says that an INSERT has failed for another reason than a conflict.
	unrivalled bool
	// node is that by which a root in conflict is updated.
	node *model.Node
	// uniques lists the sets of columns on which roots can conflict.
	uniques []model.Columns
}

// Upserts reports whether a new root is to give way to a row that another caller inserts.
func (s *Set) Upserts() bool { return s.upsert != nil && !s.upsert.unrivalled }

func (s *Set) readConflictClause() {
	c := s.call
	conflict, ok := c.DB.Statement.Clauses["ON CONFLICT"].Expression.(clause.OnConflict)
	insert, _ := c.DB.Statement.Clauses["INSERT"].Expression.(clause.Insert)
	if !s.OwnsInsert || insert.Modifier == "" && (!ok || s.IgnoreConflictClause) {
		return
	}
	u, err := s.parseConflict(conflict, insert.Modifier)
	// GORM's own statement would update a row whatever the call's conditions say.
	unguarded := !c.Guarded() || err != nil && (conflict.DoNothing || insert.Modifier != "")
	unwatched := s.Verb == Create && unguarded && !c.VerifyTargets && !c.Reports() && c.Tracker == nil && s.Node.Version == nil
	alone := !slices.ContainsFunc(s.Graph.Roots, func(r *graph.Row) bool { return model.Carries(r.Node.Inside, r.Value) })
	owns := model.AnyOwned(s.Node.Inside)
	s.childrenWait = unwatched && !alone && err != nil && c.InsertTargets && !c.Compares() && insert.Modifier == "" && s.keysSurvive(conflict)
	if s.childrenWait {
		node := s.Node.Alone()
		for _, r := range s.Graph.Roots {
			r.Node = node
		}
	}
	s.ByGORM = s.childrenWait || unwatched && alone && (err != nil || !owns)
	if s.ByGORM {
		return
	}
	if err != nil {
		s.Graph.Fail(err)
		return
	}
	s.upsert = u
	for _, r := range s.Active() {
		if r.Stored != nil {
			r.Node, r.Dropped = u.node, u.doNothing
		}
	}
	s.findConflicts(false)
}

// keysSurvive reports whether each root has its own key after GORM's upsert. GORM hands keys out
// by position, so the database must give one for every root, or none be needed.
func (s *Set) keysSurvive(conflict clause.OnConflict) bool {
	switch {
	case len(s.Node.Key) == 0 || len(s.Roots) == 1:
		return len(s.Node.Key) > 0
	case s.call.Dialect.ConflictsOnAnyUnique:
		return !slices.ContainsFunc(s.Roots, func(root reflect.Value) bool { return !s.Node.HasKey(root) })
	default:
		return !conflict.DoNothing && len(conflict.Where.Exprs) == 0
	}
}

// Children returns the roots again, as stored rows that stay as they are, if their children have
// had to wait for GORM's own upsert. Otherwise it returns nil.
func (s *Set) Children() (*Set, error) {
	if !s.childrenWait {
		return nil, nil
	}
	node := &model.Node{Table: s.Node.Table, Inside: s.Node.Inside}
	node.Choices = group.Map(node.Columns, func(*model.Column) model.Choice { return model.Omitted })
	return Find(s.call, Request{Verb: Update, Node: node, Roots: s.Roots, Listed: s.Listed, FirstIndex: s.FirstIndex, MustExist: true})
}

func (s *Set) parseConflict(conflict clause.OnConflict, modifier string) (*upsert, error) {
	t := s.Node.Table
	refuse := func(what string) error {
		return fault.At(fault.ErrInvalidValue, t.Name, "an OnConflict with %s does not say which stored row a value stands for, or what becomes of it; name Columns and plain AssignmentColumns, or use Save", what)
	}
	switch {
	case modifier != "":
		return nil, fault.At(fault.ErrInvalidValue, t.Name, "INSERT %s does not say which rows it inserted; use clause.OnConflict, or Save", modifier)
	case conflict.OnConstraint != "" || len(conflict.Where.Exprs)+len(conflict.TargetWhere.Exprs) > 0:
		return nil, refuse("a condition or a constraint name")
	case len(t.Key) == 0:
		return nil, fault.NoPrimaryKey(t.Name)
	}

	node := *s.Node
	node.Choices = group.Map(t.Columns, func(c *model.Column) model.Choice {
		// GORM's UpdateAll leaves out the columns whose default the database makes.
		if conflict.UpdateAll && (!t.Generated.Has(c) || strings.EqualFold(c.DefaultValue, "null")) {
			return s.Node.Choice(c)
		}
		return model.Omitted
	})
	for _, assignment := range conflict.DoUpdates {
		from, _ := assignment.Value.(clause.Column)
		c := t.Column(assignment.Column.Name)
		if c == nil || from.Table != "excluded" || from.Name != c.DBName {
			return nil, refuse("an expression")
		}
		node.Choices[c.Index] = model.Selected
	}

	u := &upsert{doNothing: conflict.DoNothing, node: &node, uniques: []model.Columns{t.Key}}
	if len(conflict.Columns) > 0 {
		u.uniques[0] = nil
	} else if conflict.DoNothing || s.call.Dialect.ConflictsOnAnyUnique {
		u.uniques = append(u.uniques, t.Uniques...)
	}
	for _, column := range conflict.Columns {
		c := t.Column(column.Name)
		if c == nil {
			return nil, refuse("the unknown column " + column.Name)
		}
		u.uniques[0] = append(u.uniques[0], c)
	}
	return u, nil
}

// FindConflicts is for when the INSERT of new roots has failed. It returns those that have
// turned out to be stored, or to be skipped. If there are none, a plain INSERT is to tell why.
func (s *Set) FindConflicts() []*graph.Row {
	settled := s.findConflicts(true)
	s.upsert.unrivalled = len(settled) == 0
	return settled
}

// findConflicts takes a soft-deleted row for a conflict only after a refusal, since the index may
// leave such rows out.
func (s *Set) findConflicts(refused bool) (settled []*graph.Row) {
	g, t := s.Graph, s.Node.Table
	for _, unique := range s.upsert.uniques {
		keyOf := func(r *graph.Row) []value.Value { return unique.Read(g.Ctx, nil, r.Value) }
		roots := group.Where(s.Active(), func(r *graph.Row) bool {
			return r.Pending() && !value.AnyNull(keyOf(r)) && (t.HasKey(r.Value) || !unique.Overlaps(t.Generated))
		})
		q := store.Query{Table: t, Filter: store.Locking(unique, roots, keyOf), Lock: s.call.Lock(s.call.Dialect.SaveLock)}
		q.Unscoped = refused || s.call.Unscoped() || slices.Equal(unique, t.Key) || s.call.Preview
		found := s.read("locking", q)
		var met []*graph.Row
		for i, r := range roots {
			values, root := found.One(i), r.Edit().Root
			root.Skipped = s.upsert.doNothing && values != nil && s.addsBeneath(r, values)
			if root.Skipped {
				root.AddsTo = group.Map(s.Node.Inside, func(e *model.Edge) string { return e.Name })
			}
			// The keys are sorted, so a root that conflicts with an earlier one follows it.
			if s.upsert.doNothing && !root.Skipped && (values != nil || i > 0 && slices.Equal(q.Keys.At(i), q.Keys.At(i-1))) {
				r.Drop()
				settled = append(settled, r)
			} else if values != nil {
				s.updateInstead(r, values, unique)
				met = append(met, r)
			}
		}
		s.guardConflicts(met, unique)
		settled = append(settled, met...)
	}
	s.fileStored()
	return settled
}

// addsBeneath reports whether a root that DO NOTHING skips still gets the new rows of its
// relations. In GORM it does if the struct names its row.
func (s *Set) addsBeneath(r *graph.Row, values []value.Value) bool {
	t := s.Node.Table
	return s.call.DropIn() && !s.call.Guarded() && t.Version == nil && t.Live(values) && t.Key.KeyIn(s.Graph.Ctx, r.Value) == t.Key.KeyOf(values)
}

// updateInstead gives the stored row what the INSERT would have given a new one.
func (s *Set) updateInstead(r *graph.Row, values []value.Value, unique model.Columns) {
	g, t := s.Graph, s.Node.Table
	r.Reopen()
	r.Node = s.upsert.node
	if !t.Live(values) && !s.call.Unscoped() && r.Node.Choice(t.Soft.State).Excluded() {
		s.notFound(r, unique)
	}
	for _, c := range t.Columns {
		switch {
		case !c.IsZero(r.Value) || r.Node.Choice(c).Excluded() || c == t.Version:
		case c.DefaultValueInterface != nil:
			g.SetColumn(r, c, value.Of(c.DefaultValueInterface))
		case t.Generated.Has(c) && !strings.EqualFold(c.DefaultValue, "null") && values[c.Index].Kind() < value.Opaque:
			g.SetColumn(r, c, values[c.Index])
		}
	}
	s.takeOver(r, values)
}

// guardConflicts refuses to update a row that the call's conditions exclude, such as another
// tenant's.
func (s *Set) guardConflicts(roots []*graph.Row, unique model.Columns) {
	if len(roots) == 0 || !s.call.Guarded() {
		return
	}
	l := saveLock(s.call, s.Node.Key)
	l.unscoped = true
	for i, row := range s.lockEach(l, roots) {
		if row == nil {
			s.notFound(roots[i], unique)
		}
	}
}
