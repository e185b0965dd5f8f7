package store

import (
	"database/sql"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// jsonColumns returns the columns of q if its rows can come back as one JSON list, which
// spares several calls into C for each cell. Otherwise it returns nil.
func (s *Session) jsonColumns(stmt *gorm.Statement, q *Query) (model.Columns, error) {
	const maxRows = 50_000 // the list is held whole
	rows, columns := max(q.Expect, q.Keys.Len()), q.fetched()
	_, grouped := stmt.Clauses["GROUP BY"]
	_, limited := stmt.Clauses["LIMIT"]
	unfit := func(c *model.Column) bool { return !c.IsInteger() && c.Plain != value.String }
	if !s.usesJSON(rows) || rows > maxRows || q.Expect == 0 || len(q.Order) > 0 || q.Guarded || grouped || limited || slices.ContainsFunc(columns, unfit) {
		return nil, nil
	}
	// Drivers convert by a column's declared type, and a column may not be in the table at all.
	err := s.describe(stmt, q.Table)
	if err != nil || slices.ContainsFunc(columns, func(c *model.Column) bool { return !s.seen(c).Verbatim }) {
		return nil, err
	}
	return columns, nil
}

// readJSON asks for the rows as JSON, if it can. If the table holds something that a
// column's type does not lead one to expect, it adds no row and reports false.
func (s *Session) readJSON(db *gorm.DB, q *Query, into *value.Tuples) (done bool, err error) {
	stmt, t := db.Statement, q.Table
	columns, err := s.jsonColumns(stmt, q)
	if columns == nil {
		return false, err
	}
	plain := stmt.Clauses["SELECT"]
	stmt.Clauses["SELECT"] = clause.Clause{Name: "SELECT", Expression: expression(func(stmt *gorm.Statement) {
		write(stmt, "json_group_array(json_array(")
		for i, c := range columns {
			separate(stmt, i, ",")
			// JSON has no blobs, which sort last. A fraction in their place sends us the ordinary way.
			write(stmt, "iif(")
			writeColumn(stmt, c)
			write(stmt, " >= x'' COLLATE BINARY,0.5,")
			writeColumn(stmt, c)
			write(stmt, ")")
		}
		write(stmt, "))")
	})}
	callbacks.BuildQuerySQL(db)
	if db.Error != nil {
		return false, db.Error
	}
	var text string
	err = s.query(db, t, func(_ *scanner, rows *sql.Rows) error { return rows.Scan(&text) })
	db.RowsAffected = 0
	if err != nil {
		return false, err
	}

	row, earlier := make([]value.Value, len(t.Columns)), into.Len()
	if !decodeRows(text, columns, row, func() { into.Add(row...) }) {
		*into = into.Slice(0, earlier)
		stmt.Clauses["SELECT"] = plain
		restart(stmt, nil)
		return false, nil
	}
	db.RowsAffected = int64(into.Len() - earlier)
	return true, nil
}

// decodeRows reads SQLite's own JSON, which has no white space, into row, row after row.
func decodeRows(text string, columns model.Columns, row []value.Value, visit func()) (ok bool) {
	if text, ok = strings.CutPrefix(text, "["); !ok {
		return false
	}
	for strings.HasPrefix(text, "[") {
		for _, c := range columns {
			// This steps over the bracket, or the comma before the cell.
			if row[c.Index], text, ok = decodeCell(text[1:], c.Plain == value.String); !ok || text == "" {
				return false
			}
		}
		visit()
		text = strings.TrimPrefix(text[1:], ",")
	}
	return text == "]"
}

func decodeCell(text string, isString bool) (v value.Value, rest string, ok bool) {
	if rest, ok = strings.CutPrefix(text, "null"); ok {
		return v, rest, true
	}
	if !isString {
		end := 0
		for end < len(text) && text[end] != ',' && text[end] != ']' {
			end++
		}
		n, err := strconv.ParseInt(text[:end], 10, 64)
		return value.OfInt(n), text[end:], err == nil
	}
	if !strings.HasPrefix(text, `"`) {
		return v, "", false
	}
	escaped := false
	for end := 1; end < len(text); end++ {
		switch {
		case text[end] == '\\':
			escaped = true
			end++
		case text[end] == '"' && !escaped:
			return value.OfString(text[1:end]), text[end+1:], true
		case text[end] == '"':
			// The escapes that SQLite writes are Go's too, but bad UTF-8 would be replaced.
			unquoted, err := strconv.Unquote(text[:end+1])
			return value.OfString(unquoted), text[end+1:], err == nil && utf8.ValidString(text[:end])
		}
	}
	return v, "", false
}
