package store

import (
	"reflect"
	"slices"
	"strconv"

	"gorm.io/gorm"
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

// Edit writes many rows with each statement, and returns the number affected.
func (s *Session) Edit(e Edits) (affected int64, err error) {
	if len(e.Rows) == 0 {
		return 0, nil
	}
	var columns model.Columns
	for _, row := range e.Rows {
		columns = columns.With(row.Columns...)
	}
	slices.SortFunc(columns, func(a, b *model.Column) int { return a.Index - b.Index })

	joined := s.canJoin(e, columns)
	maxRows := min(maxCases, s.maxParams/(paramsFor(columns)+len(columns)*len(e.Key)+len(e.Key)+len(e.Guards)))
	if len(e.Table.Managed()) > 0 {
		// Such a type reads its condition from the one struct of the statement.
		maxRows = 1
	} else if joined {
		maxRows = len(e.Rows)
	}

	sized := sizedColumns(columns)
	for rest := e.Rows; len(rest) > 0; rest = rest[len(e.Rows):] {
		n, size := 1, s.sizeOf(sized, rest[0].Row)
		for ; n < min(len(rest), maxRows); n++ {
			if size += s.sizeOf(sized, rest[n].Row); size > s.Dialect.MaxBytes {
				break
			}
		}
		e.Rows = rest[:n]
		send := s.editByCase
		if joined && n > 1 {
			send = s.editByJoin
		}
		count, err := send(e, columns)
		if affected += count; err != nil {
			return affected, err
		}
	}
	return affected, nil
}

func (e *Edits) assignment() Assignment {
	a := Assignment{Table: e.Table, Set: map[string]any{}, Unscoped: e.Unscoped, Where: e.Where, Rows: make([]reflect.Value, len(e.Rows))}
	for i, row := range e.Rows {
		a.Rows[i] = row.Row
	}
	return a
}

// common reports whether every row sets c, and to the same value.
func (s *Session) common(e *Edits, c *model.Column) bool {
	if len(e.Rows) == 1 {
		return e.Rows[0].Columns.Has(c)
	}
	first := c.Read(s.Context(), e.Rows[0].Row)
	return first.Kind() < value.Opaque && !slices.ContainsFunc(e.Rows, func(row Edit) bool {
		return !row.Columns.Has(c) || c.Read(s.Context(), row.Row) != first
	})
}

// editByCase works on every database. A row that does not change a column keeps
// the value it has at that moment, which may be another writer's.
func (s *Session) editByCase(e Edits, columns model.Columns) (affected int64, err error) {
	a := e.assignment()
	a.Columns = slices.Concat(e.Key, e.Guards)
	for _, row := range e.Rows {
		a.Keys.Add(row.Match...)
	}
	for _, c := range columns {
		if s.common(&e, c) {
			a.Set[c.DBName] = c.Arg(s.Context(), e.Rows[0].Row)
		} else if slices.ContainsFunc(e.Rows, func(row Edit) bool { return row.Columns.Has(c) }) {
			a.Set[c.DBName] = asArgument(func(stmt *gorm.Statement) { writeCase(stmt, &e, c) })
		}
	}
	return s.Assign(a)
}

func writeCase(stmt *gorm.Statement, e *Edits, c *model.Column) {
	simple := len(e.Key) == 1
	write(stmt, "CASE")
	if simple {
		write(stmt, " ")
		stmt.WriteQuoted(qualified(e.Key[0]))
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
	write(stmt, " ELSE ")
	stmt.WriteQuoted(qualified(c))
	write(stmt, " END")
}

// asArgument wraps SQL in the type that GORM and its plugins know not to be data.
func asArgument(build expression) clause.Expr { return clause.Expr{SQL: "?", Vars: []any{build}} }

func (s *Session) canJoin(e Edits, columns model.Columns) bool {
	return s.usesArrays(len(e.Rows), slices.Concat(e.Key, e.Guards, columns)) && !slices.ContainsFunc(e.Rows, func(row Edit) bool {
		return value.AnyNull(row.Match) || slices.ContainsFunc(row.Match, unfitForArray) ||
			slices.ContainsFunc(row.Columns, func(c *model.Column) bool { return unfitForArray(c.Read(s.Context(), row.Row)) })
	})
}

// editByJoin joins the table to arrays: one for each column matched, one for each
// column set, and one that says which rows set a column that not all do.
func (s *Session) editByJoin(e Edits, columns model.Columns) (int64, error) {
	a := e.assignment()
	typed := slices.Concat(e.Key, e.Guards)
	matched := len(typed)
	arrays := make([]array, matched)
	var masks []array
	for _, row := range e.Rows {
		for i, v := range row.Match {
			arrays[i].add(v)
		}
	}
	for _, c := range columns {
		if s.common(&e, c) {
			a.Set[c.DBName] = c.Arg(s.Context(), e.Rows[0].Row)
			continue
		}
		var cells, mask array
		everyRow := true
		for _, row := range e.Rows {
			var cell value.Value
			sets := row.Columns.Has(c)
			if sets {
				cell = c.Read(s.Context(), row.Row)
			}
			cells.add(cell)
			mask.add(value.OfBool(sets))
			everyRow = everyRow && sets
		}
		source := clause.Expr{SQL: joinedName("value", len(typed))}
		if cells.typed {
			typed, arrays = append(typed, c), append(arrays, cells)
		} else {
			source.SQL = "NULL"
		}
		if !everyRow {
			source = gorm.Expr("CASE WHEN "+joinedName("mask", len(masks))+" THEN "+source.SQL+" ELSE ? END", qualified(c))
			masks = append(masks, mask)
		}
		a.Set[c.DBName] = source
	}

	where := expression(func(stmt *gorm.Statement) {
		for i, c := range typed[:matched] {
			separate(stmt, i, " AND ")
			stmt.WriteQuoted(qualified(c))
			write(stmt, " = "+joinedName("value", i))
		}
	})
	from := expression(func(stmt *gorm.Statement) {
		write(stmt, "ROWS FROM (")
		writeUnnest(stmt, typed, arrays)
		for i := range masks {
			write(stmt, ",unnest(CAST(")
			bind(stmt, masks[i].literal())
			write(stmt, " AS boolean[]))")
		}
		write(stmt, ") AS cascade_rows(")
		for i := range typed {
			separate(stmt, i, ",")
			write(stmt, joinedName("value", i))
		}
		for i := range masks {
			write(stmt, ","+joinedName("mask", i))
		}
		write(stmt, ")")
	})
	return s.update(a, []clause.Expression{where}, from)
}

// joinedName is unlike any column's, so that a plugin's unqualified condition
// stays unambiguous.
func joinedName(role string, i int) string { return "cascade_" + role + strconv.Itoa(i) }
