package value

import (
	"slices"
	"strings"
)

// Tuples is a list of tuples of one width, stored back to back. The zero Tuples
// is empty and takes its width from the first tuple added.
type Tuples struct {
	width  int
	values []Value
}

// Add appends a copy of tuple.
func (t *Tuples) Add(tuple ...Value) {
	if t.width = len(tuple); len(t.values)+t.width > cap(t.values) {
		// Append alone grows a long slice by a quarter, and so copies it many times.
		t.values = slices.Grow(t.values, max(t.width, len(t.values)))
	}
	t.values = append(t.values, tuple...)
}

// Grow makes room for n more tuples of the given width.
func (t *Tuples) Grow(n, width int) { t.values = slices.Grow(t.values, n*width) }

// Len returns the number of tuples.
func (t Tuples) Len() int {
	if t.width == 0 {
		return 0
	}
	return len(t.values) / t.width
}

// At returns tuple i, which the caller must not modify.
func (t Tuples) At(i int) []Value { return t.values[i*t.width : (i+1)*t.width : (i+1)*t.width] }

// Slice returns the tuples from, up to but not including to.
func (t Tuples) Slice(from, to int) Tuples {
	return Tuples{t.width, t.values[from*t.width : to*t.width : to*t.width]}
}

// Any reports whether some value in some tuple passes the test.
func (t Tuples) Any(test func(Value) bool) bool { return slices.ContainsFunc(t.values, test) }

// Sorted returns the tuples in the order of [Compare].
func (t Tuples) Sorted() Tuples {
	inOrder := true
	for i := 1; inOrder && i < t.Len(); i++ {
		inOrder = CompareTuples(t.At(i-1), t.At(i)) <= 0
	}
	if inOrder {
		return t
	}
	tuples := slices.Collect(slices.Chunk(t.values, t.width))
	slices.SortFunc(tuples, CompareTuples)
	return Tuples{t.width, slices.Concat(tuples...)}
}

// CompareTuples orders tuples by [Compare].
func CompareTuples(a, b []Value) int { return slices.CompareFunc(a, b, Compare) }

// AllZero reports whether no value in tuple is set.
func AllZero(tuple []Value) bool {
	return !slices.ContainsFunc(tuple, func(v Value) bool { return !v.IsZero() })
}

// AnyNull reports whether tuple has a NULL, and so refers to no row.
func AnyNull(tuple []Value) bool { return slices.ContainsFunc(tuple, Value.IsNull) }

// Format prints a key for an error message.
func Format(tuple []Value) string {
	parts := make([]string, len(tuple))
	for i, v := range tuple {
		parts[i] = v.String()
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// NamesNoRow reports whether a foreign key is NULL or unset.
func NamesNoRow(key []Value) bool { return AnyNull(key) || AllZero(key) }

// IsBlank reports whether a natural key is no key at all. Zeros without a NULL are one.
func IsBlank(key []Value) bool { return AllZero(key) && AnyNull(key) }
