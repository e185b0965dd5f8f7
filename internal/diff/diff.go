// Package diff turns matched rows into operations: an insert for each new row, an update for
// each that differs, and an orphan for each stored row that its list leaves out. It does no
// I/O, and knows nothing of SQL, of order or of hooks.
package diff

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Differ follows one graph. A hook may change the graph at any time, so a row keeps its
// operation from one Set to the next.
type Differ struct {
	graph *graph.Graph
	forms map[formKey]*change.Form

	// Both are by graph.Row.ID. A row is touched if something at or beneath it changes.
	ops     []*change.Op
	touched []bool

	trees      []*model.Tree
	references []model.Reference
	// rekeyed lists the rows that change a value which others refer to.
	rekeyed []*graph.Row
	// adopted holds the operations for Graph.Adopted, and judged counts the lists that Orphans has seen.
	adopted []*change.Op
	judged  int
}

// New returns a Differ.
func New(g *graph.Graph) *Differ {
	return &Differ{graph: g, forms: map[formKey]*change.Form{}, trees: []*model.Tree{g.Tree}, references: slices.Clip(g.Tree.References)}
}

// Touched reports whether anything changes at or beneath a row.
func (d *Differ) Touched(r *graph.Row) bool { return int(r.ID) < len(d.touched) && d.touched[r.ID] }

func (d *Differ) touch(r *graph.Row) {
	d.touched = grown(d.touched, len(d.graph.Rows))
	if r == nil || r.Dropped || d.touched[r.ID] {
		return
	}
	d.touched[r.ID] = true
	for _, l := range r.Places {
		d.touch(l.Owner)
	}
	for _, l := range r.Info().Sharers {
		d.touch(l.Owner)
	}
}

func grown[T any](items []T, n int) []T { return append(items, make([]T, n-len(items))...) }

// Set returns the operations on rows of the graph that are yet to be written, after removals.
func (d *Differ) Set(removals []*change.Op) (change.Set, error) {
	// A new row's values bear on the order only if another row may give one of them up.
	g, changed, contested := d.graph, 0, len(removals) > 0
	d.rekeyed = nil
	for _, r := range g.Rows {
		if tree := r.Info().Tree; tree != nil && !slices.Contains(d.trees, tree) {
			d.trees, d.references = append(d.trees, tree), append(d.references, tree.References...)
		}
		if !r.Dropped && !r.Written && (r.Stored == nil || len(r.Changed) > 0) {
			d.touch(r)
			d.touch(r.Info().MovedFrom)
			changed++
			contested = contested || r.Stored != nil
		}
		if len(r.Changed) > 0 && slices.ContainsFunc(d.references, func(ref model.Reference) bool { return r.Changed.Overlaps(ref.To) }) {
			d.rekeyed = append(d.rekeyed, r)
		}
	}

	d.ops = grown(d.ops, len(g.Rows))
	ops, room := slices.Grow(slices.Clip(removals), changed), make([]change.Op, changed)
	var previous *graph.Row
	for _, r := range g.Rows {
		if !d.writes(r) {
			continue
		}
		if d.ops[r.ID] == nil {
			if len(room) == 0 {
				room = make([]change.Op, len(g.Roots)+1)
			}
			d.ops[r.ID], room = &room[0], room[1:]
		}
		op := d.ops[r.ID]
		op.Origin, op.Struct = r, r.Value
		if r.Stored != nil {
			d.update(op, r)
		} else {
			d.insert(op, r, previous, contested)
			previous = r
		}
		ops = append(ops, op)
	}
	d.addNeeds(ops[len(removals):])
	adopted, err := d.raiseAdopted()
	return change.Set{Ops: append(ops, adopted...), References: d.references, Storage: g.Storage}, err
}

func (d *Differ) writes(r *graph.Row) bool {
	if op := d.ops[r.ID]; r.Dropped || r.Written || r.Stored == nil || op != nil && op.State != nil && op.Vacated != nil {
		return !r.Dropped && !r.Written
	}
	// A change anywhere in an aggregate raises the version of its root.
	return len(r.Changed) > 0 || r.Top == r && r.Node.Version != nil && d.Touched(r)
}

