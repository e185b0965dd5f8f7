// Package targets is the part of the match stage that resolves what belongs-to and many2many
// relations point at: a row of the value, a stored row, or one to insert.
package targets

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/match/source"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Resolver is told of pointers and lists as the walk meets them, and resolves them once it has ended.
type Resolver struct {
	source.Reader
	// pointers and lists are yet to be resolved.
	pointers []mention
	lists    []*graph.List
	// unchecked lists the links that are new, and to targets which nothing has shown to be stored.
	unchecked []mention
	nodes     map[*model.Edge]*model.Node
	// byName finds a new target by the key that is referred to, or by its natural key.
	byName map[name]*graph.Row
	// level holds the rows that have yet to be walked.
	level []*graph.Row
}

// name is a key, with the first of its columns.
type name struct {
	column *model.Column
	key    value.Key
}

// mention is one struct in a belongs-to or a many2many relation.
type mention struct {
	from  *graph.Row
	edge  *model.Edge
	list  *graph.List // of a many2many
	index int
	value reflect.Value
	rank  int // among those of its relation
	// keyless says that a belongs-to's target had no key for its holder to take.
	keyless bool
}

// row returns the target as a row that is in no graph yet.
func (at mention) row() *graph.Row {
	r := &graph.Row{Node: at.edge.Target, Value: at.value, In: at.list, Index: int32(at.index), Depth: at.from.Depth + 1}
	r.Top = r
	if r.In == nil {
		r.In = &graph.List{Owner: at.from.Original(), Holder: at.from, Edge: at.edge}
	}
	return r
}

func (at mention) path() string { return at.row().Path() }

// isCircular reports whether the way to the target has led through it already.
func (at mention) isCircular() bool {
	r := at.from
	for r.Value != at.value && r.In != nil {
		r = r.In.Holder
	}
	return r.Value == at.value
}

// Inserts reports whether a target that has no row is given one.
func (t *Resolver) Inserts(edge *model.Edge) bool {
	return !edge.LinkOnly && (t.InsertTargets || edge.Kind == model.ManyToMany && !t.Compares())
}

// Resolve leaves every mention with a key or with a row, and returns the rows that it adds.
func (t *Resolver) Resolve() []*graph.Row {
	open := t.elements()
	for _, at := range t.pointers {
		if owner := at.from.Original(); !owner.Dropped && owner.PlacedBy(at.edge.Link.From) == nil {
			if link := &at.edge.Link; at.keyless && link.Names(at.value) {
				// It has been matched, or looked up, since.
				t.point(at, link.To.Read(t.Ctx, nil, at.value))
			}
			open = append(open, at)
		}
	}
	t.pointers, t.lists, t.level = nil, nil, nil
	for _, same := range group.By(open, func(at mention) *model.Edge { return at.edge }) {
		t.resolveEdge(same)
	}
	return t.level
}

func (t *Resolver) resolveEdge(open []mention) {
	edge := open[0].edge
	link, inserts, node := &edge.Link, t.Inserts(edge), t.nodeOf(edge)
	if t.Failed() {
		return
	}
	if slices.ContainsFunc(link.To, link.Referenced.Points) {
		t.CompleteKeys(group.Map(open, mention.row), link.To)
	}
	var keyless, keyed, missing []mention
	holders := t.HoldersOf(link)
	for rank, at := range open {
		at.rank = rank
		r := t.RowOf(link.Referenced, at.value)
		if r == nil && holders.Next != nil && link.Names(at.value) {
			r = holders.Named(value.KeyOf(link.Pointing(t.Ctx, nil, at.value)))
		}
		switch {
		case r != nil:
			t.bind(at, r)
		case link.Names(at.value):
			keyed = append(keyed, at)
		default:
			keyless = append(keyless, at)
		}
	}

	for i, filled := range t.findKeys(edge, keyless) {
		switch at := keyless[i]; {
		case filled:
			keyed = append(keyed, at)
			if at.list == nil {
				t.point(at, link.To.Read(t.Ctx, nil, at.value))
			}
		case inserts:
			missing = append(missing, at)
		case !at.from.Outside() || t.InsertTargets:
			// Otherwise it is a relation of a many2many target, which is not followed.
			t.Refuse(fault.ErrUnsavedReference, at.path(), "the %s has no %s and lies outside the boundary, so it is not written; save it first, or pass InsertTargets()", link.Referenced.Name, link.To)
		}
	}
	// Whoever asks to verify a key does not want a row made for it, unless they ask for that too.
	if !inserts || t.VerifyTargets && !t.InsertTargets {
		t.unchecked, keyed = append(t.unchecked, keyed...), nil
	}

	keyed = group.Where(keyed, func(at mention) bool { return t.walks(node, at.value) || !t.isLinked(at) })
	found := t.readTargets(link, keyed)
	for i, at := range keyed {
		if values := found.One(i); values == nil {
			missing = append(missing, at)
		} else if t.walks(node, at.value) {
			t.addTarget(at, node, &stored.Row{Values: values})
		}
	}
	// New targets get their keys in the order of the value.
	slices.SortFunc(missing, func(a, b mention) int { return a.rank - b.rank })
	for _, at := range missing {
		t.addTarget(at, node, nil)
	}
}

// nodeOf returns the node of the rows that are made for the targets of a relation.
func (t *Resolver) nodeOf(edge *model.Edge) *model.Node {
	if !t.Inserts(edge) || t.nodes[edge] != nil {
		return t.nodes[edge]
	}
	node := edge.Target.Alone()
	if t.InsertTargets {
		tree, err := t.Source.TreeOf(edge.Target.Table)
		if err == nil {
			node, err = narrow.Node(tree.Root, edge.Owner.Name+"."+edge.Name, edge.Selects, edge.Omits)
		}
		t.Fail(err)
	}
	if t.nodes == nil {
		t.nodes, t.byName = map[*model.Edge]*model.Node{}, map[name]*graph.Row{}
	}
	t.nodes[edge] = node
	return node
}

// walks reports whether there may be something to write in a stored target or beneath it.
func (t *Resolver) walks(node *model.Node, v reflect.Value) bool {
	return t.InsertTargets && (t.UpdateTargets || slices.Contains(node.Choices, model.Selected) || model.Carries(node.Inside, v) || model.Carries(node.BelongsTo, v))
}

// isLinked reports whether a stored row refers to the target already.
func (t *Resolver) isLinked(at mention) bool {
	link := &at.edge.Link
	key := value.KeyOf(link.Pointing(t.Ctx, nil, at.value))
	if at.list != nil {
		return at.list.StoredLinks().Has(key)
	}
	return at.from.Stored != nil && link.From.KeyOf(at.from.Stored.Values) == key
}
