package model

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Columns is an ordered list of columns of one table. Methods that take a
// buffer append to it, so that a caller can keep short tuples on its stack.
type Columns []*Column

// Read appends the columns' values in a struct.
func (cs Columns) Read(ctx context.Context, buf []value.Value, row reflect.Value) []value.Value {
	for _, c := range cs {
		buf = append(buf, c.Read(ctx, row))
	}
	return buf
}

// Pick appends the columns' values in a full row of values.
func (cs Columns) Pick(buf, row []value.Value) []value.Value {
	for _, c := range cs {
		buf = append(buf, row[c.Index])
	}
	return buf
}

// KeyIn returns the columns' key in a struct.
func (cs Columns) KeyIn(ctx context.Context, row reflect.Value) value.Key {
	if len(cs) == 1 {
		return cs[0].Read(ctx, row).Key()
	}
	var buf [4]value.Value
	return value.KeyOf(cs.Read(ctx, buf[:0], row))
}

// KeyOf returns the columns' key in a full row of values.
func (cs Columns) KeyOf(row []value.Value) value.Key {
	if len(cs) == 1 {
		return row[cs[0].Index].Key()
	}
	var buf [4]value.Value
	return value.KeyOf(cs.Pick(buf[:0], row))
}

// Convert brings a tuple from the other end of a foreign key into these
// columns' kinds, in place.
func (cs Columns) Convert(tuple []value.Value) []value.Value {
	for i, c := range cs {
		tuple[i] = c.Convert(tuple[i])
	}
	return tuple
}

// CountSet returns how many of the columns are not zero in a struct.
func (cs Columns) CountSet(row reflect.Value) int {
	n := 0
	for _, c := range cs {
		if !c.IsZero(row) {
			n++
		}
	}
	return n
}

// Has reports whether c is in the list.
func (cs Columns) Has(c *Column) bool { return slices.Contains(cs, c) }

// Overlaps reports whether the lists share a column.
func (cs Columns) Overlaps(others Columns) bool { return slices.ContainsFunc(others, cs.Has) }

// HasAll reports whether the list has every one of others.
func (cs Columns) HasAll(others Columns) bool {
	return !slices.ContainsFunc(others, func(c *Column) bool { return !cs.Has(c) })
}

// With returns the list followed by those of others that it lacks.
func (cs Columns) With(others ...*Column) Columns {
	union := slices.Clip(cs)
	for _, c := range others {
		if !union.Has(c) {
			union = append(union, c)
		}
	}
	return union
}

// Where returns the columns that pass the test.
func (cs Columns) Where(test func(*Column) bool) Columns {
	var passed Columns
	for _, c := range cs {
		if test(c) {
			passed = append(passed, c)
		}
	}
	return passed
}

// Names returns the columns' names in the database.
func (cs Columns) Names() []string {
	names := make([]string, len(cs))
	for i, c := range cs {
		names[i] = c.DBName
	}
	return names
}

// String lists the columns' fields for a message.
func (cs Columns) String() string {
	names := make([]string, len(cs))
	for i, c := range cs {
		names[i] = c.Name
	}
	return strings.Join(names, ", ")
}