func (d *Differ) addNeeds(ops []*change.Op) {
	var room []change.Need
	for i, op := range ops {
		r, start := op.Origin.(*graph.Row), len(room)
		for need := range r.Needs() {
			if len(room) == cap(room) {
				room, start = append(make([]change.Need, 0, len(ops)-i+len(room)-start+1), room[start:]...), 0
			}
			parent := r.PlacedBy(need.Ref.From)
			known := need.Ref.Names(need.On.Value) && !overtakes(r, need.On)
			room = append(room, change.Need{Ref: need.Ref, On: d.ops[need.On.ID], Parent: parent != nil, Known: known})
		}
		op.Needs = slices.Clip(room[start:])
	}
}

// overtakes reports whether r would be inserted before on if they shared a batch, in which the rows
// that bring their key go first.
func overtakes(r, on *graph.Row) bool {
	t := r.Node.Table
	return t == on.Node.Table && r.Pending() && on.Pending() && t.Key.Overlaps(t.Generated) && t.HasKey(r.Value) && !t.HasKey(on.Value)
}

// formKey is what decides a Form.
type formKey struct {
	kind  change.Kind
	table *model.Table

	// Of an Insert:
	node    *model.Node
	edge    *model.Edge
	depth   int32
	natural *model.Column

	// Of an Update:
	identity *model.Identity
	// parent guards a row from a snapshot: another writer may have moved it to an aggregate
	// that this call has no right to change.
	parent *model.Reference
	// unversioned stands for a version of 0, which may be stored as NULL.
	versioned, unversioned, unscoped, assigned bool
	// alone is set for a row whose hook added conditions.
	alone *graph.Row
}

func (d *Differ) form(key formKey, fill func(*change.Form)) *change.Form {
	form := d.forms[key]
	if form == nil {
		form = &change.Form{Kind: key.kind, Table: key.table, Unscoped: key.unscoped}
		for i := range d.references {
			if d.references[i].Referenced == key.table {
				form.Referenced = form.Referenced.With(d.references[i].To...)
			}
		}
		fill(form)
		d.forms[key] = form
	}
	return form
}

func (d *Differ) insert(op *change.Op, r, previous *graph.Row, contested bool) {
	t := r.Node.Table
	sibling := previous != nil && previous.In == r.In && previous.Node == r.Node
	op.Follows = sibling && t.Key.Overlaps(t.Generated)
	if sibling && r.Top != r && r.Node.Choices == nil {
		op.Form = d.ops[previous.ID].Form
	} else {
		key, natural := formKey{kind: change.Insert, table: t, node: r.Node, depth: r.Depth}, d.sharedKey(r)
		if r.In != nil {
			key.edge = r.In.Edge
		}
		if natural != nil {
			key.natural = natural[0]
		}
		op.Form = d.form(key, func(form *change.Form) {
			form.Writes, form.Natural = t.Columns.Where(r.Inserts), natural
			if r.Identity() != nil {
				form.Key = r.Identity().Columns
			}
			if natural != nil {
				form.Referenced = form.Referenced.With(r.In.Edge.Link.To...)
			}
		})
	}
	if len(t.Indexes) == 0 || !contested {
		return
	}
	op.State = &change.State{After: d.graph.ValuesAfter(r)}
	for _, c := range t.Stamped {
		if r.TakesDefault(c) {
			op.After[c.Index] = value.Of(c.DefaultValueInterface)
		}
	}
}

// sharedKey returns the columns by which callers who insert the same target at once find one row.
func (d *Differ) sharedKey(r *graph.Row) model.Columns {
	if !r.IsTarget() {
		return nil
	}
	t := r.Node.Table
	keyed := t.HasKey(r.Value)
	switch given := r.KeyGiven || keyed && !r.Hooked; {
	case !given && t.Natural.CountSet(r.Value) > 0:
		return t.Natural
	case keyed && (!given || d.graph.InsertTargets):
		return t.Key
	default:
		return nil
	}
}

