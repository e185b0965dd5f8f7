package collect

import (
	"slices"
	"time"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// restoration revives the rows that carry the mark of their root. It runs no hook
// and sets no other column, so that the tables end as they were.
type restoration struct {
	*call.Call
	root    *model.SoftDelete
	seen    map[markedRow]bool
	revived value.Indexes[*model.Table, struct{}]
	ops     []*change.Op
}

// markedRow is a row, reached from a root that has this mark.
type markedRow struct {
	table *model.Table
	key   value.Key
	mark  value.Value
}

// layer is rows of one place, each with the mark of its root.
type layer struct {
	node  *model.Node
	place string
	rows  [][]value.Value
	marks []value.Value
	roots [][]value.Value // the keys of those
}

// Restore returns the operations that revive soft-deleted roots, and what was deleted with them,
// and the keys of all those rows.
func Restore(c *call.Call, node *model.Node, rows [][]value.Value) (ops []*change.Op, revived value.Indexes[*model.Table, struct{}], err error) {
	t := node.Table
	r := restoration{Call: c, root: t.Soft, seen: map[markedRow]bool{}}
	roots, op := &layer{node: node, place: t.Name}, revival(t, t.Name, t.Key)
	for _, row := range rows {
		var mark value.Value
		if t.Soft.Clock != nil {
			mark = row[t.Soft.Clock.Index]
		}
		key := t.Key.Pick(nil, row)
		r.visit(roots, row, mark, key)
		r.revive(op, row, key)
	}
	for depth, level := 1, []*layer{roots}; err == nil && len(level) > 0; depth++ {
		level, err = r.descend(level, depth)
	}
	return r.ops, r.revived, err
}

func revival(t *model.Table, place string, key model.Columns) *change.Op {
	form := &change.Form{Kind: change.Restore, Table: t, Key: key, Unscoped: true}
	return &change.Op{Form: form, Origin: change.Place(place), Rows: &change.Rows{Filter: change.Filter{Columns: key}}}
}

// visit adds a row to a layer, and reports whether it is met for the first time.
func (r *restoration) visit(l *layer, row []value.Value, mark value.Value, root []value.Value) bool {
	t := l.node.Table
	if len(l.node.Inside) == 0 {
		return true
	}
	at := markedRow{t, t.Distinguishing().KeyOf(row), mark}
	if r.seen[at] {
		return false
	}
	r.seen[at] = true
	l.rows, l.marks, l.roots = append(l.rows, row), append(l.marks, mark), append(l.roots, root)
	return true
}

func (r *restoration) revive(op *change.Op, row, root []value.Value) {
	t := op.Table
	if !r.revived.Of(t).Add(t.Distinguishing().KeyOf(row), struct{}{}) && len(t.Key) > 0 {
		return
	}
	op.Rows.Keys.Add(op.Key.Pick(nil, row)...)
	op.Rows.Count++
	if op.Rows.Count == 1 {
		op.Set, r.ops = t.Revived(r.Context()), append(r.ops, op)
	}
	if r.Reports() {
		op.Rows.Each = append(op.Rows.Each, &change.Op{Form: op.Form, Origin: op.Origin, State: &change.State{Before: row, Root: root}})
	}
}

func (r *restoration) descend(level []*layer, depth int) (next []*layer, err error) {
	for _, parents := range level {
		for _, edge := range parents.node.Inside {
			if len(parents.rows) == 0 || edge.OnDelete != model.Cascade || !reachesMarks(edge, map[*model.Node]bool{}) {
				continue
			}
			i := slices.IndexFunc(next, func(l *layer) bool { return l.node == edge.Child })
			if i < 0 {
				i, next = len(next), append(next, &layer{node: edge.Child, place: parents.place + "." + edge.Name})
			}
			if err := r.readChildren(parents, edge, next[i], depth); err != nil {
				return nil, err
			}
		}
	}
	return next, nil
}

func (r *restoration) readChildren(parents *layer, edge *model.Edge, into *layer, depth int) error {
	t, place := edge.Child.Table, parents.place+"."+edge.Name
	identity := edge.Identity.Columns
	if len(t.Key) == 0 {
		identity = identity.With(t.SoftColumns()...)
	}
	q := store.Query{Table: t, Fetch: identity.With(t.Distinguishing()...).With(t.SoftColumns()...), Order: t.Key, Unscoped: true}
	for _, below := range edge.Child.Inside {
		q.Fetch = q.Fetch.With(below.Parent.To...)
	}
	if len(edge.Child.Inside) == 0 {
		q.Where = isDeleted(t)
	}
	var (
		keys  value.Tuples
		asked []int
		op    = revival(t, place, identity)
	)
	for i, row := range parents.rows {
		if key := edge.Parent.To.Pick(nil, row); !edge.Parent.Unset(key) {
			keys.Add(edge.Parent.From.Convert(key)...)
			asked = append(asked, i)
		}
	}
	q.Filter = store.Referring(&edge.Parent, keys)
	found, err := r.Find(q)
	if err != nil {
		return fault.During("reading", place, err)
	}

	for key, parent := range asked {
		mark, root := parents.marks[parent], parents.roots[parent]
		for _, row := range found.All(key) {
			if r.visit(into, row, mark, root) && depth > r.MaxDepth {
				return fault.TooDeep(place, r.MaxDepth)
			}
			if t.Live(row) {
				continue
			}
			if r.root.Clock == nil || t.Soft.Clock == nil {
				return r.cannotTell(t, place)
			}
			if markedAt(r.Comparer(), t.Soft, row[t.Soft.Clock.Index], r.deletedAt(mark)) {
				r.revive(op, row, root)
			}
		}
	}
	return nil
}

// deletedAt returns the time in a root's mark as the delete had it, zone and all: a
// column without a zone keeps only the wall clock.
func (r *restoration) deletedAt(mark value.Value) time.Time {
	at, zone := r.root.When(mark), r.Now().Location()
	if r.Storage(r.root.Clock).Class == value.WallClock {
		return time.Date(at.Year(), at.Month(), at.Day(), at.Hour(), at.Minute(), at.Second(), at.Nanosecond(), zone)
	}
	return at.In(zone)
}

func (r *restoration) cannotTell(t *model.Table, place string) error {
	if t.Soft.Clock != nil {
		t = r.Tree.Root.Table
	}
	return fault.At(fault.ErrInvalidModel, place,
		"%s.%s does not record when a row was deleted, so there is no telling which rows went together; use a soft-delete field that keeps the time",
		t.Name, t.Soft.State.Name)
}
