package store

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Found is the rows of a query, by the position of the key that selected them. The zero Found
// has no row for any key.
type Found struct {
	Table  *model.Table
	Rows   value.Tuples
	Groups Groups
}

// Find reads the rows of q and sorts them by the key that selected them. The keys may repeat.
func (s *Session) Find(q Query) (Found, error) {
	g := newGrouping(s, &q)
	rows, err := s.Rows(q)
	if err != nil {
		return Found{Table: q.Table}, err
	}
	groups, err := g.sort(valueSource(rows))
	return Found{q.Table, rows, groups}, err
}

// Group returns where in Rows those of a key are.
func (f Found) Group(key int) []int32 {
	if key >= len(f.Groups) {
		return nil
	}
	return f.Groups[key]
}

// All returns the rows of a key.
func (f Found) All(key int) [][]value.Value {
	return group.Map(f.Group(key), func(at int32) []value.Value { return f.Rows.At(int(at)) })
}

// One returns the first live row of a key, or else its first row, or nil.
func (f Found) One(key int) []value.Value {
	rows := f.Group(key)
	if len(rows) == 0 {
		return nil
	}
	live := slices.IndexFunc(rows, func(at int32) bool { return f.Table.Live(f.Rows.At(int(at))) })
	return f.Rows.At(int(rows[max(live, 0)]))
}

// Missing returns the first key that has no row, or -1.
func (f Found) Missing() int {
	return slices.IndexFunc(f.Groups, func(rows []int32) bool { return len(rows) == 0 })
}

// KeysOf returns the key of each item.
func KeysOf[T any](items []T, keyOf func(T) []value.Value) (keys value.Tuples) {
	for i, item := range items {
		key := keyOf(item)
		if i == 0 {
			keys.Grow(len(items), len(key))
		}
		keys.Add(key...)
	}
	return keys
}
