package clone

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// link finds the references between inside rows, and a way for the copy to hold each.
func (g *graph) link() error {
	for _, h := range g.holdings {
		if h.edge.Kind == model.ManyToMany {
			for i, m := range h.members {
				h.members[i].row = g.rowOf(&h.edge.Link, m.target)
			}
		}
	}
	for _, r := range g.rows {
		for _, h := range r.places {
			if h.edge.Kind != model.Owned {
				r.inward = r.inward.With(h.edge.Parent.From...)
			}
		}
		for i := range g.tree.References {
			if ref := &g.tree.References[i]; ref.Holder == r.node.Table {
				if err := g.follow(r, ref); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// follow leads one foreign key of a row to the copy, if it refers to a row inside.
func (g *graph) follow(r *row, ref *model.Reference) error {
	// An owned row that was not loaded is not copied, and cannot be shared either.
	if slices.ContainsFunc(r.node.Inside, func(edge *model.Edge) bool { return edge.Kind == model.Owned && edge.Link.Equal(ref) }) {
		r.inward = r.inward.With(identifying(ref)...)
		return nil
	}
	var target *row
	held := false
	for _, edge := range r.node.BelongsTo {
		if contents, ok := edge.Contents(r.source); ok && edge.Link.Equal(ref) {
			target, held = g.rowOf(ref, contents.Value), true
		}
	}
	if parent := r.parentBy(ref, nil); parent != nil {
		if held {
			r.point(ref, parent)
		}
		return nil
	}
	if !held {
		target = g.referredTo(r, ref)
	}
	switch {
	case target == nil:
	case r.point(ref, target) || g.enlist(r, ref, target):
		r.inward = r.inward.With(identifying(ref)...)
	case ref.To.Overlaps(ref.Referenced.Key):
		return fault.At(fault.ErrInvalidModel, ref.Holder.Name+"."+ref.From.String(),
			"it refers to a %s that is cloned too, and no field can lead to a copy that has no key yet; add a belongs-to of type *%[1]s", ref.Referenced.Name)
	}
	return nil
}

// identifying returns the columns of a foreign key that say which row is meant. The others,
// such as a tenant, are the same for the copy.
func identifying(ref *model.Reference) (columns model.Columns) {
	for i, c := range ref.From {
		if len(ref.From) == 1 || ref.Referenced.Key.Has(ref.To[i]) {
			columns = append(columns, c)
		}
	}
	return columns
}

// parentBy returns the row that has r as a child by that foreign key, in any relation but one.
func (r *row) parentBy(ref *model.Reference, except *holding) *row {
	for _, h := range r.places {
		if h != except && h.edge.Parent.Equal(ref) {
			return h.owner
		}
	}
	return nil
}

// point has the row's belongs-to relations over a foreign key lead to the target's copy, and
// reports whether one of them is a pointer, without which none can.
func (r *row) point(ref *model.Reference, target *row) (can bool) {
	for _, edge := range r.node.BelongsTo {
		if edge.Link.Equal(ref) {
			if r.pointers == nil {
				r.pointers = map[*model.Edge]*row{}
			}
			r.pointers[edge] = target
			can = can || edge.OnCreate && !holdsStructs(edge)
		}
	}
	return can
}

// enlist makes a row a child in the parent's relation over a foreign key, if there is one
// with room for it.
func (g *graph) enlist(r *row, ref *model.Reference, parent *row) bool {
	for _, edge := range parent.node.Inside {
		if edge.Kind == model.ManyToMany || !edge.OnCreate || !edge.Parent.Equal(ref) {
			continue
		}
		h := parent.holding(edge)
		if h == nil {
			h = g.hold(parent, edge)
		} else if edge.Single() {
			continue
		}
		h.add(r)
		return true
	}
	return false
}

// rowOf returns the inside row that a target's struct stands for, or nil.
func (g *graph) rowOf(ref *model.Reference, target reflect.Value) *row {
	if r := g.at[model.AddressOf(target)]; r != nil || !ref.Names(target) {
		return r
	}
	if t := ref.Referenced; t.HasKey(target) {
		return g.index(t, t.Key)[t.Key.KeyIn(g.ctx, target)]
	}
	return g.index(ref.Referenced, ref.To)[ref.To.KeyIn(g.ctx, target)]
}

// referredTo returns the inside row that a foreign key field names, or nil.
func (g *graph) referredTo(r *row, ref *model.Reference) *row {
	for _, fixed := range ref.Fixed {
		if fixed.Column.Read(g.ctx, r.source).Key() != fixed.Value.Key() {
			return nil
		}
	}
	key := ref.To.Convert(ref.From.Read(g.ctx, nil, r.source))
	if value.AnyNull(key) {
		return nil
	}
	return g.index(ref.Referenced, ref.To)[value.KeyOf(key)]
}

// index finds the inside rows of a table by the columns that a foreign key refers to.
type index struct {
	columns model.Columns
	rows    map[value.Key]*row
}

func (g *graph) index(t *model.Table, columns model.Columns) map[value.Key]*row {
	for _, known := range g.indexes[columns[0]] {
		if slices.Equal(known.columns, columns) {
			return known.rows
		}
	}
	rows, to := map[value.Key]*row{}, model.Reference{Referenced: t, To: columns}
	for _, r := range g.rows {
		if r.node.Table == t && to.Names(r.source) {
			rows[columns.KeyIn(g.ctx, r.source)] = r
		}
	}
	g.indexes[columns[0]] = append(g.indexes[columns[0]], index{columns, rows})
	return rows
}
