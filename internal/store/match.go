package store

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

type matcher func(*gorm.Statement, model.Columns, value.Tuples)

// matcher chooses the SQL for f, and says how many keys it can take in room parameters.
func (s *Session) matcher(f Filter, room int) (matcher, int) {
	n := f.Keys.Len()
	switch {
	case n == 1 || f.Keys.Any(value.Value.IsNull):
		return matchOrChain, maxOrChain
	case s.usesArrays(n, f.Columns) && !f.Keys.Any(unfitForArray):
		return matchArrays, n
	case s.usesJSON(n) && !f.Keys.Any(unfitForJSON):
		return matchJSON, n
	case len(f.Columns) == 1:
		return matchList, n
	case s.Dialect.Tuples == dialect.ValuesTable:
		return matchValuesTable, n
	case s.Dialect.Tuples == dialect.BoundedRowList && n > maxPlainRowList:
		return matchBoundedList, room / (2 * len(f.Columns))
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

// maxPlainRowList is where MySQL's planning, which is quadratic in a list of tuples,
// begins to cost more than the statement.
const maxPlainRowList = 32

// matchBoundedList hides the tuples from the planner, and gives it a plain list for each
// column instead, as long as their product is a sensible number of index ranges.
func matchBoundedList(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	const maxRanges = 32000
	ranges := 1
	for i := range columns {
		var (
			seen     value.Index[struct{}]
			distinct value.Tuples
		)
		for k := range keys.Len() {
			if v := keys.At(k)[i]; seen.Add(v.Key(), struct{}{}) {
				distinct.Add(v)
			}
		}
		if ranges *= distinct.Len(); i > 0 && ranges > maxRanges {
			break
		}
		matchList(stmt, columns[i:i+1], distinct)
		write(stmt, " AND ")
	}
	write(stmt, "COALESCE(")
	matchList(stmt, columns, keys)
	write(stmt, ", false)")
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
	if keys.Len() > maxKeptPlanKeys {
		forceFreshPlan(stmt)
	}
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
