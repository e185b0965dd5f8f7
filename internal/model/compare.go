package model

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Comparer compares values as the columns of one call's tables store them.
type Comparer struct {
	Ctx context.Context
	// Storage returns what a column is known to do to values.
	Storage func(*Column) value.Storage
}

// Holds reports whether writing next, which Read gave for row, over stored would change nothing.
func (m Comparer) Holds(c *Column, stored, next value.Value, row reflect.Value) bool {
	return c.Holds(m.Ctx, stored, next, row)
}

// Changed returns those of the columns in which a struct differs from a full row of stored
// values. Where that is not certain, a column counts as changed.
func (m Comparer) Changed(columns Columns, before []value.Value, row reflect.Value) (changed Columns) {
	for _, c := range columns {
		was, is := before[c.Index], c.Read(m.Ctx, row)
		if was == is && is.Kind() != value.Broken {
			continue
		}
		// An embedded struct whose columns are all NULL loads as nil, not as zeros.
		appears := c.Together != nil && !slices.ContainsFunc(c.Together, func(c *Column) bool { return !before[c.Index].IsNull() })
		if appears || !m.Holds(c, was, is, row) {
			changed = append(changed, c)
		}
	}
	return changed
}
