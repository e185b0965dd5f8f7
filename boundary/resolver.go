// Package boundary turns a model, its cascade tags and a boundary name into the
// tree of what is inside. It does no I/O.
//
// The package serves the plugin and is not for applications, which use package cascade.
package boundary

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Resolver builds boundaries and caches them. It is safe for concurrent use.
//
// It is not for applications, which call cascade.Check and cascade.Describe.
type Resolver struct {
	rules    []model.Rule
	explicit bool
	trees    sync.Map // treeKey to *cachedTree

	mu       sync.Mutex
	tables   map[*schema.Schema]*model.Table
	entities map[*schema.Schema]*entity
	// numbered holds, for each position column, the first list that was seen to use it.
	numbered map[*model.Column]*model.Edge
}

type treeKey struct {
	root *schema.Schema
	name string
}

type cachedTree struct {
	tree *model.Tree
	// joins notes the join schemas in use, because SetupJoinTable may swap one later.
	joins []joinInUse
}

type joinInUse struct {
	relationship *schema.Relationship
	schema       *schema.Schema
}

func (c *cachedTree) current() bool {
	return !slices.ContainsFunc(c.joins, func(j joinInUse) bool { return j.relationship.JoinTable != j.schema })
}

// NewResolver returns a Resolver that adds rules to the models' own tags.
// It is not for applications, which call cascade.New.
func NewResolver(rules []model.Rule) *Resolver {
	isExplicit := func(rule model.Rule) bool { return rule == model.ExplicitOwnership }
	return &Resolver{
		rules:    slices.DeleteFunc(slices.Clone(rules), isExplicit),
		explicit: slices.ContainsFunc(rules, isExplicit),
		tables:   map[*schema.Schema]*model.Table{},
		entities: map[*schema.Schema]*entity{},
		numbered: map[*model.Column]*model.Edge{},
	}
}

// Resolve returns the boundary of that name, or the default one for "".
// It is not for applications, which call cascade.Describe.
func (r *Resolver) Resolve(db *gorm.DB, root *schema.Schema, name string) (*model.Tree, error) {
	key := treeKey{root, strings.ToLower(name)}
	if cached, ok := r.trees.Load(key); ok && cached.(*cachedTree).current() {
		return cached.(*cachedTree).tree, nil
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if name != "" {
		names, _, err := r.survey(db, root)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(names, key.name) {
			return nil, fault.At(fault.ErrInvalidModel, root.Name, "no tag declares the boundary %q; use one of: %s", name, list(names))
		}
	}
	b := r.builder(db, key.name)
	tree, err := b.tree(root)
	if err != nil {
		return nil, err
	}
	r.trees.Store(key, &cachedTree{tree, b.joins})
	return tree, nil
}

// Check reports the first fault in any boundary of root, or of a model reachable from it.
// It is not for applications, which call cascade.Check.
func (r *Resolver) Check(db *gorm.DB, root *schema.Schema) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	names, reachable, err := r.survey(db, root)
	if err != nil {
		return err
	}
	for _, name := range append(names, "") {
		b := r.builder(db, name)
		for _, s := range reachable {
			if _, err := b.node(s, whole); err != nil {
				return err
			}
		}
	}
	for _, s := range reachable {
		if err := r.checkPositions(r.entities[s]); err != nil {
			return err
		}
	}
	return nil
}

func (r *Resolver) builder(db *gorm.DB, name string) *builder {
	return &builder{resolver: r, db: db, name: name, nodes: map[nodeKey]*model.Node{}}
}

// survey returns the models reachable from root, and the boundary names in them.
func (r *Resolver) survey(db *gorm.DB, root *schema.Schema) (declared []string, reachable []*schema.Schema, err error) {
	names := map[string]bool{}
	queue := []*schema.Schema{root}
	for i := 0; i < len(queue); i++ {
		e, err := r.entity(db, queue[i])
		if err != nil {
			return nil, nil, err
		}
		for _, rel := range e.relations {
			for _, name := range rel.tag.boundaries() {
				names[name] = true
			}
			held, err := heldSchema(db, rel)
			if err != nil {
				return nil, nil, invalid(queue[i], rel.field, err)
			}
			if !slices.Contains(queue, held) {
				queue = append(queue, held)
			}
		}
	}
	return slices.Sorted(maps.Keys(names)), queue, nil
}
