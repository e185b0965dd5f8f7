package snapshot

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Capture returns a deep copy of what root holds inside the boundary, taken to be
// what the database holds. Rows that have no key yet are left out. It is not for
// applications.
func Capture(ctx context.Context, node *model.Node, root reflect.Value) *stored.Row {
	c := capturer{ctx, map[model.Address]*stored.Row{}}
	return c.row(node, root)
}

type capturer struct {
	ctx  context.Context
	seen map[model.Address]*stored.Row // ends cycles
}

func (c capturer) row(node *model.Node, in reflect.Value) *stored.Row {
	if row := c.seen[model.AddressOf(in)]; row != nil {
		return row
	}
	row := &stored.Row{Values: node.Values(c.ctx, in)}
	if len(node.Inside) > 0 {
		c.seen[model.AddressOf(in)] = row
	}
	for _, edge := range node.Inside {
		contents, loaded := edge.Contents(in)
		if !loaded {
			continue
		}
		parentKey := edge.Parent.PointingAt(row.Values)
		held := stored.Held{Relation: edge.Name, Rows: make([]*stored.Row, 0, contents.Len())}
		for i := range contents.Len() {
			if member := c.member(edge, contents.At(i), parentKey); member != nil {
				held.Rows = append(held.Rows, member)
			}
		}
		row.Held = append(row.Held, held)
	}
	return row
}

func (c capturer) member(edge *model.Edge, in reflect.Value, parentKey []value.Value) *stored.Row {
	if !in.IsValid() {
		return nil
	}
	if edge.Kind == model.ManyToMany {
		if edge.Link.To.CountSet(in) == 0 {
			return nil
		}
		return &stored.Row{Values: edge.JoinRow(parentKey, edge.Link.Pointing(c.ctx, nil, in))}
	}
	row := c.row(edge.Child, in)
	row.Note(edge, in)
	// An attached child may leave its foreign key to be implied by its place.
	for i, column := range edge.Parent.From {
		if row.Values[column.Index].IsZero() {
			row.Values[column.Index] = parentKey[i]
		}
	}
	for _, fixed := range edge.Parent.Fixed {
		row.Values[fixed.Column.Index] = fixed.Value
	}
	child := edge.Child
	if !child.HasKey(in) && slices.ContainsFunc(child.Key, func(k *model.Column) bool { return row.Values[k.Index].IsZero() }) {
		return nil
	}
	return row
}
