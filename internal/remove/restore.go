package remove

import (
	"slices"
	"time"

	"github.com/gorm-cascade/cascade/internal/call"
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
	seen    map[*model.Table]map[markedRow]bool
	revived map[*model.Table]*value.Index[struct{}]
	found   []*revival
}

// markedRow is a row, reached from a root that has this mark.
type markedRow struct {
	key  value.Key
	mark value.Value
}

// layer is rows of one place, each with the mark of its root.
type layer struct {
	node  *model.Node
	place string
	rows  [][]value.Value
	marks []value.Value
}

type revival struct {
	table    *model.Table
	place    string
	identity model.Columns
	rows     [][]value.Value
}

// Restore revives the deleted roots and what was deleted with them, and returns
// the number of roots.
func Restore(c *call.Call, req Request) (int64, error) {
	t := req.Node.Table
	if t.Soft == nil {
		return 0, fault.At(fault.ErrInvalidModel, t.Name, "the model has no soft-delete field, so there is nothing to restore from; add a gorm.DeletedAt")
	}
	rows, given, err := lockRoots(c, req, nil, true)
	if err != nil {
		return 0, err
	}
	r := restoration{Call: c, root: t.Soft, seen: map[*model.Table]map[markedRow]bool{}, revived: map[*model.Table]*value.Index[struct{}]{}}
	roots, found := &layer{node: req.Node, place: t.Name}, &revival{table: t, place: t.Name, identity: t.Key}
	for _, row := range slices.DeleteFunc(rows, t.Live) {
		var mark value.Value
		if t.Soft.Clock != nil {
			mark = row[t.Soft.Clock.Index]
		}
		r.visit(roots, row, mark)
		r.revive(found, row)
	}

	for depth, level := 1, []*layer{roots}; len(level) > 0; depth++ {
		if level, err = r.descend(level, depth); err != nil {
			return 0, err
		}
	}
	for _, revival := range r.found {
		if err := r.write(revival); err != nil {
			return 0, err
		}
	}
	for _, row := range found.rows {
		if own, ok := given.Get(t.Key.KeyOf(row)); ok && own.CanAddr() {
			r.clearMarks(req.Node, own, map[model.Address]bool{})
			r.track(own)
		}
	}
	return int64(len(found.rows)), nil
}

// visit adds a row to a layer, and reports whether it is met for the first time.
func (r *restoration) visit(l *layer, row []value.Value, mark value.Value) bool {
	t := l.node.Table
	if len(l.node.Inside) == 0 {
		return true
	}
	if r.seen[t] == nil {
		r.seen[t] = map[markedRow]bool{}
	}
	at := markedRow{t.Distinguishing().KeyOf(row), mark}
	if r.seen[t][at] {
		return false
	}
	r.seen[t][at] = true
	l.rows, l.marks = append(l.rows, row), append(l.marks, mark)
	return true
}

func (r *restoration) revive(into *revival, row []value.Value) {
	t := into.table
	if r.revived[t] == nil {
		r.revived[t] = &value.Index[struct{}]{}
	}
	if !r.revived[t].Add(t.Distinguishing().KeyOf(row), struct{}{}) && len(t.Key) > 0 {
		return
	}
	if into.rows = append(into.rows, row); len(into.rows) == 1 {
		r.found = append(r.found, into)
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
	found := &revival{table: t, place: place, identity: edge.Identity.Columns}
	if len(t.Key) == 0 {
		found.identity = found.identity.With(softColumns(t)...)
	}
	q := store.Query{Table: t, Fetch: found.identity.With(t.Distinguishing()...).With(softColumns(t)...), Order: t.Key, Unscoped: true}
	for _, below := range edge.Child.Inside {
		q.Fetch = q.Fetch.With(below.Parent.To...)
	}
	if len(edge.Child.Inside) == 0 {
		q.Where = isDeleted(t)
	}
	var (
		keys  value.Tuples
		marks []value.Value
	)
	for i, row := range parents.rows {
		if key := edge.Parent.To.Pick(nil, row); !edge.Parent.Unset(key) {
			keys.Add(edge.Parent.From.Convert(key)...)
			marks = append(marks, parents.marks[i])
		}
	}
	q.Filter = store.Referring(&edge.Parent, keys)
	rows, groups, err := r.Group(q)
	if err != nil {
		return fault.During("reading", place, err)
	}

	for i, group := range groups {
		for _, at := range group {
			row := rows.At(int(at))
			if r.visit(into, row, marks[i]) && depth > r.MaxDepth {
				return fault.TooDeep(place, r.MaxDepth)
			}
			if t.Live(row) {
				continue
			}
			if r.root.Clock == nil || t.Soft.Clock == nil {
				return r.cannotTell(t, place)
			}
			if markedAt(r.Comparer(), t.Soft, row[t.Soft.Clock.Index], r.deletedAt(marks[i])) {
				r.revive(found, row)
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

func (r *restoration) write(rv *revival) error {
	t := rv.table
	a := store.Assignment{Table: t, Filter: store.Filter{Columns: rv.identity}, Set: Revived(r.Call, t), Unscoped: true}
	for _, row := range rv.rows {
		a.Keys.Add(rv.identity.Pick(nil, row)...)
		if r.Reports() {
			r.Record(call.Restored, t, rv.place, t.Soft.Written, row, row)
			r.Changes[len(r.Changes)-1].After = Revived(r.Call, t)
		}
	}
	if r.Preview {
		return nil
	}
	_, err := r.Assign(a)
	return fault.During("restoring", rv.place, err)
}

// Revived returns the assignments that make a row of t live.
func Revived(c *call.Call, t *model.Table) map[string]any {
	set := map[string]any{}
	for _, column := range t.Soft.Written {
		v := t.Soft.Live
		if column != t.Soft.State {
			v = column.Read(c.Context(), t.New())
		}
		set[column.DBName] = v.Driver()
	}
	return set
}
