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
	// Settle, if set, is called where the outcome hangs on a doubt about a column's Storage.
	Settle func(*Column)
}

// Declared returns a Comparer that takes the models' tags for the truth.
func Declared(ctx context.Context) Comparer { return Comparer{Ctx: ctx, Storage: (*Column).Storage} }

// Same reports whether writing next over stored is sure to leave the column as it is.
func (m Comparer) Same(c *Column, stored, next value.Value) bool {
	storage := m.Storage(c)
	if storage.Same(stored, next) {
		return true
	}
	if storage.Doubt == value.NoDoubt || m.Settle == nil || !storage.MayBeSame(stored, next) {
		return false
	}
	m.Settle(c)
	return m.Storage(c).Same(stored, next)
}

// Holds reports whether writing next, which Read gave for row, over stored would change nothing.
func (m Comparer) Holds(c *Column, stored, next value.Value, row reflect.Value) bool {
	return m.Same(c, stored, next) || c.loadsAs(m.Ctx, stored, next, row)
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
