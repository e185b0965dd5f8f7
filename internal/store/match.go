package store

import (
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

type matcher func(*gorm.Statement, model.Columns, value.Tuples)

// matcher chooses the SQL for f, and says how many keys it can take at most.
func (s *Session) matcher(f Filter) (matcher, int) {
	n := f.Keys.Len()
	switch {
	case f.Spellings != nil:
		return matchSpelt(f.Spellings), maxOrChain
	case n <= 1 || f.Keys.Any(value.Value.IsNull) || s.listsLoseDigits(f):
		return matchOrChain, maxOrChain
	case s.matchesArrays(f):
		return s.arrayMatcher(n), n
	case s.usesJSON(n) && !f.Keys.Any(unfitForJSON):
		return s.matchJSON, n
	case len(f.Columns) == 1:
		return matchList, n
	case s.Dialect.Tuples == dialect.ValuesTable:
		return matchValuesTable, n
	case s.Dialect.Tuples == dialect.RowList:
		return matchList, s.Dialect.MaxTuples
	default:
		return s.termsMatcher(f)
	}
}

func (s *Session) termsMatcher(f Filter) (matcher, int) {
	// Planning takes time by the square of the terms, and from here on longer than the statement.
	const manyTerms = 32
	if f.Keys.Len() <= manyTerms {
		return matchTerms, maxRanges
	}
	switch terms := len(termsOf(f.Keys)); {
	case terms > manyTerms && s.Dialect.Tuples == dialect.ParentsList && s.startsWithParent(f.Columns):
		// The parents take parameters too, and the call's conditions may have half.
		return matchWithinParents, min(maxRanges, s.maxParams/2/(len(f.Columns)+1))
	case terms > s.Dialect.MaxTuples:
		return matchTerms, s.Dialect.MaxTuples
	default:
		return matchTerms, maxRanges
	}
}

// startsWithParent reports whether the columns are the integers of a primary key, of which the
// first names the row's parent.
func (s *Session) startsWithParent(columns model.Columns) bool {
	if s.tree == nil || !slices.Equal(columns, columns[0].Table.Key) || len(columns.Where((*model.Column).IsInteger)) < len(columns) {
		return false
	}
	return slices.ContainsFunc(s.tree.Inside, func(edge *model.Edge) bool { return slices.Equal(edge.Parent.From, columns[:1]) })
}

// matchWithinParents has the index find all rows of the keys' parents, and tests those against
// a list that COALESCE hides from the planner. It is searched by halves if no column can be NULL.
func matchWithinParents(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	var (
		parents value.Tuples
		listed  value.Index[struct{}]
	)
	for i := range keys.Len() {
		if parent := keys.At(i)[0]; listed.Add(parent.Key(), struct{}{}) {
			parents.Add(parent)
		}
	}
	matchList(stmt, columns[:1], parents)
	write(stmt, " AND COALESCE(")
	matchList(stmt, columns, keys)
	write(stmt, ", false)")
}

// listsLoseDigits reports whether a list might compare a decimal column to text as a float,
// and so match the neighbours of a key. A lone equality keeps all digits.
func (s *Session) listsLoseDigits(f Filter) bool {
	const floatDigits = 15
	if !s.Dialect.CoercesCases || !f.Keys.Any(value.Value.IsText) {
		return false
	}
	for j, c := range f.Columns {
		storage := s.Storage(c)
		for i := range f.Keys.Len() {
			v := f.Keys.At(i)[j]
			if !v.IsText() {
				continue
			}
			longNumber := len(v.String()) > floatDigits && strings.Trim(v.String(), "0123456789+-.") == ""
			if storage.Class == value.Decimal || s.unseen(c) && longNumber {
				return true
			}
		}
	}
	return false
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
		writeColumn(stmt, c)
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

// maxRanges stays below the number of index ranges at which MySQL gives up and scans.
const maxRanges = 10_000

// term stands for the keys that differ in one column only.
type term struct {
	key    []value.Value // any of them
	listed int           // that column
	values value.Tuples  // what they have in it
}

// termsOf returns as few terms as listing one of the columns can give.
func termsOf(keys value.Tuples) (fewest []term) {
	for listed := len(keys.At(0)) - 1; listed >= 0 && len(fewest) != 1; listed-- {
		var (
			terms  []term
			places value.Index[int]
			others []value.Value
		)
		for i := range keys.Len() {
			key := keys.At(i)
			others = append(append(others[:0], key[:listed]...), key[listed+1:]...)
			at, known := places.Get(value.KeyOf(others))
			if !known {
				at, terms = len(terms), append(terms, term{key: key, listed: listed})
				places.Put(value.KeyOf(others), at)
			}
			terms[at].values.Add(key[listed])
		}
		if fewest == nil || len(terms) < len(fewest) {
			fewest = terms
		}
	}
	return fewest
}

// matchTerms compares single columns only, which every database does by their own
// character set, and searches a list for by halves.
func matchTerms(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	write(stmt, "(")
	for i, term := range termsOf(keys) {
		separate(stmt, i, " OR ")
		for j := range columns {
			separate(stmt, j, " AND ")
			if j == term.listed && term.values.Len() > 1 {
				matchList(stmt, columns[j:j+1], term.values)
			} else {
				matchOne(stmt, columns[j:j+1], term.key[j:])
			}
		}
	}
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

func writeColumns(stmt *gorm.Statement, columns model.Columns) {
	if len(columns) == 1 {
		writeColumn(stmt, columns[0])
		return
	}
	write(stmt, "(")
	listColumns(&stmt.SQL, stmt, columns)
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

// matchSpelt compares columns as the index on them does, which also lets the database use it.
func matchSpelt(spellings map[*model.Column]model.Spelling) matcher {
	return func(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
		write(stmt, "(")
		for i := range keys.Len() {
			separate(stmt, i, " OR ")
			for j, c := range columns {
				separate(stmt, j, " AND ")
				spelling, respelt := spellings[c]
				if !respelt || keys.At(i)[j].IsNull() {
					matchOne(stmt, columns[j:j+1], keys.At(i)[j:])
					continue
				}
				write(stmt, spelling.Function+"(")
				writeColumn(stmt, c)
				write(stmt, ") = "+spelling.Function+"(")
				bind(stmt, keys.At(i)[j].Driver())
				write(stmt, ")")
				if spelling.Collation != "" {
					// As in the model's tag, and so in the index: quotes would fix its case.
					write(stmt, " COLLATE "+spelling.Collation)
				}
			}
		}
		write(stmt, ")")
	}
}
