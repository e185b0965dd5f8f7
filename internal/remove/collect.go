package remove

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Collect finds all that goes with the added rows, and refuses the removal if a
// restriction forbids it. It writes nothing.
func (r *Removal) Collect() error {
	for len(r.level) > 0 {
		level := r.level
		r.level = nil
		for _, s := range level {
			if err := r.expand(s); err != nil {
				return err
			}
		}
	}
	for _, s := range r.restricted {
		if err := r.judge(s); err != nil {
			return err
		}
	}
	for _, s := range r.detached {
		if err := r.narrowDetached(s); err != nil {
			return err
		}
	}
	if r.Keeper == nil {
		// No one asks any more, and for a large tree it is much of the memory.
		r.taken = nil
	}
	return nil
}

// dependency is a foreign key through which rows depend on a deleted row.
type dependency struct {
	edge *model.Edge
	ref  *model.Reference
}

// dependencies lists what has to be looked at when a row of node goes.
func (r *Removal) dependencies(node *model.Node) (all []dependency) {
	for _, edge := range node.Inside {
		if r.matters(edge) {
			all = append(all, dependency{edge, &edge.Parent})
		}
	}
	// Join rows also go when their target does.
	for _, edge := range r.Tree.Inside {
		if edge.Kind == model.ManyToMany && edge.Target.Table == node.Table && r.matters(edge) &&
			!slices.ContainsFunc(all, func(d dependency) bool { return sameColumns(d.ref, &edge.Link) }) {
			all = append(all, dependency{edge, &edge.Link})
		}
	}
	return all
}

func sameColumns(a, b *model.Reference) bool {
	return a.Holder.Table == b.Holder.Table && slices.Equal(a.From.Names(), b.From.Names())
}

func (r *Removal) matters(edge *model.Edge) bool {
	if r.soft {
		return reachesMarks(edge, map[*model.Node]bool{})
	}
	return edge.OnDelete != model.NoAction
}

// reachesMarks reports whether a soft delete finds, through edge, anything to
// mark or anything that could refuse it.
func reachesMarks(edge *model.Edge, seen map[*model.Node]bool) bool {
	if edge.OnDelete == model.Restrict {
		return true
	}
	if edge.OnDelete != model.Cascade || edge.Kind == model.ManyToMany || seen[edge.Child] {
		return false
	}
	seen[edge.Child] = true
	return edge.Child.Soft != nil || slices.ContainsFunc(edge.Child.Inside, func(e *model.Edge) bool { return reachesMarks(e, seen) })
}

func (r *Removal) expand(s *step) error {
	dependencies := r.dependencies(s.Node)
	if s.Known != nil || s.onlyDeleted || len(dependencies) > 0 || s.Depth > r.MaxDepth || r.needsKeys(s) {
		if err := r.readKeys(s, dependencies); err != nil || s.rows.len() == 0 {
			return err
		}
		if s.Depth > r.MaxDepth && (s.edge == nil || s.edge.Kind != model.ManyToMany) {
			return fault.TooDeep(s.Place, r.MaxDepth)
		}
	}
	r.steps = append(r.steps, s)

	for _, d := range dependencies {
		var keys value.Tuples
		keys.Grow(s.rows.len(), len(d.ref.To))
		for key := range s.tuples(d.ref.To) {
			if !d.ref.Unset(key) {
				keys.Add(d.ref.From.Convert(key)...)
			}
		}
		if keys.Len() > 0 {
			r.follow(s, d, keys)
		}
	}
	return nil
}

func (r *Removal) follow(parent *step, d dependency, keys value.Tuples) {
	child := step{
		Rows: Rows{Node: d.edge.Child, Place: parent.Place + "." + d.edge.Name, Identity: d.edge.Identity.Columns, Filter: store.Referring(d.ref, keys), Depth: parent.Depth + 1},
		ref:  d.ref, edge: d.edge, action: d.edge.OnDelete,
	}
	if d.ref == &d.edge.Link {
		child.Place = d.edge.Owner.Name + "." + d.edge.Name
	}
	switch child.action {
	case model.Cascade:
		r.level = merge(r.level, child)
	case model.Restrict:
		r.restricted = merge(r.restricted, child)
		if !r.soft && child.Node.Soft != nil {
			// Children that are deleted already do not object, and are purged.
			child.onlyDeleted = true
			child.Filter.Keys = keys.Slice(0, keys.Len())
			r.level = merge(r.level, child)
		}
	default:
		r.detached = merge(r.detached, child)
	}
}

// merge adds s to steps, as part of one with the same relation if there is one.
func merge(steps []*step, s step) []*step {
	i := slices.IndexFunc(steps, func(other *step) bool { return other.ref == s.ref })
	if i < 0 {
		return append(steps, &s)
	}
	for key := range s.Filter.Keys.Len() {
		steps[i].Filter.Keys.Add(s.Filter.Keys.At(key)...)
	}
	return steps
}

