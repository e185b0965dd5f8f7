package collect

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Deletion is the delete of a call's own roots.
type Deletion struct {
	removal *removal
	root    *step
	// versioned holds the loaded children that have a version.
	versioned []versionedChild
	// other is for the tables whose rows go in the other way than the roots, or nil.
	other *Deletion
}

// NewDeletion begins the delete of rows of node. The roots' table decides whether it is soft,
// unless byTable leaves that to each table.
func NewDeletion(c *call.Call, node *model.Node, byTable bool) *Deletion {
	failure := &fault.First{}
	begin := func(soft bool) *Deletion {
		root := &step{node: node, place: node.Name, identity: node.Key, action: model.Cascade}
		return &Deletion{removal: &removal{Call: c, First: failure, tree: c.Tree, soft: soft}, root: root}
	}
	d := begin(node.Soft != nil && !c.Unscoped())
	if byTable && !c.Unscoped() {
		d.other = begin(!d.removal.soft)
		d.removal.half, d.other.removal.half = true, true
	}
	return d
}

// Alone reports whether nothing depends on the roots.
func (d *Deletion) Alone() bool { return len(d.removal.dependencies(d.root.node)) == 0 }

// Columns returns what Collect needs of each root.
func (d *Deletion) Columns() model.Columns {
	return d.removal.keyedColumns(d.root, d.removal.dependencies(d.root.node)).With(d.root.node.SoftColumns()...)
}

// Collect returns the Plan for the locked roots, given the caller's structs of some. Its first
// operation from the top is theirs, and has them as structs if load is set.
func (d *Deletion) Collect(rows [][]value.Value, given *value.Index[reflect.Value], load bool) (plan Plan, err error) {
	r, root, key := d.removal, d.root, d.root.identity
	root.known, root.Filter, root.Locked, root.given, root.loads = rows, change.Filter{Columns: key}, true, given, load
	r.level, r.loaded = []*step{root}, map[*model.Edge]*loadedChildren{}
	seen := map[model.Address]bool{}
	for _, row := range rows {
		root.Keys.Add(key.Pick(nil, row)...)
		if v, ok := given.Get(key.KeyOf(row)); ok {
			d.noteLoaded(root.node, root.place, v, seen)
			if v.CanAddr() {
				root.Shown = append(root.Shown, v)
			}
		}
	}
	d.checkVersions()
	r.collect()
	r.addTo(&plan)
	if d.other == nil {
		return plan, r.Err()
	}
	other, err := d.other.Collect(rows, given, false)
	plan.TopDown = append(plan.TopDown, other.TopDown...)
	// Marks come first, while the rows that they are found through are still there.
	if r.soft {
		plan.Ops = append(plan.Ops, other.Ops...)
	} else {
		plan.Ops = append(other.Ops, plan.Ops...)
	}
	return plan, err
}

// loadedChildren is the children of a relation that the caller's value holds, and that stay.
type loadedChildren struct {
	structs []reflect.Value
	keys    value.Index[struct{}]
}

type versionedChild struct {
	table *model.Table
	place string
	row   reflect.Value
}

// noteLoaded looks through a struct that is being deleted.
func (d *Deletion) noteLoaded(node *model.Node, place string, row reflect.Value, seen map[model.Address]bool) {
	r, ctx := d.removal, d.removal.Context()
	for _, edge := range node.Inside {
		parent, t := &edge.Parent, edge.Child.Table
		for child := range edge.Children(row) {
			switch address := model.AddressOf(child); edge.OnDelete {
			case model.Cascade:
				if t.Version != nil && !t.Version.IsZero(child) && t.HasKey(child) && r.writes(t) {
					d.versioned = append(d.versioned, versionedChild{t, place + "." + edge.Name, child})
				}
				if r.soft && !r.half && t.Soft != nil && r.DropIn() && t.HasKey(child) {
					// A program written for GORM takes its structs for what is stored.
					r.shown.Of(t).Put(t.Key.KeyIn(ctx, child), child)
				}
				if len(edge.Child.Inside) > 0 && !seen[address] {
					seen[address] = true
					d.noteLoaded(edge.Child, place+"."+edge.Name, child, seen)
				}
			case model.SetNull, model.ClientSetNull, model.SetDefault:
				if key := parent.From.Read(ctx, nil, child); !value.AllZero(key) && value.FoldedKeyOf(key) != value.FoldedKeyOf(parent.Pointing(ctx, nil, row)) {
					continue
				}
				if r.loaded[edge] == nil {
					r.loaded[edge] = &loadedChildren{}
				}
				r.loaded[edge].structs = append(r.loaded[edge].structs, child)
				r.loaded[edge].keys.Put(edge.Identity.Columns.KeyIn(ctx, child), struct{}{})
			}
		}
	}
}

// checkVersions refuses to delete a loaded child that has been changed since.
func (d *Deletion) checkVersions() {
	ctx := d.removal.Context()
	for _, same := range group.By(d.versioned, func(child versionedChild) string { return child.place }) {
		t := same[0].table
		d.removal.requireVersions(t, same[0].place, t.Key, group.Map(same, func(child versionedChild) []value.Value { return t.Values(ctx, child.row) }))
	}
}

// requireVersions refuses the rows that are stored, with the same values in some columns, under
// a later version than they show.
func (r *removal) requireVersions(t *model.Table, place string, by model.Columns, rows [][]value.Value) {
	keys := store.KeysOf(rows, func(row []value.Value) []value.Value { return by.Pick(nil, row) })
	found := r.find(place, store.Query{Table: t, Filter: store.Filter{Columns: by, Keys: keys}, Fetch: model.Columns{t.Version}})
	for i, row := range rows {
		if now, at := found.One(i), t.Version.Index; now != nil && now[at].Int() > row[at].Int() {
			r.Fail(fault.Stale(place+t.ShowIn(t.Key, row), row[at], now[at]))
		}
	}
}
