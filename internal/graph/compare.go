package graph

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Compare sets Changed, for a stored row that is not written yet.
func (g *Graph) Compare(r *Row) {
	if r.Stored == nil || r.Written || r.IsCopy() || g.Frozen(r) {
		return
	}
	if a := r.Assignment(); a != nil {
		r.Changed = a.Differs.With(g.Changed(r.Info().forced, r.Stored.Values, r.Value)...)
		for _, edge := range r.Node.BelongsTo {
			r.Changed = r.Changed.With(g.Changed(edge.Link.From.Where(r.maySet), r.Stored.Values, r.Value)...)
		}
	} else {
		r.Changed = g.Changed(g.ComparableColumns(r.Node.Table), r.Stored.Values, r.Value)
		if r.Node.Choices != nil && g.Touches {
			r.Changed = r.Changed.With(g.Changed(namedTimes(r.Node), r.Stored.Values, r.Value)...)
		}
		r.Changed = slices.DeleteFunc(r.Changed, func(c *model.Column) bool { return !g.speaksOf(r, c) })
	}
	if len(r.Changed) > 0 {
		g.settleIndexed(r)
	}
	if r.rare == nil && !r.Moved {
		return
	}
	for need := range r.Needs() {
		if !need.On.Written && !g.pointsAlready(r, need) {
			r.Changed = r.Changed.With(need.Ref.From.Where(func(c *model.Column) bool { return !c.PrimaryKey && r.maySet(c) })...)
		}
	}
}

// pointsAlready reports whether a stored row needs no write to refer to a row that is yet to get
// its key. The struct does not show a key that is to be generated. And a value other than a
// primary key may now be another row's, which this one would follow, or be deleted with.
func (g *Graph) pointsAlready(r *Row, need Need) bool {
	ref, on := need.Ref, need.On
	// Of parents that share their children, a former one may stay.
	shared := slices.ContainsFunc(r.Places, func(l *List) bool { return l.Edge.Shared && l.Edge.Parent.Equal(ref) && l.HoldsStored(r.Stored.Values) })
	keyIsFinal := ref.ToKey() && ref.Names(on.Value) && !on.Node.HasCreateHooks()
	return (shared || keyIsFinal) && ref.From.KeyOf(r.Stored.Values) == value.KeyOf(g.KeyFor(nil, ref, on))
}

// settleIndexed removes the doubt about the unique times that a row changes. What their columns
// round decides whether another row has to give one up first.
func (g *Graph) settleIndexed(r *Row) {
	for _, x := range r.Node.Indexes {
		for _, c := range x.Columns {
			if g.Settle != nil && r.Changed.Has(c) && r.Stored.Values[c.Index].Kind() == value.Time {
				g.Settle(c)
			}
		}
	}
}

// maySet reports whether the call lets a relation write a foreign key of the row.
func (r *Row) maySet(c *model.Column) bool { return r.Node.Choice(c) != model.Omitted || r.Placed(c) }

// Frozen reports whether a stored row is to stay as it is.
func (g *Graph) Frozen(r *Row) bool {
	return r.AddsOnly() && r.Stored != nil && !g.UpdateTargets && !r.Moved && !r.Info().Described && !r.IsJoinRow() &&
		!slices.Contains(r.Node.Choices, model.Selected)
}

// StaysOutside reports whether a row is a stored target, or beneath one, that only gains new rows.
func (g *Graph) StaysOutside(r *Row) bool { return r.Outside() && g.Frozen(r) }

// namedTimes returns the update times that Select names, and not just with "*". Setting one is
// then a change by itself.
func namedTimes(node *model.Node) model.Columns {
	if !slices.Contains(node.Choices, model.Unselected) {
		return nil
	}
	return node.Touched.Where(func(c *model.Column) bool { return node.Choice(c) == model.Selected })
}

