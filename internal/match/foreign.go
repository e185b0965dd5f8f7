package match

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ancestor is a stored row on the way from a moved row up to its root.
type ancestor struct {
	table     *model.Table
	values    []value.Value
	children  []*ancestor
	root      *graph.Row // the root of this call that it is under, once known
	hasParent bool
}

// ascent climbs from moved rows through their stored parents.
type ascent struct {
	*Matcher
	met   value.Indexes[*model.Table, *ancestor]
	roots []*ancestor // of this call
	// others lists the other versioned rows of the roots' table that were reached.
	others []*ancestor
}

// doubt notes a member whose stored row has another parent, one that the walk did not come across.
func (m *Matcher) doubt(r *graph.Row) {
	r.Edit().Unvouched = true
	m.unvouched = append(m.unvouched, r)
}

// checkUnvouched refuses those that are not under one of the roots. Only stored foreign keys
// count, not the value, which whoever sent it may have made up.
func (m *Matcher) checkUnvouched() {
	rows := group.Where(m.unvouched, func(r *graph.Row) bool { return !r.IsCopy() && !r.Dropped })
	m.unvouched = nil
	a := ascent{Matcher: m}
	var level []*ancestor
	starts := group.Map(rows, func(r *graph.Row) *ancestor { return a.meet(r.Node.Table, r.Stored.Values, &level) })
	// With Adopt, only a version makes it matter where the rows come from.
	if !m.Adopt || m.Tree.Root.Version != nil {
		for depth := 0; depth < m.MaxDepth && len(level) > 0; depth++ {
			level = a.climb(level)
		}
	}
	for _, root := range a.roots {
		root.vouch()
	}

	for i, r := range rows {
		if starts[i].root == nil && !m.Adopt {
			m.refuseForeign(r.Path(), r.Node.ShowIn(r.Identity().Columns, r.Stored.Values))
			return
		}
		r.Edit().Unvouched, r.Edit().MovedFrom = false, starts[i].root
		m.CheckVersion(r, r.Stored.Values, m.NonZero)
	}
	for _, top := range a.others {
		if !top.hasParent && !slices.Contains(starts, top) {
			m.Adopted = append(m.Adopted, top.values)
		}
	}
}

func (m *Matcher) refuseForeign(place, key string) {
	m.Refuse(fault.ErrForeignChild, place, "the stored row with the key %s belongs to none of this call's roots; clear the key to insert a copy, or pass Adopt() to take the row over", key)
}

// meet returns the ancestor for a stored row, and adds a new one to level unless it is a root
// of this call.
func (a *ascent) meet(t *model.Table, values []value.Value, level *[]*ancestor) *ancestor {
	key := t.Distinguishing().KeyOf(values)
	if known, ok := a.met.Get(t, key); ok {
		return known
	}
	met := &ancestor{table: t, values: values}
	a.met.Of(t).Put(key, met)
	if t == a.Tree.Root.Table {
		if met.root = a.storedRoot(key); met.root != nil {
			a.roots = append(a.roots, met)
			return met
		}
		if t.Version != nil {
			a.others = append(a.others, met)
		}
	}
	*level = append(*level, met)
	return met
}

func (a *ascent) storedRoot(key value.Key) *graph.Row {
	if r := a.ByKey(a.Tree.Root.Identity, key); r != nil && r.IsRoot() && r.Stored != nil {
		return r
	}
	r, _ := a.Leaving.Get(key)
	return r
}

func (a *ascent) climb(level []*ancestor) (next []*ancestor) {
	for _, edge := range a.Tree.Inside {
		parent := &edge.Parent
		q := store.Query{Table: edge.Owner, Filter: store.Filter{Columns: parent.To}, Unscoped: true}
		var children []*ancestor
		for _, child := range level {
			if child.table != parent.Holder || edge.Kind == model.ManyToMany || !parent.Covers(child.values) {
				continue
			}
			if key := parent.From.Pick(nil, child.values); !value.NamesNoRow(key) {
				children = append(children, child)
				q.Keys.Add(parent.To.Convert(key)...)
			}
		}
		parents := a.Read(q, func() string { return edge.Owner.Name })
		for i, child := range children {
			for _, values := range parents.All(i) {
				above := a.meet(edge.Owner, values, &next)
				above.children, child.hasParent = append(above.children, child), true
			}
		}
	}
	return next
}

func (a *ancestor) vouch() {
	for _, child := range a.children {
		if child.root == nil {
			child.root = a.root
			child.vouch()
		}
	}
}