// needsKeys reports whether rows that nothing depends on must be read all the same.
func (r *Removal) needsKeys(s *step) bool {
	t := s.Node.Table
	judged := func(e *model.Edge) bool {
		return e.Child.Table == t && e.OnDelete != model.Cascade && e.OnDelete != model.NoAction
	}
	needsCount := r.Dialect.DeletesByScan && !r.soft
	return len(r.cycleOf(t)) > 0 || slices.ContainsFunc(r.Tree.Inside, judged) || s.ref != nil && (needsCount || r.watched(t)) ||
		r.Rival != nil && r.Tree.WaysTo(t) > 1
}

func (r *Removal) watched(t *model.Table) bool { return r.Keeper != nil && r.Keeper.Watches(t) }

// cycleOf returns the foreign keys that make the order of deletes in t matter.
func (r *Removal) cycleOf(t *model.Table) []model.Reference {
	for _, component := range r.Tree.DeleteOrder {
		if !r.soft && slices.Contains(component.Tables, t) {
			return component.Cycle
		}
	}
	return nil
}

// keyedColumns returns the columns to hold on to of the rows of a step.
func (r *Removal) keyedColumns(s *step, dependencies []dependency) model.Columns {
	t := s.Node.Table
	columns := s.Identity
	for _, d := range dependencies {
		columns = columns.With(d.ref.To...)
	}
	for _, ref := range r.Tree.References {
		if ref.Referenced == t {
			columns = columns.With(ref.To...)
		}
	}
	for _, ref := range r.cycleOf(t) {
		if ref.Holder == t {
			columns = columns.With(ref.From...)
			for _, fixed := range ref.Fixed {
				columns = columns.With(fixed.Column)
			}
		}
	}
	return columns
}

// metOnce reports whether the boundary can lead to a row of t in only one way.
func (r *Removal) metOnce(t *model.Table) bool {
	return r.Tree.WaysTo(t) == 1 && len(r.cycleOf(t)) == 0 && r.Keeper == nil
}

// readKeys reads the rows of a step, and leaves out those met before or kept.
func (r *Removal) readKeys(s *step, dependencies []dependency) error {
	t := s.Node.Table
	s.read, s.columns = true, r.keyedColumns(s, dependencies)
	if r.taken[t] == nil && !r.metOnce(t) {
		r.taken[t] = &value.Index[struct{}]{}
	}
	taken, buf := r.taken[t], make([]value.Value, 0, len(s.columns))
	partial := false

	err := r.scan(s, s.columns, true, func(row []value.Value, kept bool) {
		if r.soft {
			r.clock.note(t, row)
		}
		kept = kept || r.rivalTakes(t, row)
		if kept || s.onlyDeleted && t.Live(row) || taken != nil && !taken.Add(t.Distinguishing().KeyOf(row), struct{}{}) {
			partial = true
			return
		}
		s.rows.add(s.columns.Pick(buf, row))
	})
	if s.Known = nil; partial {
		s.pin()
	}
	return err
}

// scan visits the rows of a step, and tells of each whether the Keeper keeps it.
func (r *Removal) scan(s *step, columns model.Columns, unscoped bool, visit func(row []value.Value, kept bool)) error {
	if s.Known != nil {
		for _, row := range s.Known {
			visit(row, false)
		}
		return nil
	}
	t := s.Node.Table
	q := store.Query{Table: t, Filter: s.Filter, Fetch: columns.With(t.Distinguishing()...).With(softColumns(t)...), Unscoped: unscoped}
	watched := s.ref != nil && r.watched(t)
	var refusal error
	err := r.Scan(q, func(row []value.Value) {
		kept := false
		if watched && refusal == nil {
			kept, refusal = r.Keeper.Keeps(s.ref, s.action, r.soft, row)
		}
		visit(row, kept)
	})
	if err != nil {
		return fault.During("reading", s.Place, err)
	}
	return refusal
}

func softColumns(t *model.Table) model.Columns {
	if t.Soft == nil {
		return nil
	}
	return t.Soft.Written
}

// judge refuses the removal if a live child under a restrict rule would stay.
func (r *Removal) judge(s *step) error {
	blocking := 0
	err := r.scan(s, nil, false, func(row []value.Value, kept bool) {
		t := s.Node.Table
		if goes := r.Takes(t, row) && r.writes(t) || r.rivalTakes(t, row); !kept && !goes {
			blocking++
		}
	})
	if err == nil && blocking > 0 {
		return fault.At(fault.ErrRestricted, s.Place, "onDelete is restrict and %s still has %d such row(s); delete or move them first", r.TableName(s.Node.Table), blocking)
	}
	return err
}
