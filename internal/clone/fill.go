package clone

import (
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// fill makes the copies, and joins them up.
func (g *graph) fill() error {
	values := copier{made: map[reference]reflect.Value{}}
	for _, r := range g.rows {
		values.made[referenceOf(r.source.Addr())] = r.allocate().Addr()
	}
	plain := map[*model.Node][]model.Path{}
	for _, r := range g.rows {
		if plain[r.node] == nil {
			plain[r.node] = plainFields(r.node)
		}
		for _, path := range plain[r.node] {
			if field := path.In(r.copy); field.IsValid() {
				values.detach(field)
			}
		}
		if err := g.renewColumns(r); err != nil {
			return err
		}
		for edge, target := range r.pointers {
			edge.Fill(r.copy, nil)
			if !holdsStructs(edge) {
				edge.Fill(r.copy, []reflect.Value{target.copy})
			}
		}
	}
	for _, h := range g.holdings {
		h.fill(values)
	}
	return nil
}

// allocate returns the row's copy: at first a shallow one, without the rows that refer to it.
func (r *row) allocate() reflect.Value {
	switch {
	case r.copy.IsValid():
		return r.copy
	case r.home == nil:
		r.copy = r.node.New()
	case r.home.edge.Single():
		r.copy = r.home.edge.Reach(r.home.owner.allocate())
	default:
		r.copy = r.home.memory.Index(r.slot)
	}
	r.copy.Set(r.source)
	for _, path := range r.node.Embedded {
		if embedded := path.In(r.copy); embedded.IsValid() {
			last := len(path) - 1
			own := reflect.New(embedded.Type())
			own.Elem().Set(embedded)
			path[:last].In(r.copy).Field(-path[last] - 1).Set(own)
		}
	}
	for path, kind := range relations(r.node) {
		// Left in place, the original's children would be taken over by the copy.
		isTarget := kind == model.BelongsTo || kind == model.Array
		if field := path.In(r.copy); !isTarget && field.IsValid() {
			field.SetZero()
		}
	}
	return r.copy
}

// relations yields every relation of a node, inside or not, at least once.
func relations(node *model.Node) iter.Seq2[model.Path, model.Kind] {
	return func(yield func(model.Path, model.Kind) bool) {
		for _, edge := range slices.Concat(node.Inside, node.BelongsTo, node.Loads) {
			if !yield(edge.Path, edge.Kind) {
				return
			}
		}
		for _, ignored := range node.Ignored {
			if !yield(ignored.Path, ignored.Kind) {
				return
			}
		}
	}
}

// plainFields returns the fields that are no relations.
func plainFields(node *model.Node) (paths []model.Path) {
	for _, field := range node.Fields {
		paths = append(paths, model.PathOf(field))
	}
	for relation := range relations(node) {
		paths = slices.DeleteFunc(paths, func(path model.Path) bool { return slices.Equal(path, relation) })
	}
	return paths
}

// renewColumns clears what the copy is to get anew. A type that hides memory from reflection
// is copied by way of its stored form.
func (g *graph) renewColumns(r *row) error {
	for _, c := range r.node.Columns {
		switch {
		case c.IsZero(r.copy):
		case r.inward.Has(c) || isAutomatic(r.node.Table, c) || c.PrimaryKey && !r.refersOutside(c):
			c.In(r.copy).SetZero()
		case c.Plain == value.Null && hidesMemory(c.FieldType):
			if stored := c.Read(g.ctx, r.source); stored.Kind() < value.Opaque && !stored.IsNull() {
				if err := c.Write(g.ctx, r.copy, stored); err != nil {
					return fault.During("copying", r.node.Name+"."+c.Name, err)
				}
			}
		}
	}
	return nil
}

// isAutomatic reports whether a column tells of the row's history, or is a generated key
// besides the primary one.
func isAutomatic(t *model.Table, c *model.Column) bool {
	isUnique := slices.ContainsFunc(t.Uniques, func(unique model.Columns) bool { return len(unique) == 1 && unique[0] == c })
	isGeneratedKey := c.AutoIncrement || isUnique && t.Generated.Has(c) && !strings.EqualFold(c.DefaultValue, "null")
	return isGeneratedKey || c == t.Version || c.Managed || c.IsClock() || t.Soft != nil && t.Soft.Written.Has(c)
}

// refersOutside reports whether a part of a composite key names a target, as in a join model.
func (r *row) refersOutside(c *model.Column) bool {
	linksTarget := func(h *holding) bool {
		return slices.ContainsFunc(h.owner.node.Inside, func(links *model.Edge) bool { return links.TargetIn(h.edge).Has(c) })
	}
	return len(r.node.Key) > 1 && (slices.ContainsFunc(r.places, linksTarget) ||
		slices.ContainsFunc(r.node.BelongsTo, func(edge *model.Edge) bool { return edge.Link.From.Has(c) }))
}

// fill puts the members' copies into the relation of the owner's copy.
func (h *holding) fill(values copier) {
	owner := h.owner.copy
	switch {
	case h.memory.IsValid():
		h.edge.Fill(owner, nil)
		contents, _ := h.edge.Contents(owner)
		contents.Set(h.memory)
	case h.edge.Single() && holdsStructs(h.edge):
		// The field is where the copy was made. If that is all zero it would count as nil, so
		// it keeps the foreign key, which Create replaces.
		for _, m := range h.members {
			if h.edge.Kind == model.HasOne && len(m.holds) == 0 && m.copy.IsZero() {
				for _, c := range h.edge.Parent.From {
					c.Copy(m.copy, m.source)
					values.detach(c.Reach(m.copy))
				}
			}
		}
	default:
		members := make([]reflect.Value, len(h.members))
		for i, m := range h.members {
			members[i] = m.target
			if m.row != nil {
				members[i] = m.copy
			}
		}
		h.edge.Fill(owner, members)
	}
}
