package targets

import (
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// newLink is a foreign key that the call sets to a row which is not one of its own.
type newLink struct {
	ref  *model.Reference
	key  []value.Value // as the target has it
	path func() string
}

// Verify makes sure that new links lead to rows. Without VerifyTargets it asks only about the
// structs whose keys the caller makes up: a generated key comes from a row.
func (t *Resolver) Verify(rows []*graph.Row) {
	var links []newLink
	for _, at := range t.unchecked {
		link := &at.edge.Link
		if !t.VerifyTargets && !link.To.Overlaps(link.Referenced.Generated) && !at.from.Dropped && !t.isLinked(at) && t.RowOf(link.Referenced, at.value) == nil {
			links = append(links, newLink{link, link.To.Read(t.Ctx, nil, at.value), at.path})
		}
	}
	t.unchecked = nil
	if t.VerifyTargets {
		for _, r := range rows {
			links = t.appendLinks(links, r)
		}
	}

	for _, same := range group.By(links, func(l newLink) *model.Column { return l.ref.To[len(l.ref.To)-1] }) {
		ref := same[0].ref
		q := store.Query{Table: ref.Referenced, Filter: store.Filter{Columns: ref.To}, Fetch: ref.To, Unscoped: !t.VerifyTargets}
		q.Keys = store.KeysOf(same, func(l newLink) []value.Value { return l.key })
		if i := t.Read(q, same[0].path).Missing(); i >= 0 {
			t.Refuse(fault.ErrUnsavedReference, same[i].path(), "%w: there is no %s with the key %s to point at; save it first, or correct the key",
				gorm.ErrForeignKeyViolated, ref.Referenced.Name, same[i].ref.Show(same[i].key))
		}
	}
}

// appendLinks appends the foreign keys that a row is newly given.
func (t *Resolver) appendLinks(links []newLink, r *graph.Row) []newLink {
	if r.Dropped {
		return links
	}
	add := func(ref *model.Reference, from model.Columns, path func() string) {
		set := r.Writes(from) || r.IsJoinRow() && r.Stored != nil && !r.Node.Live(r.Stored.Values)
		key := ref.To.Convert(from.Read(t.Ctx, nil, r.Value))
		awaited := slices.ContainsFunc(r.Info().Pointers, func(need graph.Need) bool { return need.On.Stored == nil && slices.Equal(need.Ref.From, from) })
		if !set || awaited || r.PlacedBy(from) != nil || value.NamesNoRow(key) || len(key) > 1 && key[len(key)-1].IsZero() {
			return
		}
		if own := t.ByKey(ref.Referenced.Identity, value.KeyOf(key)); own == nil || own.Outside() && own.Stored != nil || !ref.ToKey() {
			links = append(links, newLink{ref, key, path})
		}
	}
	if r.IsJoinRow() {
		add(&r.In.Edge.Link, r.In.Edge.Link.From, r.Path)
		return links
	}
	for _, edge := range slices.Concat(t.WholeNode(r).BelongsTo, t.WholeNode(r).ReadOnly) {
		add(&edge.Link, edge.Link.From, func() string { return r.Path() + "." + edge.Name })
	}
	// A join model, or a child with a second parent, need not declare a belongs-to.
	for _, edge := range t.Tree.Inside {
		if edge.Kind == model.ManyToMany && r.In != nil && edge.TargetIn(r.In.Edge) != nil {
			add(&edge.Link, edge.TargetIn(r.In.Edge), r.Path)
		}
	}
	return links
}
