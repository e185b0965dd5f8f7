package store

import (
	"cmp"
	"iter"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Filter selects rows by their keys.
type Filter = model.Filter

// Referring selects the rows that point at one of keys through ref.
func Referring(ref *model.Reference, keys value.Tuples) Filter {
	return Filter{Columns: ref.From, Keys: keys, Fixed: ref.Fixed}
}

// Locking sorts items by key and returns the Filter for those keys. Writers that
// lock rows in one order cannot deadlock on them.
func Locking[T any](columns model.Columns, items []T, keyOf func(T) []value.Value) Filter {
	type keyed struct {
		item T
		key  []value.Value
		at   int // a stable sort is much slower on long lists
	}
	sorted := make([]keyed, len(items))
	for i, item := range items {
		sorted[i] = keyed{item, keyOf(item), i}
	}
	slices.SortFunc(sorted, func(a, b keyed) int { return cmp.Or(value.CompareTuples(a.key, b.key), a.at-b.at) })
	f := Filter{Columns: columns}
	f.Keys.Grow(len(items), len(columns))
	for i, k := range sorted {
		items[i] = k.item
		f.Keys.Add(k.key...)
	}
	return f
}

// SQLite refuses an expression nested more than 1000 deep.
const maxOrChain = 500

// conditions splits f into WHERE clauses that each leave room for other
// parameters. A Filter without columns gives one empty clause, and one without
// keys gives none.
func (s *Session) conditions(f Filter, otherParams int) iter.Seq[[]clause.Expression] {
	return func(yield func([]clause.Expression) bool) {
		if len(f.Columns) == 0 {
			yield(nil)
			return
		}
		match, size := s.matcher(f)
		size = max(1, min(size, (s.maxParams-otherParams-len(f.Fixed))/len(f.Columns)))
		for rest := f.Keys; rest.Len() > 0; {
			n := s.fitting(min(size, rest.Len()), func(i int) int { return sizeOfTuple(rest.At(i)) })
			keys := rest.Slice(0, n)
			rest = rest.Slice(n, rest.Len())
			if !yield(conditionsOn(f, func(stmt *gorm.Statement) { match(stmt, f.Columns, keys) })) {
				return
			}
		}
	}
}

// conditionsOn completes the condition on some of the keys of f.
func conditionsOn(f Filter, keys expression) []clause.Expression {
	where := []clause.Expression{keys}
	for _, fixed := range f.Fixed {
		where = append(where, clause.Eq{Column: qualified(fixed.Column), Value: fixed.Value.Driver()})
	}
	return where
}

// Splits reports whether it takes several statements to select what f does.
func (s *Session) Splits(f Filter) bool {
	statements := 0
	for range s.conditions(f, 0) {
		statements++
	}
	return statements > 1
}

// fitting returns how many of n items, but at least one, have room in a statement's bytes.
func (s *Session) fitting(n int, sizeOf func(i int) int) int {
	for i, size := 0, 0; i < n; i++ {
		size += sizeOf(i)
		if size > s.Dialect.MaxBytes {
			return max(1, i)
		}
	}
	return n
}

func sizeOfTuple(tuple []value.Value) (size int) {
	for _, v := range tuple {
		if v.IsText() {
			size += len(v.String())
		}
	}
	return size
}

// KeysAtOnce returns how many keys a statement of GORM's own can take, with conditions.
func (s *Session) KeysAtOnce(columns model.Columns) int {
	return max(1, s.maxParams/2/max(1, len(columns)))
}

// Fits reports whether the call's own statement has room for that many keys.
func (s *Session) Fits(keys int, columns model.Columns) bool {
	return keys <= maxOrChain && keys*len(columns)+markParams+s.guardParams() <= s.maxParams
}

// Unreferenced returns the condition that no row points, through ref, at the one that is read,
// among those that agree with a full row of values in some columns.
func (s *Session) Unreferenced(ref *model.Reference, scope model.Columns, row []value.Value) clause.Expression {
	const alias = "cascade_holder"
	var equal []clause.Expression
	for i, c := range ref.From {
		equal = append(equal, clause.Eq{Column: clause.Column{Table: alias, Name: c.DBName}, Value: qualified(ref.To[i])})
	}
	for _, c := range scope {
		equal = append(equal, clause.Eq{Column: clause.Column{Table: alias, Name: c.DBName}, Value: row[c.Index].Driver()})
	}
	return gorm.Expr("NOT EXISTS (SELECT 1 FROM ? WHERE ?)", clause.Table{Name: s.TableName(ref.Holder), Alias: alias}, clause.And(equal...))
}
