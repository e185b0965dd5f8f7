package boundary

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

// position is a column that keeps the order of a list.
type position struct {
	column *model.Column
	// list is the relation that the tag names, as "Playlist.Tracks", or "".
	list string
}

func (e *entity) addPosition(c *model.Column, t tag) error {
	if err := checkCounter(c, t, tagPosition); err != nil {
		return err
	}
	if !c.Creatable || c.AutoIncrement {
		return errors.New("position needs a column that an insert may set; add one")
	}
	if c.HasDefaultValue && c.DefaultValueInterface == nil && !c.HoldsNull {
		return errors.New("a position of 0 would be left to the database's default; remove the default, or make the field a pointer")
	}
	added := position{c, t.argument(tagPosition)}
	for _, p := range e.positions {
		if p.list == "" || added.list == "" || strings.EqualFold(p.list, added.list) {
			return fmt.Errorf("the model already has a position in %s; keep one, or name another relation in each, as in position:Playlist.Tracks", p.column.Name)
		}
	}
	e.positions = append(e.positions, added)
	return nil
}

// orders reports whether the position is that of a list of its model's rows.
func (p position) orders(rel relation) bool {
	return rel.isList() && (p.list == "" || strings.EqualFold(p.list, modelName(rel.Schema)+"."+fieldName(rel.field)))
}

// holds reports whether the rows that refer to a relation's owner have the schema s.
func (rel relation) holds(s *schema.Schema) bool {
	return rel.hasChildren() && rel.FieldSchema == s || rel.kind == model.ManyToMany && rel.JoinTable == s
}

// number gives an edge the position column that its rows have for it.
func (r *Resolver) number(edge *model.Edge, rel relation, written bool) error {
	owner := r.entities[edge.Owner.Schema]
	for _, p := range r.entities[edge.Child.Schema].positions {
		name := edge.Child.Name + "." + p.column.Name
		if !p.orders(rel) {
			if named, _, _ := strings.Cut(p.list, "."); strings.EqualFold(named, modelName(rel.Schema)) && !owner.isOrderedBy(p) {
				return fmt.Errorf("%s is tagged position:%s, which is no list of its rows; name a has-many or many2many that is", name, p.list)
			}
			continue
		}
		first := r.numbered[p.column]
		switch {
		case edge.Parent.Sets(p.column) || edge.Link.Sets(p.column):
			return fmt.Errorf("its foreign key %s is tagged position; move the tag to a column of its own", name)
		case len(edge.Order) > 0 && written:
			return fmt.Errorf("order contradicts the position in %s; remove one", name)
		case len(edge.Order) > 0:
			continue
		case written && first == nil:
			r.numbered[p.column] = edge
		case written && !slices.Equal(first.Parent.From, edge.Parent.From):
			other := modelName(first.Owner.Schema) + "." + first.Name
			return fmt.Errorf("%s cannot keep the order of both this list and %s; name one, as in position:%[2]s", name, other)
		}
		edge.Position = p.column
	}
	return nil
}

// isOrderedBy reports whether p is the position of one of the model's lists.
func (e *entity) isOrderedBy(p position) bool {
	return slices.ContainsFunc(e.relations, func(rel relation) bool { return p.orders(rel) && rel.holds(p.column.Schema) })
}

// checkPositions refuses a position that no list of any model read so far uses, unless the
// model may have a parent that is yet to be read.
func (r *Resolver) checkPositions(child *entity) error {
	for _, p := range child.positions {
		used := false
		for _, e := range r.entities {
			used = used || e.isOrderedBy(p)
		}
		if !used && !r.mayHaveUnknownParent(child.table) {
			problem := fmt.Errorf("no has-many or many2many has its order in %s; correct or remove the tag, or pass the list's model to Check as well", strings.TrimSuffix("position:"+p.list, ":"))
			return invalid(child.table.Schema, p.column.Field, problem)
		}
	}
	return nil
}

// mayHaveUnknownParent reports whether a column is named like a foreign key, but belongs to
// no relation that was read so far.
func (r *Resolver) mayHaveUnknownParent(t *model.Table) bool {
	known := map[*schema.Field]bool{}
	for _, e := range r.entities {
		for _, rel := range e.relations {
			if rel.Relationship != nil {
				for _, part := range rel.References {
					known[part.ForeignKey] = true
				}
			}
		}
	}
	return slices.ContainsFunc(t.Columns, func(c *model.Column) bool {
		stem, last := splitName(c)
		return stem != "" && last == "id" && !known[c.Field]
	})
}
