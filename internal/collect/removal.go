// Package collect finds all that goes with the rows of a delete, a restore or an orphan's
// removal, and gives it as operations on sets of rows. It works from what the database holds,
// level by level, judges the restrictions, and writes nothing.
package collect

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Plan is what a removal comes to.
type Plan struct {
	// Ops has children before their parents.
	Ops []*change.Op
	// TopDown has the deletes among them, level by level from the top.
	TopDown []*change.Op
}

// Keeper speaks for the rows that a save still lists somewhere in its value.
type Keeper interface {
	// Watches reports whether Keeps may be true for some row of t.
	Watches(t *model.Table) bool
	// Keeps reports whether a row is to be left alone although the row that ref points at goes.
	Keeps(ref *model.Reference, action model.Action, soft bool, row []value.Value) bool
	// Repoints reports whether the save changes a foreign key, which a delete may have to wait for.
	Repoints() bool
}

// removal is one hard or soft delete of some rows and their descendants.
type removal struct {
	*call.Call
	// First is shared with the other removals of the call, and with the Keeper.
	*fault.First
	tree   *model.Tree
	soft   bool
	keeper Keeper
	// half says that it takes only the tables that have a soft-delete field, or if it is hard
	// those that have none, and leaves the rest to another.
	half bool
	// hard, for a soft removal, is the other one of the same save, to which it leaves what that takes.
	hard *removal
	// precise says that rows are read and named one by one, so that the order stage can tell
	// which of them hold up others.
	precise bool

	level      []*step // yet to be expanded
	steps      []*step // parents before children
	restricted []*step
	detached   []*step
	// taken holds the keys of the rows that were read and will go.
	taken  value.Indexes[*model.Table, struct{}]
	loaded map[*model.Edge]*loadedChildren
	// shown holds, by key, the caller's structs of children that are to show their marks.
	shown value.Indexes[*model.Table, reflect.Value]
	clock clock
}

// step is rows of one place in the boundary, with what is to become of them.
type step struct {
	change.Rows
	node     *model.Node
	place    string
	depth    int
	identity model.Columns
	// known holds the rows in full, if they have just been read.
	known [][]value.Value
	// repeats counts the rows without a primary key that share one of the Keys with another.
	repeats int
	// ahead is the step's share of a read of its whole level, or nil.
	ahead *store.Branch

	// ref led here. It is nil for the rows that the removal begins with.
	ref    *model.Reference
	edge   *model.Edge
	action model.Action
	// onlyDeleted limits the step to rows that are already soft-deleted.
	onlyDeleted bool

	roots rootIndex
	// given holds the caller's structs of the call's own roots, and loads says that they are wanted.
	given *value.Index[reflect.Value]
	loads bool
}

// writes is false for the tables that the removal only passes through.
func (r *removal) writes(t *model.Table) bool { return r.soft == (t.Soft != nil) || !r.soft && !r.half }

// takes reports whether a row is known to go.
func (r *removal) takes(t *model.Table, row []value.Value) bool {
	return r != nil && r.taken[t] != nil && r.taken.Has(t, t.Distinguishing().KeyOf(row))
}

func (r *removal) watched(t *model.Table) bool { return r.keeper != nil && r.keeper.Watches(t) }

// cycleOf returns the foreign keys that make the order of deletes in t matter.
func (r *removal) cycleOf(t *model.Table) []model.Reference {
	for _, component := range r.tree.DeleteOrder {
		if !r.soft && slices.Contains(component.Tables, t) {
			return component.Cycle
		}
	}
	return nil
}

// narrow replaces the filter by one on the rows' own keys.
func (s *step) narrow(byKey change.Filter) {
	if s.ref != nil && s.needsSiblings() {
		s.Siblings = s.Filter
	}
	s.Filter = byKey
}

// needsSiblings reports whether the rows' keys cannot tell if a statement did its work: a detached
// row is still there, and all but integers may be stored in another spelling than they are read in.
func (s *step) needsSiblings() bool {
	return s.action != model.Cascade || slices.ContainsFunc(s.identity, func(c *model.Column) bool { return !c.IsInteger() })
}

// rootIndex tells, for a report, which aggregate a row is in by some of its columns.
type rootIndex struct {
	by   model.Columns
	keys *value.Index[[]value.Value]
}

func (x *rootIndex) add(by model.Columns, key, root []value.Value) {
	if x.keys == nil {
		x.by, x.keys = by, &value.Index[[]value.Value]{}
	}
	x.keys.Put(value.KeyOf(key), root)
	x.keys.Add(value.FoldedKeyOf(key), root)
}

// rootOf returns the key of the root above a row.
func (s *step) rootOf(row []value.Value) []value.Value {
	if s.roots.keys == nil {
		return s.node.Key.Pick(nil, row)
	}
	key := s.roots.by.Pick(nil, row)
	root, ok := s.roots.keys.Get(value.KeyOf(key))
	if !ok {
		root, _ = s.roots.keys.Get(value.FoldedKeyOf(key))
	}
	return root
}
