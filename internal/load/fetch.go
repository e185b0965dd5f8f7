package load

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

func (l *loader) fetch(g *group, edge *model.Edge, owners []int) (fetched, error) {
	switch edge.Kind {
	case model.ManyToMany:
		return l.fetchLinked(g, edge, owners)
	case model.BelongsTo, model.Array:
		return l.fetchNamed(g, edge, owners)
	}
	f := fetched{}
	q := l.query(edge.Child)
	f.owners, q.Filter = l.parentFilter(g, edge, owners)
	// With the foreign key first, its index gives this order without a sort.
	q.Order = edge.Parent.From.With(edge.Child.Key...)
	var err error
	f.rows, f.groups, err = l.GroupStructs(q)
	return f, err
}

// query returns a read of the columns that Select and Omit leave of node, and of
// those that loading needs.
func (l *loader) query(node *model.Node) store.Query {
	q := store.Query{Table: node.Table, Unscoped: l.Unscoped()}
	if !slices.ContainsFunc(node.Choices, model.Choice.Excluded) {
		return q
	}
	q.Fetch = node.Readable.Where(func(c *model.Column) bool { return c.PrimaryKey || !node.Choice(c).Excluded() && !c.IgnoreMigration })
	for _, edge := range node.Loads {
		if edge.Child != nil {
			q.Fetch = q.Fetch.With(edge.Parent.To...)
		} else {
			q.Fetch = q.Fetch.With(edge.Link.From...)
		}
	}
	return q
}

// parentFilter selects the rows of the owners. An owner whose key was not selected
// is left out: its relation stays nil, since empty would claim that it has no rows.
func (l *loader) parentFilter(g *group, edge *model.Edge, owners []int) ([]int, store.Filter) {
	parent := &edge.Parent
	f := store.Referring(parent, value.Tuples{})
	f.Keys.Grow(len(owners), len(parent.To))
	buf := make([]value.Value, 0, len(parent.To))
	keyed := owners[:0]
	for _, i := range owners {
		key := parent.To.Read(l.Context(), buf, g.rows[i])
		switch {
		case g.partial && slices.ContainsFunc(key, value.Value.IsZero):
		case parent.Unset(key):
			edge.Fill(g.rows[i], nil)
		default:
			keyed = append(keyed, i)
			f.Keys.Add(parent.From.Convert(key)...)
		}
	}
	return keyed, f
}

func (l *loader) fetchLinked(g *group, edge *model.Edge, owners []int) (fetched, error) {
	q := store.Query{Table: edge.Child.Table, Fetch: edge.Link.From, Unscoped: l.Unscoped()}
	owners, q.Filter = l.parentFilter(g, edge, owners)
	joins, groups, err := l.Group(q)
	if err != nil {
		return fetched{}, err
	}
	var keys value.Tuples
	keys.Grow(joins.Len(), len(edge.Link.From))
	buf := make([]value.Value, 0, len(edge.Link.From))
	for i := range joins.Len() {
		keys.Add(edge.Link.To.Convert(edge.Link.From.Pick(buf, joins.At(i)))...)
	}
	f, err := l.fetchTargets(edge, keys, groups)
	f.owners = owners
	for i, rows := range f.groups {
		slices.Sort(rows)
		f.groups[i] = slices.Compact(rows)
	}
	return f, err
}

// fetchNamed fetches the targets that the owners' own columns name.
func (l *loader) fetchNamed(g *group, edge *model.Edge, owners []int) (fetched, error) {
	link, ctx := &edge.Link, l.Context()
	if edge.Kind == model.Array && g.partial {
		// As in parentFilter, a list whose keys may not have been selected stays nil.
		owners = slices.DeleteFunc(owners, func(owner int) bool { return link.From[0].IsZero(g.rows[owner]) })
	}
	var keys value.Tuples
	groups := make(store.Groups, len(owners))
	for i, owner := range owners {
		named := [][]value.Value{link.From.Read(ctx, nil, g.rows[owner])}
		if edge.Kind == model.Array {
			var err error
			if named, err = arrayKeys(ctx, link, g.rows[owner]); err != nil {
				return fetched{}, err
			}
		}
		for _, key := range named {
			if !value.AnyNull(key) && !value.AllZero(key) {
				groups[i] = append(groups[i], int32(keys.Len()))
				keys.Add(link.To.Convert(key)...)
			}
		}
	}
	f, err := l.fetchTargets(edge, keys, groups)
	f.owners = owners
	return f, err
}

// fetchTargets reads each target once, in the order of the primary key. It turns
// groups of positions in keys into groups of targets.
func (l *loader) fetchTargets(edge *model.Edge, keys value.Tuples, groups store.Groups) (fetched, error) {
	q := l.query(edge.Target)
	q.Columns, q.Order = edge.Link.To, edge.Target.Key
	var positions value.Index[int]
	for i := range keys.Len() {
		if !value.AnyNull(keys.At(i)) && positions.Add(value.KeyOf(keys.At(i)), 0) {
			q.Keys.Add(keys.At(i)...)
		}
	}
	// Sorted, so that the order holds across several statements too.
	q.Keys = q.Keys.Sorted()
	for i := range q.Keys.Len() {
		positions.Put(value.KeyOf(q.Keys.At(i)), i)
	}
	var (
		rows    reflect.Value
		targets store.Groups
		err     error
	)
	if rows, targets, err = l.GroupStructs(q); err != nil {
		return fetched{}, err
	}

	f := fetched{rows: rows, groups: make(store.Groups, len(groups))}
	room := make([]int32, 0, keys.Len())
	for i, group := range groups {
		start := len(room)
		for _, at := range group {
			if position, ok := positions.Get(value.KeyOf(keys.At(int(at)))); ok {
				room = append(room, targets[position]...)
			}
		}
		f.groups[i] = slices.Clip(room[start:])
	}
	return f, nil
}
