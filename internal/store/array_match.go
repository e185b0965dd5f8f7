package store

import (
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Keys are matched against arrays of the columns' own types, which need not be known.
//
// A plan that PostgreSQL makes for the values hashes such an array. One that it keeps takes
// any array for ten elements, and may search it from the start for every row of a table.
const (
	// minArrayKeys keeps short lists in the form that is easiest to read in a log.
	minArrayKeys = 8
	// maxKeptPlanKeys is where searching a list for each row begins to cost more than planning.
	maxKeptPlanKeys = 64
	// maxSearchedKeys is where that cannot be borne even if the server insists on its plan.
	maxSearchedKeys = 1024
)

func (s *Session) matchesArrays(f Filter) bool {
	if !s.Dialect.Arrays || f.Keys.Len() < minArrayKeys {
		return false
	}
	for j, c := range f.Columns {
		storage := s.seen(c)
		for i := range f.Keys.Len() {
			if v := f.Keys.At(i)[j]; !fitsAnyArray(v) && !s.fitsArray(storage, v) {
				return false
			}
		}
	}
	return true
}

// fitsAnyArray reports whether v is the same in an array as alone, whatever its column's type.
func fitsAnyArray(v value.Value) bool {
	switch v.Kind() {
	case value.Bool, value.Int, value.Uint:
		return true
	case value.Time:
		return v.IsUTC() && hasArrayText(v)
	case value.String:
		// Arrays of arrays, and of boxes, have a syntax of their own.
		return strings.IndexAny(v.String(), "{[(") != 0
	default:
		return false
	}
}

func (s *Session) arrayMatcher(keys int) matcher {
	// The planner charges one unit for eighty rows of a series.
	const (
		dear        = "4000000" // but not so that the server compiles the statement
		prohibitive = "1000000000"
	)
	switch {
	case keys <= maxKeptPlanKeys:
		return matchArrays
	case keys <= maxSearchedKeys:
		return withFreshPlan(dear)
	case s.keepsEveryPlan():
		return matchUnnested
	default:
		return withFreshPlan(prohibitive)
	}
}

func (s *Session) keepsEveryPlan() bool {
	if s.planMode == "" && s.failure == nil {
		s.failure = askOne(s.call.Statement, &s.planMode, "SELECT COALESCE(current_setting('plan_cache_mode', true), 'auto')")
	}
	return s.planMode == "force_generic_plan"
}

// withFreshPlan adds a condition that is always true. Its subquery reads nothing, and drops
// out of a plan for the values, but it makes the kept one look too costly to use.
func withFreshPlan(seriesRows string) matcher {
	return func(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
		matchArrays(stmt, columns, keys)
		write(stmt, " AND (")
		bind(stmt, true)
		write(stmt, " OR 0 = (SELECT count(*) FROM generate_series(1,"+seriesRows+") WHERE now() IS NULL))")
	}
}

func matchArrays(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	if len(columns) > 1 {
		matchUnnested(stmt, columns, keys)
		return
	}
	writeColumns(stmt, columns)
	write(stmt, " = ANY(")
	bindArray(stmt, keys, 0)
	write(stmt, ")")
}

// matchUnnested joins to the keys. The empty subquery, which never runs, gives each
// parameter the type of its column.
func matchUnnested(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	writeColumns(stmt, columns)
	write(stmt, " IN (SELECT ")
	for i, c := range columns {
		separate(stmt, i, ",")
		write(stmt, "unnest(COALESCE(")
		bindArray(stmt, keys, i)
		write(stmt, ",ARRAY(SELECT ")
		write(stmt, c.Quoted)
		write(stmt, " FROM ")
		stmt.WriteQuoted(clause.Table{Name: clause.CurrentTable})
		write(stmt, " WHERE false)))")
	}
	write(stmt, ")")
}

func bindArray(stmt *gorm.Statement, keys value.Tuples, column int) {
	var cells array
	for i := range keys.Len() {
		cells.add(keys.At(i)[column])
	}
	bind(stmt, cells.literal())
}