func (d *Differ) update(op *change.Op, r *graph.Row) {
	t, info := r.Node.Table, r.Info()
	key := formKey{kind: change.Update, table: t, identity: r.Identity(), unscoped: d.graph.Unscoped || !t.Live(r.Stored.Values), assigned: r.Assignment() != nil}
	if info.Where != nil {
		key.alone = r
	}
	// A root needs no guard, being locked.
	if !r.IsRoot() && t.Version != nil {
		key.versioned, key.unversioned = info.Version.Int() != 0, info.Version.Int() == 0
	}
	if !r.IsRoot() && r.Remembered && len(r.Places) > 0 {
		if l := r.Places[0]; l.SetsKey() && !value.NamesNoRow(l.Edge.Parent.From.Pick(nil, r.Stored.Values)) && !d.followsParent(r, l.Edge) {
			key.parent = &l.Edge.Parent
		}
	}
	op.Form = d.form(key, func(form *change.Form) {
		form.Key, form.Where = key.identity.Columns, info.Where
		if len(t.Indexes) > 0 {
			form.Pointers = group.Map(d.graph.WholeNode(r).BelongsTo, func(e *model.Edge) model.Reference { return e.Link })
		}
		form.Guards = t.Columns.Where(func(c *model.Column) bool {
			return key.parent != nil && key.parent.Sets(c) && !form.Key.Has(c) || key.versioned && c == t.Version
		})
		if key.unversioned {
			form.Where = append(slices.Clip(form.Where), store.Unversioned(t.Version))
		}
	})

	if op.State == nil || op.Vacated == nil {
		op.State = &change.State{Before: r.Stored.Values, Held: r.Stored.Values}
		if key.versioned && op.Held[t.Version.Index] != info.Version {
			op.Held = slices.Clone(op.Held)
			op.Held[t.Version.Index] = info.Version
		}
	}
	op.Columns = r.Changed
	if len(t.Indexes) > 0 {
		op.After = d.graph.ValuesAfter(r)
	}
}

// followsParent reports whether the database will carry a change of its stored parent's key into a
// row, whose foreign key then guards nothing.
func (d *Differ) followsParent(r *graph.Row, edge *model.Edge) bool {
	return edge.FollowsKey && slices.ContainsFunc(d.rekeyed, func(parent *graph.Row) bool {
		return parent.Changed.Overlaps(edge.Parent.To) && value.KeyOf(edge.Parent.PointingAt(parent.Stored.Values)) == edge.Parent.From.KeyOf(r.Stored.Values)
	})
}

// raiseAdopted returns the updates that raise the versions of the aggregates which lose rows.
func (d *Differ) raiseAdopted() (pending []*change.Op, err error) {
	t := d.graph.Tree.Root.Table
	for _, before := range d.graph.Adopted[len(d.adopted):] {
		after := slices.Clone(before)
		after[t.Version.Index] = value.OfInt(before[t.Version.Index].Int() + 1)
		op := &change.Op{Origin: change.Place(t.Name), State: &change.State{Before: before, Held: before, After: after, Columns: model.Columns{t.Version}, Root: t.Key.Pick(nil, before)}}
		op.Form = d.form(formKey{kind: change.Update, table: t, unscoped: true}, func(form *change.Form) {
			form.Key, form.Set = t.Key, map[string]any{t.Version.DBName: store.Increment(t.Version)}
		})
		if op.Struct, err = t.Struct(d.graph.Ctx, after); err != nil {
			return nil, err
		}
		d.adopted = append(d.adopted, op)
	}
	return slices.DeleteFunc(slices.Clone(d.adopted), func(op *change.Op) bool { return op.Done }), nil
}

// Assumed returns updates, not to be written, for the tracked rows that gain children and have
// no update of their own to show that they are still where the snapshot saw them.
func (d *Differ) Assumed() (ops []*change.Op) {
	arrives := func(member *graph.Row) bool { return member.Stored == nil || member.Moved }
	for _, r := range d.graph.Rows {
		if !r.Remembered || !d.Touched(r) || r.IsRoot() || r.Dropped || len(r.Changed) > 0 {
			continue
		}
		for l := range r.Lists() {
			if slices.ContainsFunc(l.Members, arrives) {
				ops = append(ops, &change.Op{Origin: r})
				d.update(ops[len(ops)-1], r)
				break
			}
		}
	}
	return ops
}
