// Package boundary turns a model, its cascade tags and a boundary name into the
// tree of what is inside. It does no I/O.
//
// The package serves the plugin. Applications use package cascade.
package boundary

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Resolver builds boundaries and caches them. It is safe for concurrent use.
type Resolver struct {
	rules []model.Rule
	trees sync.Map // treeKey to *cachedTree

	mu       sync.Mutex
	entities map[*schema.Schema]*entity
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
func NewResolver(rules []model.Rule) *Resolver {
	return &Resolver{rules: rules, entities: map[*schema.Schema]*entity{}}
}

// Resolve returns the boundary of that name, or the default one for "".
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

func (r *Resolver) entity(db *gorm.DB, s *schema.Schema) (*entity, error) {
	if e, ok := r.entities[s]; ok {
		return e, nil
	}
	e, err := readEntity(db, s, r.rules)
	if err == nil {
		r.entities[s] = e
	}
	return e, err
}

// heldSchema asks GORM again rather than use Relationship.FieldSchema, which
// another goroutine may still be filling in.
func heldSchema(db *gorm.DB, rel relation) (*schema.Schema, error) {
	stmt := gorm.Statement{DB: db}
	err := stmt.Parse(reflect.New(structType(rel.field.FieldType)).Interface())
	return stmt.Schema, err
}
