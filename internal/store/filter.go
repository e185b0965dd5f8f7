package store

import (
	"iter"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Filter selects the rows whose Columns hold one of the Keys, and that have the
// Fixed values. A NULL in a key matches NULL.
type Filter struct {
	Columns model.Columns
	Keys    value.Tuples
	Fixed   []model.Constant
}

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
	}
	sorted := make([]keyed, len(items))
	for i, item := range items {
		sorted[i] = keyed{item, keyOf(item)}
	}
	slices.SortStableFunc(sorted, func(a, b keyed) int { return value.CompareTuples(a.key, b.key) })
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
		for from, n := 0, f.Keys.Len(); from < n; from += size {
			keys := f.Keys.Slice(from, min(from+size, n))
			where := []clause.Expression{expression(func(stmt *gorm.Statement) { match(stmt, f.Columns, keys) })}
			for _, fixed := range f.Fixed {
				where = append(where, clause.Eq{Column: qualified(fixed.Column), Value: fixed.Value.Driver()})
			}
			if !yield(where) {
				return
			}
		}
	}
}

// Fits reports whether the call's own statement has room for that many keys.
func (s *Session) Fits(keys int, columns model.Columns) bool {
	return keys <= maxOrChain && keys*len(columns)+markParams+s.guardParams() <= s.maxParams
}

type matcher func(*gorm.Statement, model.Columns, value.Tuples)

// matcher chooses the SQL for f, and says how many keys it can take.
func (s *Session) matcher(f Filter) (matcher, int) {
	n := f.Keys.Len()
	switch {
	case n == 1 || f.Keys.Any(value.Value.IsNull):
		return matchOrChain, maxOrChain
	case s.usesArrays(n, f.Columns) && !f.Keys.Any(unfitForArray):
		return matchArrays, n
	case len(f.Columns) == 1:
		return matchList, n
	case s.Dialect.Tuples == dialect.ValuesTable:
		return matchValuesTable, n
	case s.Dialect.Tuples == dialect.OrChain:
		return matchOrChain, maxOrChain
	case s.Dialect.MaxTuples > 0:
		return matchList, s.Dialect.MaxTuples
	default:
		return matchList, n
	}
}

func matchOrChain(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	grouped := keys.Len() > 1
	if grouped {
		write(stmt, "(")
	}
	for i := range keys.Len() {
		separate(stmt, i, " OR ")
		matchOne(stmt, columns, keys.At(i))
	}
	if grouped {
		write(stmt, ")")
	}
}

func matchOne(stmt *gorm.Statement, columns model.Columns, key []value.Value) {
	for i, c := range columns {
		separate(stmt, i, " AND ")
		stmt.WriteQuoted(qualified(c))
		if key[i].IsNull() {
			write(stmt, " IS NULL")
			continue
		}
		write(stmt, " = ")
		bind(stmt, key[i].Driver())
	}
}

func matchList(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	writeColumns(stmt, columns)
	write(stmt, " IN (")
	bindTuples(stmt, keys)
	write(stmt, ")")
}

// matchValuesTable wraps the list in a SELECT, without which SQLite would not
// use an index.
func matchValuesTable(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	writeColumns(stmt, columns)
	write(stmt, " IN (SELECT * FROM (VALUES ")
	bindTuples(stmt, keys)
	write(stmt, "))")
}

func matchArrays(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	arrays := arraysOf(keys, len(columns))
	writeColumns(stmt, columns)
	if len(columns) == 1 {
		write(stmt, " = ANY(")
		bind(stmt, arrays[0].literal())
	} else {
		write(stmt, " IN (SELECT * FROM ")
		writeUnnest(stmt, columns, arrays)
	}
	write(stmt, ")")
}

func writeColumns(stmt *gorm.Statement, columns model.Columns) {
	if len(columns) == 1 {
		stmt.WriteQuoted(qualified(columns[0]))
		return
	}
	write(stmt, "(")
	for i, c := range columns {
		separate(stmt, i, ",")
		stmt.WriteQuoted(qualified(c))
	}
	write(stmt, ")")
}

func bindTuples(stmt *gorm.Statement, tuples value.Tuples) {
	width := len(tuples.At(0))
	reserve(stmt, tuples.Len()*width)
	for i := range tuples.Len() {
		separate(stmt, i, ",")
		if width == 1 {
			bind(stmt, tuples.At(i)[0].Driver())
			continue
		}
		write(stmt, "(")
		for j, v := range tuples.At(i) {
			separate(stmt, j, ",")
			bind(stmt, v.Driver())
		}
		write(stmt, ")")
	}
}

// reserve makes room for that many more parameters.
func reserve(stmt *gorm.Statement, params int) {
	const bytesEach, spare = 3, 4
	stmt.Vars = append(make([]any, 0, len(stmt.Vars)+params+spare), stmt.Vars...)
	stmt.SQL.Grow(params * bytesEach)
}
