package save

import (
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// resolveConflicts carries out the caller's ON CONFLICT. No database says which
// rows of an upsert were inserted, skipped or updated, and the children depend on
// that. So the conflicting rows are looked up instead, and the clause is not sent.
// Roots without children are left to GORM's own upsert.
func (p *Plan) resolveConflicts() error {
	clauses := p.DB.Statement.Clauses
	conflict, ok := clauses["ON CONFLICT"].Expression.(clause.OnConflict)
	insert, _ := clauses["INSERT"].Expression.(clause.Insert)
	if !p.OwnsInsert || insert.Modifier == "" && (!ok || p.IgnoreConflictClause) {
		return nil
	}
	if p.upserting = p.Verb == Create && p.onlyRoots(); p.upserting {
		return nil
	}
	if insert.Modifier != "" {
		return fault.At(fault.ErrInvalidValue, p.Node.Name, "INSERT %s does not say which rows it inserted; use clause.OnConflict, or Save", insert.Modifier)
	}
	node, uniques, err := p.readConflict(conflict)
	if err != nil {
		return err
	}
	for _, r := range p.activeRoots() {
		if r.stored != nil {
			r.node, r.dropped = node, conflict.DoNothing
		}
	}
	for _, unique := range uniques {
		if err := p.findConflicting(unique, node, conflict.DoNothing); err != nil {
			return err
		}
	}
	return p.claimRoots(true)
}

// onlyRoots reports whether nothing depends on which roots an upsert inserts.
func (p *Plan) onlyRoots() bool {
	return !p.Reports() && p.Tracker == nil && p.Node.Version == nil && !slices.ContainsFunc(p.roots, func(r *row) bool {
		return Carries(r.node.Inside, r.value)
	})
}

// readConflict returns the node by which a conflicting root is updated, and the
// sets of columns on which roots can conflict.
func (p *Plan) readConflict(conflict clause.OnConflict) (*model.Node, []model.Columns, error) {
	t := p.Node.Table
	refuse := func(what string) error {
		return fault.At(fault.ErrInvalidValue, t.Name, "an OnConflict with %s does not say which stored row a value stands for, or what becomes of it; name Columns and plain AssignmentColumns, or use Save", what)
	}
	if conflict.OnConstraint != "" || len(conflict.Where.Exprs)+len(conflict.TargetWhere.Exprs) > 0 {
		return nil, nil, refuse("a condition or a constraint name")
	}
	if len(t.Key) == 0 {
		return nil, nil, fault.NoPrimaryKey(t.Name)
	}

	node := p.Node
	if !conflict.UpdateAll {
		narrowed := *p.Node
		node, narrowed.Choices = &narrowed, slices.Repeat([]model.Choice{model.Unselected}, len(t.Columns))
		for _, assignment := range conflict.DoUpdates {
			from, _ := assignment.Value.(clause.Column)
			c := t.Column(assignment.Column.Name)
			if c == nil || from.Table != "excluded" || from.Name != c.DBName {
				return nil, nil, refuse("an expression")
			}
			narrowed.Choices[c.Index] = model.Selected
		}
	}

	if len(conflict.Columns) == 0 {
		if conflict.DoNothing || p.Dialect.ConflictsOnAnyUnique {
			return node, append([]model.Columns{t.Key}, t.Uniques...), nil
		}
		return node, []model.Columns{t.Key}, nil
	}
	var unique model.Columns
	for _, column := range conflict.Columns {
		if unique = append(unique, t.Column(column.Name)); t.Column(column.Name) == nil {
			return nil, nil, refuse("the unknown column " + column.Name)
		}
	}
	return node, []model.Columns{unique}, nil
}

func (p *Plan) findConflicting(unique model.Columns, node *model.Node, doNothing bool) error {
	t, ctx := p.Node.Table, p.Context()
	keyOf := func(r *row) []value.Value { return unique.Read(ctx, nil, r.value) }
	roots := where(p.activeRoots(), func(r *row) bool {
		return r.stored == nil && !value.AnyNull(keyOf(r)) && (t.HasKey(r.value) || !unique.Overlaps(t.Generated))
	})
	q := store.Query{Table: t, Filter: store.Locking(unique, roots, keyOf), Unscoped: true, Lock: p.Lock(p.Dialect.SaveLock)}
	rows, groups, err := p.read(q, func() string { return t.Name })
	if err != nil {
		return err
	}
	for i, group := range groups {
		if len(group) == 0 {
			// The keys are sorted, so a root that conflicts with an earlier one follows it.
			roots[i].dropped = doNothing && i > 0 && slices.Equal(q.Keys.At(i), q.Keys.At(i-1))
			continue
		}
		r, values := roots[i], rows.At(int(group[0]))
		if r.dropped = doNothing; doNothing {
			continue
		}
		r.stored, r.node, r.hooked = &stored.Row{Values: values}, node, true
		if err := p.set(r, t.Key, t.Key.Pick(nil, values)...); err != nil {
			return err
		}
		if err := p.checkVersion(r, values, true); err != nil {
			return err
		}
	}
	return nil
}
