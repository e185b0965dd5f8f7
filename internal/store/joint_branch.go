package store

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Branch is a query that may be read before it is asked, in one statement with others.
// Its keys are those that the rows above it hold.
type Branch struct {
	Query
	// Edge is the relation that the rows belong to.
	Edge *model.Edge
	// Above is the columns of the rows above that hold the keys.
	Above model.Columns
	// AsStructs says that the rows are wanted as structs, not as full rows of values.
	AsStructs bool
	// TooMany, unless it is 0, is a number of rows that are not to be held at once. A branch
	// that has them stays unread.
	TooMany int
	Beneath Branches

	asked    value.Index[struct{}] // the Keys
	structs  reflect.Value
	values   value.Tuples
	grouping *grouping // nil until the branch has been read
	groups   Groups
	err      error // of a callback that saw the rows
}

// Branches is the queries that hang on the same rows.
type Branches []*Branch

// Of returns the branch of a relation if it has been read, and otherwise nil.
func (bs Branches) Of(edge *model.Edge) *Branch {
	for _, b := range bs {
		if b.Edge == edge && b.IsRead() {
			return b
		}
	}
	return nil
}

// IsRead reports whether b, which may be nil, has its rows.
func (b *Branch) IsRead() bool { return b != nil && b.grouping != nil }

// Below returns the branches beneath b, which may be nil.
func (b *Branch) Below() Branches {
	if b == nil {
		return nil
	}
	return b.Beneath
}

// FindFrom is Find, but takes the rows from b if that was read for all the keys of q.
// They may then include rows that are in no group. The branch may be nil.
func (s *Session) FindFrom(b *Branch, q Query) (Found, error) {
	if groups, ok := b.groupsOf(q.Keys); ok {
		return Found{q.Table, b.values, groups}, b.err
	}
	if err := s.vetoOf(q); err != nil {
		return Found{Table: q.Table}, err
	}
	return s.Find(q)
}

// GroupStructsFrom is FindFrom for structs.
func (s *Session) GroupStructsFrom(b *Branch, q Query) (reflect.Value, Groups, error) {
	if groups, ok := b.groupsOf(q.Keys); ok {
		return b.structs, groups, b.err
	}
	if err := s.vetoOf(q); err != nil {
		return reflect.Value{}, nil, err
	}
	return s.groupStructs(q)
}

// ScanFrom is Scan, but takes the rows from b, which is nil or has the same query, if that was read.
func (s *Session) ScanFrom(b *Branch, q Query, visit func(row []value.Value)) error {
	if b.IsRead() {
		for i := range b.values.Len() {
			visit(b.values.At(i))
		}
		return b.err
	}
	if err := s.vetoOf(q); err != nil {
		return err
	}
	return s.Scan(q, visit)
}

func (s *Session) vetoOf(q Query) error {
	if q.Keys.Len() == 0 {
		return nil
	}
	return s.vetoes[q.Table]
}

func (b *Branch) groupsOf(keys value.Tuples) (Groups, bool) {
	if !b.IsRead() || keys.Len() == 0 {
		return nil, false
	}
	groups := make(Groups, keys.Len())
	for i := 0; i < len(groups) && b.err == nil; i++ {
		slot, read := b.grouping.slots.Get(value.KeyOf(keys.At(i)))
		if !read {
			return nil, false
		}
		groups[i] = b.groups[slot]
	}
	return groups, true
}

func (s *Session) rowsOf(b *Branch) Source {
	if b.AsStructs {
		return s.sliceSource(b.structs)
	}
	return valueSource(b.values)
}

// Ask adds a key to those of b, unless it is there already.
func (b *Branch) Ask(key []value.Value) {
	if b.asked.Add(value.KeyOf(b.Columns.Convert(key)), struct{}{}) {
		b.Keys.Add(key...)
	}
}

// takeKeys gives b the distinct keys in the rows above, but for those that skip accepts.
func (b *Branch) takeKeys(above Source, skip func([]value.Value) bool) {
	b.Keys, b.asked = value.Tuples{}, value.Index[struct{}]{}
	b.asked.Expect(above.Len)
	b.Keys.Grow(above.Len, len(b.Above))
	buf := make([]value.Value, 0, len(b.Above))
	for i := range above.Len {
		if key := above.Read(b.Above, buf, i); !skip(key) {
			b.Ask(key)
		}
	}
}

// accept makes b one that has been read, unless it has too many rows.
func (s *Session) accept(b *Branch) {
	if b.TooMany > 0 && s.rowsOf(b).Len >= b.TooMany {
		return
	}
	if b.Keys.Len() == 0 {
		b.structs.SetLen(0)
		b.values = value.Tuples{}
	}
	b.grouping = newGrouping(s, &b.Query)
}
