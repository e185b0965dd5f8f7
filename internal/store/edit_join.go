package store

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// canJoin reports whether editByJoin can write the rows.
func (s *Session) canJoin(e *Edits) bool {
	for i, c := range slices.Concat(e.Key, e.Guards) {
		storage := s.seen(c)
		if slices.ContainsFunc(e.Rows, func(row Edit) bool { return row.Match[i].IsNull() || !s.fitsArray(storage, row.Match[i]) }) {
			return false
		}
	}
	_, varying := s.assignment(e)
	return !slices.ContainsFunc(varying, func(c *model.Column) bool {
		storage := s.seen(c)
		return !c.Standard || slices.ContainsFunc(e.Rows, func(row Edit) bool { return !s.fitsArray(storage, s.cellOf(row, c)) })
	})
}

// cellOf returns what a row sets c to, or NULL.
func (s *Session) cellOf(row Edit, c *model.Column) value.Value {
	if !row.Columns.Has(c) {
		return value.Value{}
	}
	return c.Read(s.Context(), row.Row)
}

// editByJoin joins the table to arrays: one for each column matched, one for each
// column set, and one that says which rows set a column that not all do.
func (s *Session) editByJoin(e *Edits, own bool) (int64, error) {
	var source arrayTable
	add := func(sqlType string, cellOf func(Edit) value.Value) clause.Expr {
		var cells array
		for _, row := range e.Rows {
			cells.add(cellOf(row))
		}
		return clause.Expr{SQL: source.add(cells, sqlType)}
	}

	var where []clause.Expression
	for i, c := range slices.Concat(e.Key, e.Guards) {
		where = append(where, clause.Eq{Column: qualified(c), Value: add(s.seen(c).Type, func(row Edit) value.Value { return row.Match[i] })})
	}
	a, varying := s.assignment(e)
	for _, c := range varying {
		cell := add(s.seen(c).Type, func(row Edit) value.Value { return s.cellOf(row, c) })
		if !e.everyRowSets(c) {
			sets := add("bool", func(row Edit) value.Value { return value.OfBool(row.Columns.Has(c)) })
			cell = gorm.Expr("CASE WHEN ? THEN ? ELSE ? END", sets, cell, qualified(c))
		}
		a.Set[c.DBName] = cell
	}
	return s.update(a, where, expression(source.write), own)
}
