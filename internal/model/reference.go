package model

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Reference is a foreign key: From in Holder refers to To in Referenced.
type Reference struct {
	Holder, Referenced *Table
	From, To           Columns
	// Fixed is the type column of a polymorphic relation.
	Fixed []Constant
}

// Constant is a column that has the same value in every row of a relation.
type Constant struct {
	Column *Column
	Value  value.Value
}

// Covers reports whether a full row of the Holder has the Fixed values.
func (r *Reference) Covers(row []value.Value) bool {
	for _, fixed := range r.Fixed {
		if row[fixed.Column.Index].Key() != fixed.Value.Key() {
			return false
		}
	}
	return true
}

// Equal reports whether both are the same foreign key.
func (r *Reference) Equal(other *Reference) bool {
	return slices.Equal(r.From, other.From) && slices.Equal(r.To, other.To) && slices.Equal(r.Fixed, other.Fixed)
}

// ToKey reports whether the foreign key refers to the primary key. Any other value may pass
// from one row to another.
func (r *Reference) ToKey() bool { return slices.Equal(r.To, r.Referenced.Key) }

// Backwards returns the same pairs of columns, read from the other table.
func (r *Reference) Backwards() Reference {
	return Reference{Holder: r.Referenced, Referenced: r.Holder, From: r.To, To: r.From}
}

// Clearable returns the columns to set NULL so that a row refers to nothing.
// The others, such as a tenant in a composite key, stay.
func (r *Reference) Clearable() Columns { return r.From.Where((*Column).AllowsNull) }

// Nullable returns those of the Clearable columns whose fields can show a NULL.
func (r *Reference) Nullable() Columns {
	return r.Clearable().Where(func(c *Column) bool { return c.HoldsNull })
}

// Sets reports whether c is one of the columns that make a row refer.
func (r *Reference) Sets(c *Column) bool {
	return r.From.Has(c) || slices.ContainsFunc(r.Fixed, func(f Constant) bool { return f.Column == c })
}

// Pointing returns the foreign key that refers to a struct of the Referenced table.
func (r *Reference) Pointing(ctx context.Context, buf []value.Value, target reflect.Value) []value.Value {
	return r.From.Convert(r.To.Read(ctx, buf, target))
}

// PointingAt returns the foreign key that refers to a full row of values.
func (r *Reference) PointingAt(row []value.Value) []value.Value {
	return r.From.Convert(r.To.Pick(nil, row))
}

// Names reports whether a struct of the Referenced table has the values referred to.
func (r *Reference) Names(target reflect.Value) bool {
	if r.ToKey() {
		return r.Referenced.HasKey(target)
	}
	return r.To.CountSet(target) > 0
}

// Unset reports whether values of To stand for no row. A primary key may be zero, but
// in another column that means "none", as it does to GORM.
func (r *Reference) Unset(key []value.Value) bool {
	return value.AnyNull(key) || value.AllZero(key) && !r.To.Overlaps(r.Referenced.Key)
}

// Filter selects the rows whose Columns hold one of the Keys, and that have the Fixed values.
// A NULL in a key matches NULL.
type Filter struct {
	Columns Columns
	Keys    value.Tuples
	Fixed   []Constant
	// Spellings holds the columns that are to be compared as an index does.
	Spellings map[*Column]Spelling
}
