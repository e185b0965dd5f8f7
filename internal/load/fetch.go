package load

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

func (l *Loader) fetch(g *group, edge *model.Edge, owners []int) (fetched, error) {
	switch edge.Kind {
	case model.ManyToMany:
		return l.fetchLinked(g, edge, owners)
	case model.BelongsTo, model.Array:
		return l.fetchNamed(g, edge, owners)
	}
	f, q := fetched{}, l.childQuery(edge)
	f.owners, q.Keys = l.parentKeys(g, edge, owners)
	var err error
	f.rows, f.groups, err = l.GroupStructsFrom(g.ahead.Of(edge), q)
	return f, err
}

// parentKeys returns the keys that select the rows of the owners. An owner whose key was not
// selected is left out: its relation stays nil, since empty would claim that it has no rows.
func (l *Loader) parentKeys(g *group, edge *model.Edge, owners []int) (keyed []int, keys value.Tuples) {
	parent := &edge.Parent
	keys.Grow(len(owners), len(parent.To))
	buf := make([]value.Value, 0, len(parent.To))
	keyed = owners[:0]
	for _, i := range owners {
		key := parent.To.Read(l.Context(), buf, g.rows[i])
		switch {
		case g.partial && slices.ContainsFunc(key, value.Value.IsZero):
		case parent.Unset(key):
			edge.Fill(g.rows[i], nil)
		default:
			keyed = append(keyed, i)
			keys.Add(parent.From.Convert(key)...)
		}
	}
	return keyed, keys
}

// links is the join rows of some owners.
type links struct {
	owners  []int
	targets value.Tuples // the key that each join row points at
	groups  store.Groups // for each owner, positions in targets
}

func (l *Loader) fetchLinks(g *group, edge *model.Edge, owners []int) (links, error) {
	q := l.linkQuery(edge)
	owners, q.Keys = l.parentKeys(g, edge, owners)
	joins, err := l.FindFrom(g.ahead.Of(edge), q)
	if err != nil {
		return links{}, err
	}
	var keys value.Tuples
	keys.Grow(joins.Rows.Len(), len(edge.Link.From))
	buf := make([]value.Value, 0, len(edge.Link.From))
	for i := range joins.Rows.Len() {
		keys.Add(edge.Link.To.Convert(edge.Link.From.Pick(buf, joins.Rows.At(i)))...)
	}
	return links{owners, keys, joins.Groups}, nil
}

func (l *Loader) fetchLinked(g *group, edge *model.Edge, owners []int) (fetched, error) {
	linked, err := l.fetchLinks(g, edge, owners)
	if err != nil {
		return fetched{}, err
	}
	f, err := l.fetchTargets(g, edge, linked.targets, linked.groups)
	if err != nil {
		return f, err
	}
	f.owners = linked.owners
	// A pair may have several join rows. This holds the last owner, from 1, that got each target.
	given := make([]int, f.rows.Len())
	for i, rows := range f.groups {
		if edge.Position == nil {
			slices.Sort(rows)
		}
		f.groups[i] = slices.DeleteFunc(rows, func(at int32) (again bool) {
			again, given[at] = given[at] == i+1, i+1
			return again
		})
	}
	if edge.Position == nil && f.split {
		l.sortAcrossStatements(edge, f)
	}
	return f, nil
}

// fetchNamed fetches the targets that the owners' own columns name.
func (l *Loader) fetchNamed(g *group, edge *model.Edge, owners []int) (fetched, error) {
	link, ctx := &edge.Link, l.Context()
	if edge.Kind == model.Array && g.partial {
		// As in parentKeys, a list whose keys may not have been selected stays nil.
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
			if !value.NamesNoRow(key) {
				groups[i] = append(groups[i], int32(keys.Len()))
				keys.Add(link.To.Convert(key)...)
			}
		}
	}
	f, err := l.fetchTargets(g, edge, keys, groups)
	f.owners = owners
	return f, err
}

// fetchTargets reads each target once, in the relation's order. It turns
// groups of positions in keys into groups of targets.
func (l *Loader) fetchTargets(g *group, edge *model.Edge, keys value.Tuples, groups store.Groups) (fetched, error) {
	q := l.targetQuery(edge)
	var positions value.Index[int]
	for i := range keys.Len() {
		if !value.AnyNull(keys.At(i)) && positions.Add(value.KeyOf(keys.At(i)), 0) {
			q.Keys.Add(keys.At(i)...)
		}
	}
	// Sorted, so that the order of keys holds across several statements too.
	q.Keys = q.Keys.Sorted()
	for i := range q.Keys.Len() {
		positions.Put(value.KeyOf(q.Keys.At(i)), i)
	}
	rows, targets, err := l.GroupStructsFrom(heldIn(g.ahead, edge), q)
	if err != nil {
		return fetched{}, err
	}

	f := fetched{rows: rows, groups: make(store.Groups, len(groups)), split: len(edge.Order) > 0 && l.Splits(q.Filter)}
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
