package boundary

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// reach is how much of a model's own relations counts at a place in a boundary.
type reach uint8

const (
	whole    reach = iota // all that no tag breaks off
	includes              // only what is tagged include
	rowOnly               // nothing beneath it
)

type nodeKey struct {
	schema *schema.Schema
	reach  reach
}

// builder makes the tree of one boundary.
type builder struct {
	resolver *Resolver
	db       *gorm.DB
	name     string
	nodes    map[nodeKey]*model.Node
	joins    []joinInUse
}

func (b *builder) tree(root *schema.Schema) (*model.Tree, error) {
	node, err := b.node(root, whole)
	if err != nil {
		return nil, err
	}
	tree := &model.Tree{Root: node}
	inside := []*model.Node{node}
	for i := 0; i < len(inside); i++ {
		for _, edge := range inside[i].Inside {
			tree.Inside = append(tree.Inside, edge)
			if !slices.Contains(inside, edge.Child) {
				inside = append(inside, edge.Child)
			}
		}
	}
	tree.References = b.references(inside)
	tree.DeleteOrder = deleteOrder(inside, tree.References)
	return tree, nil
}

func (b *builder) node(s *schema.Schema, r reach) (*model.Node, error) {
	if node, ok := b.nodes[nodeKey{s, r}]; ok {
		return node, nil
	}
	e, err := b.resolver.entity(b.db, s)
	if err != nil {
		return nil, err
	}
	node := &model.Node{Table: e.table}
	b.nodes[nodeKey{s, r}] = node

	for _, rel := range e.relations {
		owned := rel.kind != model.BelongsTo && rel.kind != model.Array
		included := r != rowOnly && rel.tag.holds(tagInclude, b.name)
		if rel.tag.holds(tagBreak, b.name) || owned && r != whole && !included {
			if owned {
				node.Outside = append(node.Outside, fieldName(rel.field))
			}
			continue
		}
		edge, err := b.edge(e.table, rel, included)
		if err != nil {
			return nil, err
		}
		if included || owned && rel.field.Readable {
			node.Loads = append(node.Loads, edge)
		}
		switch {
		case !edge.OnCreate && !edge.OnUpdate && rel.tag.action(tagOnDelete) == "":
		case rel.kind == model.BelongsTo:
			node.BelongsTo = append(node.BelongsTo, edge)
		case owned && r == whole:
			node.Inside = append(node.Inside, edge)
		}
	}
	pairJoinModels(node)
	return node, nil
}

func (b *builder) edge(owner *model.Table, rel relation, included bool) (*model.Edge, error) {
	edge := &model.Edge{
		Name: fieldName(rel.field), Kind: rel.kind, Path: model.PathOf(rel.field), Owner: owner,
		OnCreate: rel.field.Creatable, OnUpdate: rel.field.Updatable,
	}
	s, err := heldSchema(b.db, rel)
	if err != nil {
		return nil, invalid(owner.Schema, rel.field, err)
	}
	held, err := b.node(s, b.reachBeneath(rel, included))
	if err != nil {
		return nil, err
	}

	switch rel.kind {
	case model.Array:
		edge.Target = held
		edge.Link, err = arrayReference(owner, held.Table, rel.tag[tagArray][0])
	case model.BelongsTo:
		edge.Target = held
		_, edge.Link = referencesOf(rel, owner, held.Table, nil)
	case model.ManyToMany:
		if edge.Child, err = b.node(rel.JoinTable, rowOnly); err != nil {
			return nil, err
		}
		b.joins = append(b.joins, joinInUse{rel.Relationship, rel.JoinTable})
		edge.Target = held
		edge.Parent, edge.Link = referencesOf(rel, owner, held.Table, edge.Child.Table)
		edge.Identity = &model.Identity{Columns: edge.Parent.From.With(edge.Link.From...)}
		err = readActions(edge, rel)
	default:
		edge.Child = held
		edge.Parent, _ = referencesOf(rel, owner, held.Table, nil)
		edge.Identity, edge.Natural = identityOf(edge), held.Natural
		err = readActions(edge, rel)
	}
	if err != nil {
		return nil, invalid(owner.Schema, rel.field, err)
	}
	return edge, nil
}

func (b *builder) reachBeneath(rel relation, included bool) reach {
	switch {
	case rel.tag.holds(tagBreakThen, b.name):
		return rowOnly
	case rel.kind == model.HasOne || rel.kind == model.HasMany:
		return whole
	case !included:
		return rowOnly
	case rel.kind == model.ManyToMany:
		return whole
	default:
		return includes
	}
}

// identityOf chooses how to tell a relation's children apart.
func identityOf(edge *model.Edge) *model.Identity {
	child := edge.Child
	if child.Identity != nil {
		return child.Identity
	}
	columns := edge.Parent.From
	for _, fixed := range edge.Parent.Fixed {
		columns = columns.With(fixed.Column)
	}
	if edge.Kind == model.HasOne {
		return &model.Identity{Columns: columns}
	}
	if len(child.Natural) > 0 {
		return &model.Identity{Columns: columns.With(child.Natural...)}
	}
	// Only these kinds are sure to equal themselves in a WHERE clause.
	exact := child.Readable.Where(func(c *model.Column) bool {
		kind := c.Plain == value.Int || c.Plain == value.Uint || c.Plain == value.String || c.Plain == value.Bool
		marksDeletion := child.Soft != nil && child.Soft.Written.Has(c)
		return kind && c.Storage().Class == value.Exact && c.Creatable && c.AutoCreateTime == 0 && c.AutoUpdateTime == 0 && !marksDeletion
	})
	return &model.Identity{Columns: columns.With(exact...), Loose: true}
}

// pairJoinModels gives a has-many over a join table the link's target as its
// natural key, so that both views of the table agree on one row for each pair.
func pairJoinModels(node *model.Node) {
	for _, links := range node.Inside {
		for _, rows := range node.Inside {
			if target := links.TargetIn(rows); target != nil {
				rows.Natural = target
			}
		}
	}
}
