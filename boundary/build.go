package boundary

import (
	"cmp"
	"errors"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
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
	tree := &model.Tree{Root: node, Explicit: b.resolver.explicit}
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
		if err := b.place(node, rel, r); err != nil {
			return nil, err
		}
	}
	pairJoinModels(node)
	return node, nil
}

// place files a relation in the lists of its owner's node.
func (b *builder) place(node *model.Node, rel relation, r reach) error {
	if rel.kind == model.Owned && r != whole {
		rel.kind = model.BelongsTo
	}
	s, err := heldSchema(b.db, rel)
	if err != nil {
		return invalid(node.Schema, rel.field, err)
	}
	declared := declaredAction(rel, s)
	inside, reason, err := b.judge(rel, s, r, declared)
	if err != nil {
		return err
	}
	broken := rel.tag.holds(tagBreak, b.name)
	included := !broken && r != rowOnly && rel.tag.holds(tagInclude, b.name)
	loaded := included || inside && rel.field.Readable
	writable := rel.field.Creatable || rel.field.Updatable
	linked := !broken && writable && rel.kind == model.BelongsTo
	if inside && !writable && rel.tag.first(tagOnDelete, tagOwn) == "" {
		inside, reason = false, model.Reason{Text: "GORM may not write the field", Evident: true}
	}
	restricts := !inside && rel.isReferredTo() && rel.disguise == "" && cmp.Or(rel.tag.action(tagOnDelete), declared.action) == model.Restrict

	if !inside && !loaded && !linked {
		node.Ignored = append(node.Ignored, model.Ignored{
			Name: fieldName(rel.field), Kind: rel.kind, Path: model.PathOf(rel.field), Model: s.Name, Reason: reason,
		})
		if rel.isReferredTo() {
			node.Outside = append(node.Outside, fieldName(rel.field))
		}
		// The edge of an array is built even so, for its tag to be checked.
		if !restricts && (broken || rel.kind != model.Array && rel.kind != model.BelongsTo) {
			return nil
		}
	}
	beneath := rowOnly
	if inside || loaded {
		beneath = b.reachBeneath(rel, included)
	}
	edge, err := b.edge(node.Table, rel, s, beneath)
	if err != nil {
		return err
	}
	edge.Reason = reason
	if err := b.settle(edge, rel, declared, inside); err != nil {
		return invalid(node.Schema, rel.field, err)
	}

	if loaded {
		node.Loads = append(node.Loads, edge)
	}
	switch {
	case inside:
		node.Inside = append(node.Inside, edge)
	case restricts:
		node.Restricting = append(node.Restricting, edge)
	case linked:
		node.BelongsTo = append(node.BelongsTo, edge)
	case rel.kind == model.BelongsTo && !broken:
		node.ReadOnly = append(node.ReadOnly, edge)
	}
	return nil
}

// edge joins a relation's owner to the node of its rows, which have the schema s.
func (b *builder) edge(owner *model.Table, rel relation, s *schema.Schema, beneath reach) (*model.Edge, error) {
	edge := &model.Edge{
		Name: fieldName(rel.field), Kind: rel.kind, Path: model.PathOf(rel.field), Owner: owner,
		OnCreate: rel.field.Creatable, OnUpdate: rel.field.Updatable, Order: rel.order,
	}
	held, err := b.node(s, beneath)
	if err != nil {
		return nil, err
	}
	switch rel.kind {
	case model.Array:
		edge.Target = held
		if edge.Link, err = arrayReference(owner, held.Table, rel.tag.argument(tagArray)); err != nil {
			return nil, invalid(owner.Schema, rel.field, err)
		}
	case model.BelongsTo:
		edge.Target = held
		_, edge.Link = referencesOf(rel, owner, held.Table, nil)
	case model.Owned:
		edge.Child = held
		_, edge.Link = referencesOf(rel, owner, held.Table, nil)
		edge.Parent = edge.Link.Backwards()
	case model.ManyToMany:
		if edge.Child, err = b.node(rel.JoinTable, rowOnly); err != nil {
			return nil, err
		}
		b.joins = append(b.joins, joinInUse{rel.Relationship, rel.JoinTable})
		edge.Target = held
		edge.Parent, edge.Link = referencesOf(rel, owner, held.Table, edge.Child.Table)
	default:
		edge.Child = held
		edge.Parent, _ = referencesOf(rel, owner, held.Table, nil)
	}
	return edge, nil
}

// settle fills in how the rows of an edge's Child are told apart, removed and ordered.
func (b *builder) settle(edge *model.Edge, rel relation, declared constraint, inside bool) error {
	switch {
	case edge.Child == nil:
		return nil
	case !isMapped(edge.Parent):
		return errors.New("its foreign key is in a field that is no column; map the field, or tag the relation break")
	case edge.Kind == model.ManyToMany:
		edge.Identity = &model.Identity{Columns: edge.Parent.From.With(edge.Link.From...)}
	default:
		edge.Identity, edge.Natural = identityOf(edge), edge.Child.Natural
	}
	edge.Shared = isShared(edge.Parent)
	if err := readActions(edge, rel, declared); err != nil {
		return err
	}
	return b.resolver.number(edge, rel, inside)
}

func (b *builder) reachBeneath(rel relation, included bool) reach {
	switch {
	case rel.tag.holds(tagBreakThen, b.name):
		return rowOnly
	case rel.kind == model.Owned || rel.hasChildren() && rel.disguise == "":
		return whole
	case !included:
		return rowOnly
	case rel.kind == model.ManyToMany:
		return whole
	default:
		return includes
	}
}
