package load

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// sortKeys returns the order of a relation's structs, as far as their own table gives it.
func sortKeys(edge *model.Edge) (keys []model.Sort) {
	if edge.Position != nil && edge.Target == nil {
		keys = append(keys, model.Sort{Column: edge.Position})
	}
	keys = append(keys, edge.Order...)
	for _, c := range edge.Held().Key {
		keys = append(keys, model.Sort{Column: c})
	}
	return keys
}

func sortedBy(q store.Query, keys []model.Sort) store.Query {
	for _, key := range keys {
		if key.Descending && !q.Order.Has(key.Column) {
			q.Descending = append(q.Descending, key.Column)
		}
		q.Order = q.Order.With(key.Column)
	}
	return q
}

// sortAcrossStatements sorts each owner's targets where the database has not seen them together.
// Text is then compared by its bytes, whatever its collation.
func (l *Loader) sortAcrossStatements(edge *model.Edge, f fetched) {
	keys, ctx := sortKeys(edge), l.Context()
	compare := func(a, b int32) int {
		for _, key := range keys {
			order := value.Compare(key.Column.Read(ctx, f.rows.Index(int(a))), key.Column.Read(ctx, f.rows.Index(int(b))))
			if order != 0 && key.Descending {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return 0
	}
	for _, rows := range f.groups {
		slices.SortStableFunc(rows, compare)
	}
}

// sortPreloaded puts the targets that GORM has preloaded in the order of their join rows,
// which its query of the targets cannot see. An order of the caller's stands.
func (l *Loader) sortPreloaded(g *group, edge *model.Edge) error {
	if edge.Kind != model.ManyToMany || edge.Position == nil || l.reordered[edge] {
		return nil
	}
	var owners []int
	for i, owner := range g.rows {
		if contents, _ := edge.Contents(owner); contents.Len() > 1 {
			owners = append(owners, i)
		}
	}
	linked, err := l.fetchLinks(g, edge, owners)
	if err != nil {
		return err
	}
	for i, owner := range linked.owners {
		var ranks value.Index[int]
		for rank, at := range linked.groups[i] {
			ranks.Add(value.KeyOf(linked.targets.At(int(at))), rank)
		}
		rankOf := func(target reflect.Value) int {
			rank, _ := ranks.Get(edge.Link.To.KeyIn(l.Context(), target))
			return rank
		}
		contents, _ := edge.Contents(g.rows[owner])
		targets := make([]reflect.Value, contents.Len())
		for i := range targets {
			targets[i] = contents.At(i)
		}
		slices.SortStableFunc(targets, func(a, b reflect.Value) int { return cmp.Compare(rankOf(a), rankOf(b)) })
		edge.Fill(g.rows[owner], targets)
	}
	return nil
}
