package graph

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Set stores values in the row's struct, where they differ.
func (g *Graph) Set(r *Row, columns model.Columns, values ...value.Value) {
	for i, c := range columns {
		g.SetColumn(r, c, values[i])
	}
}

// SetColumn is Set for one column.
func (g *Graph) SetColumn(r *Row, c *model.Column, v value.Value) {
	if err := g.TrySet(r, c, v); err != nil {
		g.Refuse(fault.ErrInvalidModel, r.Path()+"."+c.Name, "%w; give it the type of the column that it refers to", err)
	}
}

// TrySet is SetColumn for a caller that can say better why a value does not fit.
func (g *Graph) TrySet(r *Row, c *model.Column, v value.Value) error {
	if c.Read(g.Ctx, r.Value) == v || v.IsNull() && c.IsZero(r.Value) {
		return nil
	}
	g.KeepColumn(r, c)
	return c.Write(g.Ctx, r.Value, v)
}

// SetFrom is Set with the values that a full row has in those columns.
func (g *Graph) SetFrom(r *Row, columns model.Columns, row []value.Value) {
	for _, c := range columns {
		g.SetColumn(r, c, row[c.Index])
	}
}

// KeepColumn has a column of the row's struct put back if the call fails.
func (g *Graph) KeepColumn(r *Row, c *model.Column) {
	if !r.IsJoinRow() { // whose struct is the plugin's own
		g.Undo.KeepField(r.Node.Table, c.Path, r.Value)
	}
}

// Clear zeroes columns in the row's struct.
func (g *Graph) Clear(r *Row, columns model.Columns) {
	for _, c := range columns {
		g.Undo.Clear(c.Path, r.Value)
	}
}

// Force has columns written although they are zero or not selected.
func (g *Graph) Force(r *Row, columns ...*model.Column) {
	d := r.Edit()
	d.forced = d.forced.With(columns...)
	g.Compare(r)
}
