package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// targets resolves what belongs-to and many2many relations point at: a row of the value, a
// stored row, or one to insert.
type targets struct {
	*Matcher
	// pointers and lists are yet to be resolved.
	pointers []mention
	lists    []*List
	// unchecked lists the links that are new, and to targets which nothing has shown to be stored.
	unchecked []mention
	nodes     map[*model.Edge]*model.Node
	// byName finds a new target by the key that is referred to, or by its natural key.
	byName map[listing]*Row
	// level holds the rows that have yet to be walked.
	level []*Row
}

// mention is one struct in a belongs-to or a many2many relation.
type mention struct {
	from  *Row
	edge  *model.Edge
	list  *List // of a many2many
	index int
	value reflect.Value
	rank  int // among those of its relation
}

// row returns the target as a row that is in no graph yet.
func (at mention) row() *Row {
	r := &Row{Node: at.edge.Target, Value: at.value, In: at.list, Index: int32(at.index), Depth: at.from.Depth + 1}
	if r.Top = r; r.In == nil {
		r.In = &List{Owner: at.from.Original(), Holder: at.from, Edge: at.edge}
	}
	return r
}

func (at mention) path() string { return at.row().Path() }

// inserts reports whether a target that has no row is given one.
func (t *targets) inserts(edge *model.Edge) bool {
	return !edge.LinkOnly && (t.InsertTargets || edge.Kind == model.ManyToMany && !t.Compares())
}

// resolve leaves every mention with a key or with a row, and returns the rows that it adds.
func (t *targets) resolve() []*Row {
	open := t.elements()
	for _, at := range t.pointers {
		if owner := at.from.Original(); !owner.Dropped && owner.PlacedBy(at.edge.Link.From) == nil {
			open = append(open, at)
		}
	}
	t.pointers, t.lists, t.level = nil, nil, nil
	for _, same := range group.By(open, func(at mention) *model.Edge { return at.edge }) {
		t.resolveEdge(same)
	}
	return t.level
}

// elements returns the mentions in many2many lists, but for those that a join row vouches for.
func (t *targets) elements() (open []mention) {
	for _, lists := range group.By(t.lists, func(l *List) *model.Edge { return l.Edge }) {
		edge := lists[0].Edge
		// A generated key comes from a row.
		link, trusted := &edge.Link, edge.Link.To.Overlaps(edge.Target.Generated) && !t.inserts(edge)
		var linked value.Index[struct{}]
		if !trusted {
			for _, l := range lists {
				for _, s := range l.Stored {
					linked.Put(link.From.KeyOf(s.Values), struct{}{})
				}
			}
		}
		for _, l := range group.Where(lists, func(l *List) bool { return !l.Dropped }) {
			for i := range l.Contents.Len() {
				at := mention{from: l.Holder, edge: edge, list: l, index: i, value: l.Contents.At(i)}
				if t.History.Undid() {
					t.DropReusedKey(at.row())
				}
				vouched := link.Names(at.value) && (trusted || linked.Has(link.To.KeyIn(t.Ctx, at.value)))
				if !vouched || t.InsertTargets || t.rowOf(edge.Target.Table, at.value) != nil {
					open = append(open, at)
				}
			}
		}
	}
	return open
}

