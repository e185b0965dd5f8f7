package match

import (
	"reflect"
	"slices"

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
func (t *targets) resolve() ([]*Row, error) {
	open := t.elements()
	for _, at := range t.pointers {
		if owner := at.from.Original(); !owner.Dropped && owner.PlacedBy(at.edge.Link.From) == nil {
			open = append(open, at)
		}
	}
	t.pointers, t.lists, t.level = nil, nil, nil
	for _, same := range group.By(open, func(at mention) *model.Edge { return at.edge }) {
		if err := t.resolveEdge(same); err != nil {
			return nil, err
		}
	}
	return t.level, nil
}

// elements returns the mentions in many2many lists, but for those that a join row vouches for.
func (t *targets) elements() (open []mention) {
	for _, lists := range group.By(t.lists, func(l *List) *model.Edge { return l.Edge }) {
		edge := lists[0].Edge
		link, generated := &edge.Link, edge.Link.To.Overlaps(edge.Target.Generated)
		var linked value.Index[struct{}]
		for _, l := range lists {
			for i := 0; (t.inserts(edge) || !generated) && i < len(l.Stored); i++ {
				linked.Put(link.From.KeyOf(l.Stored[i].Values), struct{}{})
			}
		}
		for _, l := range lists {
			for i := 0; !l.Dropped && i < l.Contents.Len(); i++ {
				at := mention{l.Holder, edge, l, i, l.Contents.At(i)}
				if t.History.Undid() {
					t.DropReusedKey(at.row())
				}
				vouched := link.Names(at.value) && (generated && !t.inserts(edge) || linked.Has(link.To.KeyIn(t.Ctx, at.value)))
				if !vouched || t.InsertTargets || t.rowOf(edge.Target.Table, at.value) != nil {
					open = append(open, at)
				}
			}
		}
	}
	return open
}

func (t *targets) resolveEdge(open []mention) error {
	edge := open[0].edge
	link, inserts := &edge.Link, t.inserts(edge)
	node, err := t.nodeOf(edge)
	if err != nil {
		return err
	}
	var keyless, keyed, missing []mention
	for _, at := range open {
		switch r := t.rowOf(link.Referenced, at.value); {
		case r != nil:
			if err := t.bind(at, r); err != nil {
				return err
			}
		case link.Names(at.value):
			keyed = append(keyed, at)
		default:
			keyless = append(keyless, at)
		}
	}

	found, err := t.findKeys(keyless)
	if err != nil {
		return err
	}
	for i, at := range keyless {
		switch {
		case found[i]:
			if keyed = append(keyed, at); at.list == nil {
				err = t.point(at, link.To.Read(t.Ctx, nil, at.value))
			}
		case inserts:
			missing = append(missing, at)
		case !at.from.Outside() || t.InsertTargets:
			// Otherwise it is a relation of a many2many target, which is not followed.
			err = unsaved(at.path(), link)
		}
		if err != nil {
			return err
		}
	}
	// Whoever asks to verify a key does not want a row made for it, unless they ask for that too.
	if !inserts || t.VerifyTargets && !t.InsertTargets {
		t.unchecked, keyed = append(t.unchecked, keyed...), nil
	}

	keyed = group.Where(keyed, func(at mention) bool { return t.walks(node, at.value) || !t.isLinked(at) })
	rows, err := t.readTargets(link, keyed)
	for i := 0; err == nil && i < len(keyed); i++ {
		if rows[i] == nil {
			missing = append(missing, keyed[i])
		} else if t.walks(node, keyed[i].value) {
			err = t.addTarget(keyed[i], node, &stored.Row{Values: rows[i]})
		}
	}
	// New targets get their keys in the order of the value.
	positions := map[model.Address]int{}
	for i := 0; len(missing) > 1 && i < len(open); i++ {
		positions[model.AddressOf(open[len(open)-1-i].value)] = -i
	}
	slices.SortStableFunc(missing, func(a, b mention) int {
		return positions[model.AddressOf(a.value)] - positions[model.AddressOf(b.value)]
	})
	for i := 0; err == nil && i < len(missing); i++ {
		err = t.addTarget(missing[i], node, nil)
	}
	return err
}

// nodeOf returns the node of the rows that are made for the targets of a relation.
func (t *targets) nodeOf(edge *model.Edge) (*model.Node, error) {
	if !t.inserts(edge) || t.nodes[edge] != nil {
		return t.nodes[edge], nil
	}
	node := edge.Target.Alone()
	if t.InsertTargets {
		tree, err := t.source.TreeOf(edge.Target.Table)
		if err == nil {
			node, err = narrow.Node(tree.Root, edge.Owner.Name+"."+edge.Name, edge.Selects, edge.Omits)
		}
		if err != nil {
			return nil, err
		}
	}
	if t.nodes == nil {
		t.nodes, t.byName = map[*model.Edge]*model.Node{}, map[listing]*Row{}
	}
	t.nodes[edge] = node
	return node, nil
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
func (t *targets) addTarget(at mention, node *model.Node, s *stored.Row) error {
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
		return t.bind(at, r)
	}

	r = at.row()
	r.Node, r.Stored, r.Edit().Tree = node, s, t.Tree
	if t.InsertTargets {
		r.rare.Tree, _ = t.source.TreeOf(table) // nodeOf has seen that it has no error
	}
	if t.fileByStruct(r); table.HasKey(r.Value) {
		indexFor(t.byKey, table.Identity).Put(t.keyOf(table.Identity, r), r)
	}
	for _, name := range names {
		t.byName[name] = r
	}
	t.level = append(t.level, r)
	if s != nil && table.Version != nil {
		if r.rare.Version = s.Values[table.Version.Index]; !t.Frozen(r) {
			if err := t.CheckVersion(r, s.Values, true); err != nil {
				return err
			}
		}
	}
	return t.bind(at, r)
}

// bind makes a row of the graph the target of a mention, which may be a copy of it.
func (t *targets) bind(at mention, r *Row) error {
	if r.Top == r && r.Outside() {
		r.rare.mentions++
		if err := t.noteCopy(at, r); err != nil {
			return err
		}
	}
	switch link := &at.edge.Link; {
	case r.Pending() && at.list != nil:
		at.list.links.targets[at.index] = r
	case r.Pending():
		at.from.Original().need(link, r)
		t.Compare(at.from.Original())
	case !link.Names(at.value):
		if at.list == nil {
			return t.point(at, t.KeyFor(nil, link, r))
		}
		return t.Set(at.row(), link.To, link.To.Convert(t.KeyFor(nil, link, r))...)
	}
	return nil
}

// noteCopy files a further struct of a target, whose relations count too.
func (t *targets) noteCopy(at mention, r *Row) error {
	address := model.AddressOf(at.value)
	if filed, ok := indexFor(t.byAddress, r.Node.Table).Get(addressKey(at.value)); ok && filed.Original() == r || address == model.AddressOf(r.Value) {
		return nil
	}
	other := at.row()
	other.Node, other.Stored, other.Edit().original = r.Node, r.Stored, r
	t.fileByStruct(other)
	bare := func(v reflect.Value) bool { return r.Node.HoldsOnly(r.Node.Key.With(at.edge.Link.To...), v) }
	if !r.filed && (r.Stored == nil || bare(r.Value)) && r.Node.Columns.CountSet(other.Value) > r.Node.Columns.CountSet(r.Value) {
		// The fuller copy is the one to write: the other may be a bare key.
		other.Value, r.Value = r.Value, other.Value
	}
	if r.rare.Copies = append(r.rare.Copies, other); t.InsertTargets {
		t.level = append(t.level, other)
	}
	if r.Stored == nil || t.Frozen(r) || bare(other.Value) {
		return nil
	}
	own := t.comparableColumns(r.Node.Table)
	edits := t.Changed(own, r.Stored.Values, other.Value)
	if differing := t.Changed(edits, r.Node.Values(t.Ctx, r.Value), other.Value); t.Changed(differing, r.Stored.Values, r.Value) != nil {
		return disagreement(other, r, differing)
	}
	return t.takeEdits(r, other, edits)
}

// point has a belongs-to follow a key that its target has been found to have.
func (t *targets) point(at mention, key []value.Value) error {
	at.from = at.from.Original()
	_, err := t.follow(at, key)
	t.Compare(at.from)
	return err
}
