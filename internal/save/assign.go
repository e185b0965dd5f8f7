package save

import (
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Assignment is an update whose roots are found by the call's conditions and all
// get the same values: Update, Updates(map), or Updates(struct) on another model.
type Assignment struct {
	// Node has only the relations that Source speaks of.
	Node *model.Node
	// Set is the assignments as GORM made them. Automatic lists those that the
	// caller did not ask for, which are no change by themselves.
	Set       clause.Set
	Automatic model.Columns
	// Source is an addressable struct that holds the relations. If Whole, it is the
	// caller's, and Set was made from it.
	Source reflect.Value
	Whole  bool
	// Shared says that the models are given the relations too, as GORM does for a map.
	Shared bool
	// Cleared names the relations that a map sets to nil.
	Cleared []string
	// Models are the structs given to Model that have a key.
	Models  []reflect.Value
	NonZero bool
}

// assigning is an Assignment in progress. Each root gets a struct of the plugin's
// own, made from its stored row, and from there on it is a save like any other.
type assigning struct {
	// set holds the arguments as the caller gave them: a field's type must not
	// change a NULL or an expression on the way.
	set map[string]any
	// differs says, for each root, which of the columns in set change.
	differs map[*row]model.Columns
	// foreign says that set has columns which the model lacks.
	foreign bool
	// given lists the model's columns in the assignment, changed or not.
	given   model.Columns
	source  reflect.Value
	shared  bool
	cleared []string
	models  map[*row]reflect.Value
}

// Assign locks the roots and plans the Assignment. The roots' hooks are GORM's.
func Assign(c *call.Call, a Assignment) (*Plan, error) {
	t := a.Node.Table
	p := newPlan(c, Request{Verb: Update, Node: a.Node, NonZero: a.NonZero})
	p.assigning = &assigning{source: a.Source, cleared: a.Cleared, shared: a.Shared, set: map[string]any{}, differs: map[*row]model.Columns{}, models: map[*row]reflect.Value{}}
	if len(t.Key) == 0 {
		return nil, fault.NoPrimaryKey(t.Name)
	}
	rows, err := p.Rows(store.Query{Table: t, Order: t.Key, Guarded: true, Unscoped: p.Unscoped(), Lock: p.Lock(p.Dialect.SaveLock)})
	if err != nil {
		return nil, fault.During("locking", t.Name, err)
	}
	var models value.Index[reflect.Value]
	for _, m := range a.Models {
		models.Put(value.FoldedKeyOf(t.Key.Read(p.Context(), nil, m)), m)
	}
	for i := range rows.Len() {
		if p.claimant(t.Identity, t.Key.KeyOf(rows.At(i))) != nil {
			continue
		}
		own, _ := models.Get(value.FoldedKeyOf(t.Key.Pick(nil, rows.At(i))))
		if err := p.addAssigned(a, rows.At(i), own); err != nil {
			return nil, err
		}
	}
	p.Listed = len(p.roots) > 1
	if p.Listed && Carries(a.Node.Inside, a.Source) {
		return nil, fault.At(fault.ErrInvalidValue, t.Name, "the conditions match %d rows, and the children in the value can belong to only one; name one row, or Omit the relations", len(p.roots))
	}
	return p, p.trackAssigned()
}

// Carries reports whether a struct has loaded any of the relations.
func Carries(edges []*model.Edge, owner reflect.Value) bool {
	return slices.ContainsFunc(edges, func(edge *model.Edge) bool {
		_, loaded := edge.Contents(owner)
		return loaded
	})
}

func (p *Plan) addAssigned(a Assignment, values []value.Value, own reflect.Value) error {
	t, ctx := p.Node.Table, p.Context()
	v, err := t.Struct(ctx, values)
	if err != nil {
		return fault.During("reading", t.Name, err)
	}
	r := &row{node: p.Node, value: v, stored: &stored.Row{Values: values}, index: int32(len(p.roots)), root: true, kept: true, hooked: true}
	p.roots = append(p.roots, r)
	p.claimsOf(t.Identity).Put(t.Key.KeyOf(values), r)
	if own.IsValid() {
		p.assigning.models[r] = own
		if t.Version != nil {
			t.Version.Copy(v, p.Original(own))
		}
	}
	for _, edge := range slices.Concat(p.Node.Inside, p.Node.BelongsTo) {
		edge.Copy(v, a.Source)
	}
	for _, assignment := range a.Set {
		if err := p.assign(r, assignment, a.Automatic); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) assign(r *row, assignment clause.Assignment, automatic model.Columns) error {
	a, ctx := p.assigning, p.Context()
	c, arg := r.node.Column(assignment.Column.Name), assignment.Value
	if c == nil {
		a.set[assignment.Column.Name], a.foreign = arg, true
		return nil
	}
	was, computed := r.stored.Values[c.Index], isSQL(arg)
	switch {
	case automatic.Has(c) || c.Managed:
		return nil
	case c == r.node.Version && !computed:
		// The caller says which version the change was made to.
		return p.setOne(r, c, c.Convert(value.Of(arg)))
	}
	if !computed {
		a.given = a.given.With(c)
		c.Reach(r.value).SetZero()
		given := value.Of(arg)
		// What the field cannot take is still for the database to judge.
		fits := c.Set(ctx, r.value, arg) == nil
		if p.Comparer().Same(c, was, given) || fits && !given.IsNull() && !was.IsNull() && p.Comparer().Holds(c, was, c.Read(ctx, r.value), r.value) {
			return nil
		}
	}
	if c.PrimaryKey && Carries(r.node.Inside, r.value) {
		return fault.At(fault.ErrInvalidValue, p.place(r), "the value has another %s than the row that is updated; leave it zero", c.Name)
	}
	a.set[c.DBName], a.differs[r] = arg, append(a.differs[r], c)
	return nil
}

func isSQL(arg any) bool {
	switch arg.(type) {
	case clause.Expression, []any, *gorm.DB:
		return true
	default:
		return false
	}
}

// trackAssigned checks versions, and lets the children be compared with the
// snapshot of the model, if it has one.
func (p *Plan) trackAssigned() error {
	var tracked []*row
	for _, r := range p.roots {
		if own, ok := p.assigning.models[r]; ok && p.Tracker != nil && own.CanAddr() {
			if s, _ := p.Tracker.Find(p.Context(), p.Tree.Root, p.RootTable(), own); s != nil {
				r.edit().snapshot = s
				tracked = append(tracked, r)
			}
		}
	}
	if err := p.settlePending(tracked); err != nil {
		return err
	}
	for _, r := range p.roots {
		if err := p.checkVersion(r, r.stored.Values, true); err != nil {
			return err
		}
		if baseline := r.info().baseline; baseline != nil {
			r.stored, r.tracked = &stored.Row{Values: r.stored.Values, Held: baseline.Root.Held}, true
			p.known.addSnapshot(r)
		}
	}
	return nil
}

// assignedChanges returns the columns that change in a root of an Assignment.
func (p *Plan) assignedChanges(r *row) model.Columns {
	changed := p.assigning.differs[r]
	for _, edge := range r.node.BelongsTo {
		changed = changed.With(p.Comparer().Changed(edge.Link.From, r.stored.Values, r.value)...)
	}
	if p.assigning.foreign {
		// The row is written, though no column that the model has may change.
		changed = changed.With(r.node.Key...)
	}
	return changed
}

func (p *Plan) sendAssigned(rows []*row, edits store.Edits) error {
	t := edits.Table
	a := store.Assignment{Table: t, Filter: store.Filter{Columns: edits.Key}, Set: map[string]any{}, Unscoped: edits.Unscoped, Rows: structsOf(rows)}
	for i, r := range rows {
		a.Keys.Add(edits.Rows[i].Match...)
		for _, c := range r.changed {
			if _, done := a.Set[c.DBName]; !done && !c.PrimaryKey {
				a.Set[c.DBName] = c.Arg(p.Context(), r.value)
			}
		}
	}
	for name, arg := range p.assigning.set {
		if c := t.Column(name); c == nil || isSQL(arg) || !p.filledFromTarget(rows[0], c, arg) {
			a.Set[name] = arg
		}
	}
	if t.Version != nil {
		a.Set[t.Version.DBName] = store.Increment(t.Version)
	}
	_, err := p.Assign(a)
	if err == nil {
		err = p.Refresh(t, a.Rows, t.Managed())
	}
	return fault.During("updating", p.placeOfAll(rows), err)
}

// filledFromTarget reports whether a belongs-to target has overruled arg.
func (p *Plan) filledFromTarget(r *row, c *model.Column, arg any) bool {
	return slices.ContainsFunc(r.node.BelongsTo, func(e *model.Edge) bool {
		return e.Link.From.Has(c) && Carries([]*model.Edge{e}, r.value)
	}) && value.Of(arg) != c.Read(p.Context(), r.value)
}

// describe shows in a report the assignments that no struct can hold.
func (a *assigning) describe(change *call.Change) {
	for name, arg := range a.set {
		if _, known := change.After[name]; isSQL(arg) || arg == nil && known || !known && a.foreign {
			change.After[name] = arg
		}
	}
}

// showAssigned gives the caller's structs what the call has set in its own.
func (p *Plan) showAssigned() {
	if p.assigning == nil {
		return
	}
	t := p.Node.Table
	for _, r := range p.roots {
		own, columns := p.assigning.models[r], t.Touched.With(t.Managed()...)
		if t.Version != nil {
			columns = columns.With(t.Version)
		}
		for _, edge := range slices.Concat(p.Node.Inside, p.Node.BelongsTo) {
			if _, loaded := edge.Contents(r.value); !loaded {
				continue
			}
			edge.Copy(p.assigning.source, r.value)
			if own.CanAddr() && p.assigning.shared {
				edge.Copy(own, r.value)
			}
			if edge.Kind == model.BelongsTo {
				columns = columns.With(edge.Link.From...)
			}
		}
		if own.CanAddr() {
			for _, c := range columns {
				c.Copy(own, r.value)
			}
			DropStaleTargets(p.Call, own)
		}
	}
}