func (t *targets) resolveEdge(open []mention) {
	edge := open[0].edge
	link, inserts, node := &edge.Link, t.inserts(edge), t.nodeOf(edge)
	if t.Failed() {
		return
	}
	var keyless, keyed, missing []mention
	for rank, at := range open {
		at.rank = rank
		switch r := t.rowOf(link.Referenced, at.value); {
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
func (t *targets) nodeOf(edge *model.Edge) *model.Node {
	if !t.inserts(edge) || t.nodes[edge] != nil {
		return t.nodes[edge]
	}
	node := edge.Target.Alone()
	if t.InsertTargets {
		tree, err := t.source.TreeOf(edge.Target.Table)
		if err == nil {
			node, err = narrow.Node(tree.Root, edge.Owner.Name+"."+edge.Name, edge.Selects, edge.Omits)
		}
		t.Fail(err)
	}
	if t.nodes == nil {
		t.nodes, t.byName = map[*model.Edge]*model.Node{}, map[listing]*Row{}
	}
	t.nodes[edge] = node
	return node
}

// walks reports whether there may be something to write in a stored target or beneath it.
func (t *targets) walks(node *model.Node, v reflect.Value) bool {
	return t.InsertTargets && (t.UpdateTargets || slices.Contains(node.Choices, model.Selected) || model.Carries(node.Inside, v) || model.Carries(node.BelongsTo, v))
}

// isLinked reports whether a stored row refers to the target already.
func (t *targets) isLinked(at mention) bool {
	link := &at.edge.Link
	key := value.KeyOf(link.Pointing(t.Ctx, nil, at.value))
	if at.list != nil {
		return at.list.storedLinks().Has(key)
	}
	return at.from.Stored != nil && link.From.KeyOf(at.from.Stored.Values) == key
}

// addTarget makes a row of a target, unless the same round has made one.
func (t *targets) addTarget(at mention, node *model.Node, s *stored.Row) {
	table, link := node.Table, &at.edge.Link
	var names []listing
	if link.Names(at.value) {
		names = append(names, listing{link.To[0], link.To.KeyIn(t.Ctx, at.value)})
	}
	if table.Natural.CountSet(at.value) > 0 {
		names = append(names, listing{table.Natural[0], t.NaturalKey(table, table.Natural, at.value)})
	}
	r := t.rowOf(table, at.value)
	if r == nil && len(names) > 0 && t.byName[names[0]] != nil && !t.byName[names[0]].Dropped {
		r = t.byName[names[0]]
	}
	if r != nil {
		t.bind(at, r)
		return
	}

	r = at.row()
	r.Node, r.Stored, r.Edit().Tree = node, s, t.Tree
	if t.InsertTargets {
		r.rare.Tree, _ = t.source.TreeOf(table) // nodeOf has seen that it has no error
	}
	t.fileByStruct(r)
	if table.HasKey(r.Value) {
		t.byKey.Of(table.Identity).Put(t.keyOf(table.Identity, r), r)
	}
	for _, name := range names {
		t.byName[name] = r
	}
	t.level = append(t.level, r)
	if s != nil && table.Version != nil {
		r.rare.Version = s.Values[table.Version.Index]
		if !t.Frozen(r) {
			t.CheckVersion(r, s.Values, true)
		}
	}
	t.bind(at, r)
}

// bind makes a row of the graph the target of a mention, which may be a copy of it.
func (t *targets) bind(at mention, r *Row) {
	if r.IsTarget() {
		r.rare.mentions++
		t.noteCopy(at, r)
	}
	switch link := &at.edge.Link; {
	case r.Pending() && at.list != nil:
		at.list.links.targets[at.index] = r
	case r.Pending():
		at.from.Original().need(link, r)
		t.Compare(at.from.Original())
	case link.Names(at.value):
	case at.list == nil:
		t.point(at, t.KeyFor(nil, link, r))
	default:
		t.Set(at.row(), link.To, link.To.Convert(t.KeyFor(nil, link, r))...)
	}
}

// noteCopy files a further struct of a target, whose relations count too.
func (t *targets) noteCopy(at mention, r *Row) {
	address := model.AddressOf(at.value)
	if filed, ok := t.byAddress.Get(r.Node.Table, addressKey(at.value)); ok && filed.Original() == r || address == model.AddressOf(r.Value) {
		return
	}
	other := at.row()
	other.Node, other.Stored, other.Edit().original = r.Node, r.Stored, r
	t.fileByStruct(other)
	bare := func(v reflect.Value) bool { return r.Node.HoldsOnly(r.Node.Key.With(at.edge.Link.To...), v) }
	if !r.filed && (r.Stored == nil || bare(r.Value)) && r.Node.Columns.CountSet(other.Value) > r.Node.Columns.CountSet(r.Value) {
		// The fuller copy is the one to write: the other may be a bare key.
		other.Value, r.Value = r.Value, other.Value
	}
	r.rare.Copies = append(r.rare.Copies, other)
	if t.InsertTargets {
		t.level = append(t.level, other)
	}
	if r.Stored == nil || t.Frozen(r) || bare(other.Value) {
		return
	}
	own := t.comparableColumns(r.Node.Table)
	edits := t.Changed(own, r.Stored.Values, other.Value)
	if differing := t.Changed(edits, r.Node.Values(t.Ctx, r.Value), other.Value); t.Changed(differing, r.Stored.Values, r.Value) != nil {
		t.Fail(disagreement(other, r, differing))
	}
	t.takeEdits(r, other, edits)
}

// point has a belongs-to follow a key that its target has been found to have.
func (t *targets) point(at mention, key []value.Value) {
	at.from = at.from.Original()
	t.follow(at, key)
	t.Compare(at.from)
}