// ComparableColumns leaves out what is never updated, or not on its own account.
func (g *Graph) ComparableColumns(t *model.Table) model.Columns {
	columns, ok := g.comparable[t]
	if !ok {
		columns = t.Columns.Where(func(c *model.Column) bool {
			stamped := g.Touches && t.Touched.Has(c)
			return c.Updatable && !c.PrimaryKey && c.AutoCreateTime == 0 && c != t.Version && !c.Managed && !stamped
		})
		g.comparable[t] = columns
	}
	return columns
}

// SkipsZeros reports whether the row's zero fields say nothing. To GORM they always say
// something in an association that it saves in full.
func (g *Graph) SkipsZeros(r *Row) bool { return g.NonZero && (r.IsRoot() || !g.UpdateTargets) }

// speaksOf reports whether the caller means a column that differs from the stored row.
func (g *Graph) speaksOf(r *Row, c *model.Column) bool {
	if r.Info().forced.Has(c) {
		return true
	}
	if r.Placed(c) {
		// Otherwise the database has carried a change of the parent's key here.
		return r.Moved || r.IsRoot()
	}
	t, zero := r.Node.Table, c.IsZero(r.Value)
	if t.Identity == nil && r.Identity().Columns.Has(c) {
		return false
	}
	if zero && t.Soft != nil && t.Soft.Written.Has(c) {
		// Listing a soft-deleted child revives it.
		return !t.Live(r.Stored.Values) && (!r.IsRoot() || !g.NonZero && !r.Node.Choice(c).Excluded())
	}
	switch choice := r.Node.Choice(c); {
	case choice.Excluded(), zero && t.Touched.Has(c):
		return false
	default:
		return choice == model.Selected || !g.SkipsZeros(r) || !zero
	}
}

// CheckVersion compares the version in the struct with that of the stored row. A zero version
// is not checked if it is optional.
func (g *Graph) CheckVersion(r *Row, current []value.Value, optional bool) {
	c := r.Node.Version
	if c == nil {
		return
	}
	has, is := c.Read(g.Ctx, r.Value), current[c.Index]
	if has.Int() != is.Int() && (!optional || !has.IsZero()) {
		g.Fail(fault.Stale(r.Path(), has, is))
	}
	r.Edit().Version = is
}

// TakeOver makes a row stand for a stored one that was found by other columns than its key. The
// struct gets that key, and the version if it has none.
func (g *Graph) TakeOver(r *Row, s *stored.Row) {
	columns := r.Node.Key
	if c := r.Node.Version; c != nil && c.IsZero(r.Value) {
		columns = columns.With(c)
	}
	r.Stored = s
	g.SetFrom(r, columns, s.Values)
}

// ValuesAfter returns the row as it is stored once written, as far as its struct shows that.
func (g *Graph) ValuesAfter(r *Row) []value.Value {
	if r.Stored == nil {
		values := r.Node.Values(g.Ctx, r.Value)
		for i, c := range r.Node.Columns {
			if !r.Inserts(c) && !r.Node.Generated.Has(c) {
				values[i] = value.Value{}
			}
		}
		return values
	}
	columns := r.Changed
	for _, l := range r.Places {
		if l.Edge.FollowsKey && l.SetsKey() {
			columns = columns.With(l.Edge.Parent.From...)
		}
	}
	if len(columns) == 0 {
		return r.Stored.Values
	}
	values := slices.Clone(r.Stored.Values)
	for _, c := range columns {
		values[c.Index] = c.Read(g.Ctx, r.Value)
	}
	return values
}

// Inserts reports whether the caller gives a new row this column. Select cannot leave out what
// ties a row to its parent, nor what GORM sets by itself.
func (r *Row) Inserts(c *model.Column) bool {
	choice := r.Node.Choice(c)
	if !c.Creatable || !choice.Excluded() {
		return c.Creatable
	}
	automatic := c.PrimaryKey || c.IsClock() || c == r.Node.Version || r.In != nil && c == r.In.Edge.Position
	return r.Placed(c) || automatic && choice != model.Omitted
}

// Writes reports whether the row's insert or update sets any of the columns.
func (r *Row) Writes(columns model.Columns) bool {
	if r.Stored == nil {
		return slices.ContainsFunc(columns, r.Inserts)
	}
	return r.Changed.Overlaps(columns)
}
