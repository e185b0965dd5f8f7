// Package source is how the parts of the match stage read stored rows.
package source

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Source is the database, as far as matching needs it.
type Source interface {
	// FindFrom reads the rows of a query, or takes them from a branch, which may be nil.
	FindFrom(*store.Branch, store.Query) (store.Found, error)
	// ReadTogether reads branches in one statement, where Joins says that it may.
	ReadTogether(store.Branches) error
	Joins() bool
	// Observe makes what the Comparer knows of the columns trustworthy.
	Observe(*model.Table, model.Columns) error
	// TreeOf returns the boundary of a target's model.
	TreeOf(*model.Table) (*model.Tree, error)
}

// Reader is a graph with the Source of its stored rows. A read that fails is the graph's failure,
// and finds nothing.
type Reader struct {
	*graph.Graph
	Source Source
}

// Read sends a query, unless it has no keys or the graph has failed. Place names it in an error.
func (in Reader) Read(q store.Query, place func() string) store.Found {
	return in.ReadFrom(nil, q, place)
}

// ReadFrom is Read, but takes the rows from a branch that has been read ahead, which may be nil.
func (in Reader) ReadFrom(ahead *store.Branch, q store.Query, place func() string) store.Found {
	if q.Keys.Len() == 0 || in.Failed() {
		return store.Found{}
	}
	found, err := in.Source.FindFrom(ahead, q)
	if err != nil {
		in.Fail(fault.During("reading", place(), err))
	}
	return found
}

// FitKeys cuts the times in the keys of rows of a table to what their columns keep, so that a
// key in memory equals the stored one.
func (in Reader) FitKeys(t *model.Table, rows []*graph.Row) {
	times := t.Key.With(t.Natural...).Where(func(c *model.Column) bool { return c.Plain == value.Time })
	if len(rows) > 0 {
		in.Observe(times)
	}
	for _, c := range times {
		for _, r := range rows {
			if v := c.Read(in.Ctx, r.Value); !v.IsZero() {
				in.SetColumn(r, c, value.OfTime(in.Storage(c).Fit(v.Time())))
			}
		}
	}
}

// Observe makes what the graph knows of some columns of one table trustworthy.
func (in Reader) Observe(columns model.Columns) {
	if len(columns) > 0 && !in.Failed() {
		t := columns[0].Table
		in.Fail(fault.During("reading", t.Name, in.Source.Observe(t, columns)))
	}
}
