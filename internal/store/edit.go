package store

import (
	"reflect"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Edit is the change to one row: Columns take their values from the struct.
type Edit struct {
	Row     reflect.Value
	Columns model.Columns
	// Match holds the stored values of the Key and the Guards.
	Match []value.Value
}

// Edits describes changes to rows of one table, each row with values of its own.
type Edits struct {
	Table *model.Table
	// Key finds a row, and Guards must still hold what the caller last saw.
	Key, Guards model.Columns
	Rows        []Edit
	Unscoped    bool
	Where       []clause.Expression
	// OwnStatement is as in Insertion.
	OwnStatement bool
}

// maxCases bounds a CASE, which the database walks from the top for every row.
const maxCases = 1000

func (e *Edits) statements(s *Session) (statements []statement, err error) {
	groups, err := s.editGroups(e)
	for _, rows := range groups {
		group := *e
		group.Rows = rows
		columns := group.columns()
		joined := s.writesArrays(len(rows)) && s.canJoin(&group)
		maxRows := max(1, min(maxCases, s.maxParams/(paramsFor(columns)+len(columns)*len(e.Key)+len(e.Key)+len(e.Guards))))
		if len(e.Table.Managed()) > 0 {
			// Such a type reads its condition from the one struct of the statement.
			maxRows, joined = 1, false
		} else if joined {
			maxRows = len(rows)
		}

		for sized := sizedColumns(columns); len(rows) > 0; {
			n := s.fitting(min(len(rows), maxRows), func(i int) int {
				return s.sizeOf(sized, rows[i].Row) + (len(columns)+1)*sizeOfTuple(rows[i].Match)
			})
			batch := group
			batch.Rows, rows = rows[:n], rows[n:]
			statements = append(statements, statement{e.Table, n, func() (int64, error) {
				own := e.OwnStatement && len(statements) == 1
				if joined {
					return s.editByJoin(&batch, own)
				}
				return s.editByCase(&batch, own)
			}})
		}
	}
	return statements, err
}

// columns returns those that some row sets, in the table's order.
func (e *Edits) columns() (columns model.Columns) {
	for _, row := range e.Rows {
		columns = columns.With(row.Columns...)
	}
	slices.SortFunc(columns, func(a, b *model.Column) int { return a.Index - b.Index })
	return columns
}

func (e *Edits) everyRowSets(c *model.Column) bool {
	return !slices.ContainsFunc(e.Rows, func(row Edit) bool { return !row.Columns.Has(c) })
}

// assignment sets the columns to which every row gives the same value, and returns the others.
func (s *Session) assignment(e *Edits) (a *Assignment, varying model.Columns) {
	a = &Assignment{Table: e.Table, Set: map[string]any{}, Unscoped: e.Unscoped, Where: e.Where, Rows: make([]reflect.Value, len(e.Rows))}
	for i, row := range e.Rows {
		a.Rows[i] = row.Row
	}
	for _, c := range e.columns() {
		if len(e.Rows) == 1 || e.everyRowSets(c) && s.uniform(c, a.Rows) {
			a.Set[c.DBName] = c.Arg(s.Context(), a.Rows[0])
		} else {
			varying = append(varying, c)
		}
	}
	return a, varying
}
