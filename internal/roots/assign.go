package roots

import (
	"reflect"
	"slices"
	"strconv"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Assignment is an update whose roots are found by the call's conditions and all get the same
// values: Update, Updates(map), or Updates(struct) on another model.
type Assignment struct {
	// Node has only the relations that Source speaks of.
	Node *model.Node
	// Set is the assignments as GORM made them. Automatic lists those that the caller did not
	// ask for, which are no change by themselves.
	Set       clause.Set
	Automatic model.Columns
	// Source is an addressable struct that holds the relations. If Whole, it is the caller's,
	// and Set was made from it.
	Source reflect.Value
	Whole  bool
	// Shared says that the models are given the relations too, as GORM does for a map.
	Shared bool
	// Cleared names the relations that a map sets to nil.
	Cleared []string
	// Lent lists the relations that each root takes from its struct among Models instead.
	Lent []*model.Edge
	// Models are the structs given to Model that have a key, and Version is that of one without.
	Models  []reflect.Value
	Version value.Value
	NonZero bool
}

// Assign locks the roots of an Assignment. Each gets a struct of the plugin's own, made from
// its stored row, and from there on it is a save like any other.
func Assign(c *call.Call, a Assignment) (*Set, error) {
	t := a.Node.Table
	if len(t.Key) == 0 {
		return nil, fault.NoPrimaryKey(t.Name)
	}
	rows, err := saveLock(c, nil).all()
	if err != nil {
		return nil, err
	}
	if len(rows) > 1 && model.Carries(a.Node.Inside, a.Source) {
		return nil, fault.At(fault.ErrInvalidValue, t.Name, "the conditions match %d rows, and the children in the value can belong to only one; name one row, or Omit the relations", len(rows))
	}
	var models value.Index[reflect.Value]
	for _, m := range a.Models {
		models.Put(value.FoldedKeyOf(t.Key.Read(c.Context(), nil, m)), m)
	}

	s, set := newSet(c, Request{Verb: Update, Node: a.Node, NonZero: a.NonZero}), map[string]any{}
	for i, values := range rows {
		v, err := t.Struct(c.Context(), values)
		if err != nil {
			return nil, fault.During("reading", t.Name, err)
		}
		if len(rows) == 1 {
			i = -1
		}
		r := s.Graph.AddRoot(a.Node, v, i)
		own, _ := models.Get(value.FoldedKeyOf(t.Key.Pick(nil, values)))
		r.Stored, r.Hooked = &stored.Row{Values: values}, true
		r.Edit().Root.Assignment = &graph.Assignment{Set: set, Cleared: a.Cleared, Source: a.Source, Shared: a.Shared, Model: own}
		s.findSnapshot(r, own)
		s.fill(r, a)
	}

	s.review(s.Graph.Roots)
	for i, r := range s.Graph.Roots {
		// The children are compared with the model's snapshot, if it has one.
		if baseline := entryOf(r).Baseline; baseline != nil {
			r.Stored.Held = baseline.Root.Held
		}
		s.Graph.CheckVersion(r, rows[i], true)
		s.Graph.FileRoot(r)
	}
	return s, s.Graph.Err()
}

// fill gives a root's struct the version that the caller saw, the relations and the values.
func (s *Set) fill(r *graph.Row, a Assignment) {
	if c := s.Node.Version; c != nil {
		if own := r.Assignment().Model; own.IsValid() {
			c.Copy(r.Value, s.call.Original(own))
		} else if !a.Version.IsZero() {
			s.Graph.SetColumn(r, c, a.Version)
		}
		// Select may have kept it out of the assignments.
		if a.Whole && !c.IsZero(a.Source) {
			c.Copy(r.Value, a.Source)
		}
	}
	for _, edge := range s.Node.Saved() {
		edge.Copy(r.Value, a.Source)
	}
	for _, edge := range a.Lent {
		// A foreign key that is assigned wins over the target that the model happens to hold.
		assigned := slices.ContainsFunc(a.Set, func(set clause.Assignment) bool {
			return edge.Link.Holder == s.Node.Table && edge.Link.From.Has(s.Node.Column(set.Column.Name))
		})
		if root := r.Info().Root; root.Assignment.Model.IsValid() && !assigned {
			edge.Copy(r.Value, root.Assignment.Model)
			root.AddsTo = append(root.AddsTo, edge.Name)
		}
	}
	for _, set := range a.Set {
		switch c, own := s.Node.Column(set.Column.Name), r.Assignment(); {
		case c == nil:
			// The row is written, though no column that the model has may change.
			own.Set[set.Column.Name], own.Differs = set.Value, own.Differs.With(s.Node.Key...)
		case a.Automatic.Has(c) || c.Managed:
		case c == s.Node.Version && !store.IsSQL(set.Value):
			s.claimVersion(r, value.Of(set.Value))
		default:
			s.assign(r, c, set.Value)
		}
	}
}

// claimVersion takes an assigned version for the one that the change was made to.
func (s *Set) claimVersion(r *graph.Row, given value.Value) {
	if given.Kind() == value.Float { // as in decoded JSON
		given = value.OfInt(int64(given.Float()))
	}
	if c := s.Node.Version; !given.IsZero() || c.IsZero(r.Value) || !r.Assignment().Model.IsValid() {
		s.Graph.SetColumn(r, c, c.Convert(given))
	}
}

func (s *Set) assign(r *graph.Row, c *model.Column, arg any) {
	g, a, fits := s.Graph, r.Assignment(), false
	if !store.IsSQL(arg) {
		was, given := r.Stored.Values[c.Index], value.Of(arg)
		a.Given = a.Given.With(c)
		c.Reach(r.Value).SetZero()
		// What the field cannot take is still for the database to judge.
		fits = c.Set(g.Ctx, r.Value, arg) == nil
		if !fits && given.Kind() == value.String {
			n, err := strconv.ParseInt(given.String(), 10, 64)
			fits = err == nil && c.Write(g.Ctx, r.Value, value.OfInt(n)) == nil
		}
		if g.Same(c, was, given) || fits && !given.IsNull() && !was.IsNull() && g.Holds(c, was, c.Read(g.Ctx, r.Value), r.Value) {
			return
		}
	}
	if c.PrimaryKey && model.Carries(r.Node.Inside, r.Value) {
		g.Refuse(fault.ErrInvalidValue, r.Path(), "the value has another %s than the row that is updated; leave it zero", c.Name)
	}
	if !fits && g.ChecksKey(g.Tree.Root, c) {
		g.Refuse(fault.ErrInvalidValue, r.Path()+"."+c.Name, "there is no telling which row an SQL expression, or a value of another type, points at; pass the key itself")
	}
	a.Set[c.DBName], a.Differs = arg, a.Differs.With(c)
}

// Arguments returns what the UPDATE of assigned roots sets, once their structs are final.
func (s *Set) Arguments(roots []*graph.Row) map[string]any {
	ctx, t, set := s.Graph.Ctx, s.Node.Table, map[string]any{}
	for _, r := range slices.Backward(roots) {
		for _, c := range r.Changed {
			if !c.PrimaryKey {
				set[c.DBName] = c.Arg(ctx, r.Value)
			}
		}
	}
	first := roots[0]
	for name, arg := range first.Assignment().Set {
		c := t.Column(name)
		overruled := c != nil && !store.IsSQL(arg) && value.Of(arg) != c.Read(ctx, first.Value) &&
			slices.ContainsFunc(slices.Concat(first.Node.BelongsTo, first.Node.Inside), func(e *model.Edge) bool {
				return e.Link.From.Has(c) && model.Carries([]*model.Edge{e}, first.Value)
			})
		if !overruled {
			set[name] = arg
		}
	}
	if t.Version != nil {
		set[t.Version.DBName] = store.Increment(t.Version)
	}
	return set
}
