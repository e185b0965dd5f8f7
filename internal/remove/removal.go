// Package remove deletes rows with all that depends on them, and restores them.
// It works from what the database holds: collect level by level, judge the
// restrictions, and only then write, children first.
package remove

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Removal is one hard or soft delete of some rows and their descendants.
type Removal struct {
	*call.Call
	// Keeper, if set, may save rows from the removal.
	Keeper Keeper
	// Rival is the other removal of the same save. What the hard one takes, which is
	// collected first, the soft one leaves to it.
	Rival *Removal
	// Affected counts the rows that Execute has deleted or detached.
	Affected int64

	soft       bool
	level      []*step // the steps yet to be expanded
	steps      []*step // parents before children
	restricted []*step
	detached   []*step
	// taken holds the keys of the rows that were read and will go.
	taken  map[*model.Table]*value.Index[struct{}]
	loaded map[*model.Edge]*loadedChildren
	clock  clock
	// foreseen holds the rows that a preview has detached, in memory only.
	foreseen map[*model.Table]*value.Index[reflect.Value]

	started bool
	pending []model.Component
}

// Keeper speaks for the rows that a save still lists somewhere in its value.
type Keeper interface {
	// Watches reports whether Keeps may be true for some row of t.
	Watches(t *model.Table) bool
	// Keeps reports whether a row is to be left alone although the row that ref
	// points at goes.
	Keeps(ref *model.Reference, action model.Action, soft bool, row []value.Value) (bool, error)
}

// Rows names rows of one place in the boundary.
type Rows struct {
	Node  *model.Node
	Place string
	Depth int
	// Identity tells the rows apart.
	Identity model.Columns
	Filter   store.Filter
	// Known holds the rows in full, if they have just been read.
	Known [][]value.Value
}

// step is Rows with what is to become of them.
type step struct {
	Rows
	ref    *model.Reference // that led here, or nil
	edge   *model.Edge
	action model.Action
	// onlyDeleted limits the step to rows that are already soft-deleted.
	onlyDeleted bool

	// read says that rows holds the columns of every row that will go.
	read    bool
	columns model.Columns
	rows    packed

	// structs holds the rows for hooks and the report, and before their values.
	structs []reflect.Value
	before  [][]value.Value
	site    *call.Site
	given   *value.Index[reflect.Value] // the caller's own structs
}

// New returns an empty Removal.
func New(c *call.Call, soft bool) *Removal {
	return &Removal{Call: c, soft: soft, taken: map[*model.Table]*value.Index[struct{}]{}, pending: c.Tree.DeleteOrder}
}

// Add adds rows to delete.
func (r *Removal) Add(rows Rows) { r.level = append(r.level, &step{Rows: rows, action: model.Cascade}) }

// Detach adds children whose foreign key is to be set to NULL or to its default.
func (r *Removal) Detach(edge *model.Edge, action model.Action, rows Rows) {
	r.detached = append(r.detached, &step{Rows: rows, edge: edge, action: action})
}

// Purges reports whether rows of t are to be deleted for good.
func (r *Removal) Purges(t *model.Table) bool {
	return !r.soft && slices.ContainsFunc(r.steps, func(s *step) bool { return s.Node.Table == t })
}

// Referenced returns a test of whether a value of ref points at a row that goes.
// It errs towards yes where the rows have not been read.
func (r *Removal) Referenced(ref *model.Reference) func(key []value.Value) bool {
	var keys value.Index[struct{}]
	for _, s := range r.steps {
		if s.Node.Table != ref.Referenced {
			continue
		}
		if !s.read {
			return func([]value.Value) bool { return true }
		}
		for key := range s.tuples(ref.To) {
			keys.Put(value.FoldedKeyOf(ref.From.Convert(key)), struct{}{})
		}
	}
	return func(key []value.Value) bool { return keys.Has(value.FoldedKeyOf(key)) }
}

// tuples yields some of the columns that were read, in a buffer that it reuses.
func (s *step) tuples(columns model.Columns) func(yield func([]value.Value) bool) {
	positions := make([]int, len(columns))
	for i, c := range columns {
		positions[i] = slices.Index(s.columns, c)
	}
	return func(yield func([]value.Value) bool) {
		tuple := make([]value.Value, len(columns))
		for row := range s.rows.len() {
			for i, position := range positions {
				tuple[i] = s.rows.at(row, position)
			}
			if !yield(tuple) {
				return
			}
		}
	}
}

// Takes reports whether a row is known to go.
func (r *Removal) Takes(t *model.Table, row []value.Value) bool {
	return r.taken[t] != nil && r.taken[t].Has(t.Distinguishing().KeyOf(row))
}

// rivalTakes reports whether a row that this soft delete meets goes for good.
func (r *Removal) rivalTakes(t *model.Table, row []value.Value) bool {
	return r.soft && r.Rival != nil && r.Rival.Takes(t, row)
}

// Pin has the rows of t that were read deleted by their identity, so that they are
// still found once another column of theirs has changed.
func (r *Removal) Pin(t *model.Table) {
	for _, s := range r.steps {
		if s.Node.Table == t && s.read {
			s.pin()
		}
	}
}

// named returns the number of rows that the step names one by one, if it does.
func (s *step) named() int {
	if s.ref != nil {
		return 0
	}
	return s.Filter.Keys.Len()
}

func (s *step) pin() {
	s.Filter = store.Filter{Columns: s.Identity}
	for key := range s.tuples(s.Identity) {
		s.Filter.Keys.Add(key...)
	}
}
