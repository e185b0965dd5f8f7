package store

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// editByCase works on every database. A row that does not change a column keeps
// the value it has at that moment, which may be another writer's.
func (s *Session) editByCase(e *Edits, own bool) (affected int64, err error) {
	a, varying := s.assignment(e)
	a.Columns = slices.Concat(e.Key, e.Guards)
	for _, row := range e.Rows {
		a.Keys.Add(row.Match...)
	}
	for _, c := range varying {
		// Elsewhere the column itself is what gives the parameters their type.
		keeps := !s.Dialect.CoercesCases || !e.everyRowSets(c)
		a.Set[c.DBName] = asArgument(func(stmt *gorm.Statement) { s.writeCase(stmt, e, c, keeps) })
	}
	conditions := slices.Collect(s.conditions(a.Filter, len(a.Set)))
	for _, where := range conditions {
		n, err := s.update(a, where, nil, own && len(conditions) == 1)
		affected += n
		if err != nil {
			return affected, err
		}
	}
	return affected, nil
}

func (s *Session) writeCase(stmt *gorm.Statement, e *Edits, c *model.Column, keeps bool) {
	simple := len(e.Key) == 1 && !slices.ContainsFunc(e.Rows, func(row Edit) bool {
		// See listsLoseDigits for text.
		return row.Match[0].IsNull() || row.Match[0].IsText() && s.Dialect.CoercesCases
	})
	write(stmt, "CASE")
	if simple {
		write(stmt, " ")
		writeColumn(stmt, e.Key[0])
	}
	for _, row := range e.Rows {
		if !row.Columns.Has(c) {
			continue
		}
		write(stmt, " WHEN ")
		if simple {
			bind(stmt, row.Match[0].Driver())
		} else {
			matchOne(stmt, e.Key, row.Match)
		}
		write(stmt, " THEN ")
		bindColumn(stmt, c, row.Row)
	}
	if keeps {
		write(stmt, " ELSE ")
		writeColumn(stmt, c)
	}
	write(stmt, " END")
}

// asArgument wraps SQL in the type that GORM and its plugins know not to be data.
func asArgument(build expression) clause.Expr { return clause.Expr{SQL: "?", Vars: []any{build}} }

// editGroups sorts the rows into those that can share a statement. The branches of a CASE
// are converted to one type, which must harm neither a new value nor one that a row keeps.
func (s *Session) editGroups(e *Edits) ([][]Edit, error) {
	if len(e.Rows) <= 1 {
		return [][]Edit{e.Rows}[:len(e.Rows)], nil
	}
	columns := e.columns()
	groups := s.groupByCases(e.Rows, columns)
	// Looking at the table costs as much as one more statement.
	worthLooking := len(groups) > 2 || s.writesArrays(len(e.Rows))
	if !worthLooking || !slices.ContainsFunc(slices.Concat(columns, e.Key, e.Guards), s.unseen) {
		return groups, nil
	}
	if err := s.lookAt(e.Table); err != nil {
		return nil, err
	}
	return s.groupByCases(e.Rows, columns), nil
}

func (s *Session) groupByCases(rows []Edit, columns model.Columns) (groups [][]Edit) {
	delicate := columns.Where(func(c *model.Column) bool { return !s.sharesCase(rows, c) })
	if len(delicate) == 0 {
		return [][]Edit{rows}
	}
	places, signature := map[string]int{}, make([]byte, len(delicate))
	for _, row := range rows {
		alone := false
		for i, c := range delicate {
			signature[i] = 0
			if row.Columns.Has(c) {
				kind := c.Read(s.Context(), row.Row).Kind()
				signature[i] = 1 + byte(kind)
				// As literals, floats would also be brought to one number of digits.
				alone = alone || s.Dialect.CoercesCases && kind == value.Float && s.seen(c).Verbatim
			}
		}
		at, known := places[string(signature)]
		if !known || alone {
			at, groups = len(groups), append(groups, nil)
			places[string(signature)] = at
		}
		groups[at] = append(groups[at], row)
	}
	return groups
}

// sharesCase reports whether one CASE can hold all that the rows set c to, and c itself.
func (s *Session) sharesCase(rows []Edit, c *model.Column) bool {
	if c.Expression || !s.Dialect.CoercesCases {
		return !c.Expression
	}
	kind := value.Null
	for _, row := range rows {
		if !row.Columns.Has(c) {
			continue
		}
		next := c.Read(s.Context(), row.Row).Kind()
		if next == value.Uint {
			next = value.Int
		}
		if kind != value.Null && next != value.Null && next != kind {
			return false
		}
		kind = max(kind, next)
	}
	// An integer widens no type to one that is less exact.
	return kind <= value.Int || s.Dialect.Batches(s.seen(c), kind)
}
