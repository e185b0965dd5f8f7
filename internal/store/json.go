package store

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// On SQLite a long list travels as one JSON parameter. Preparing and binding thousands
// of parameters, one call into C for each, takes longer than the statement itself.

// minJSONRows is about where that begins to pay.
const minJSONRows = 32

// FindJSONTable returns the function with which the database behind db unpacks a JSON list
// of tuples, or "" if it has none.
func FindJSONTable(db *gorm.DB) string {
	if db.Statement == nil || db.Statement.ConnPool == nil {
		return ""
	}
	for _, function := range dialect.Of(db).JSONTables {
		var cell int
		if askOne(db.Statement, &cell, "SELECT value ->> 0 FROM "+function+"('[[1]]')") == nil {
			return function
		}
	}
	return ""
}

func (s *Session) usesJSON(rows int) bool { return s.driver.JSONTable != "" && rows >= minJSONRows }

// unfitForJSON is false only for values that come out of JSON exactly as a driver would
// bind them. A float's digits may not survive, and a time's text is the driver's choice.
func unfitForJSON(v value.Value) bool {
	switch v.Kind() {
	case value.Null, value.Bool, value.Int:
		return false
	case value.String:
		return strings.IndexByte(v.String(), 0) >= 0 || !utf8.ValidString(v.String())
	default:
		return true
	}
}

// jsonRows builds a JSON list of tuples. One of a single value is not nested.
type jsonRows struct {
	text        strings.Builder
	tuple       []byte // scratch space
	function    string
	rows, width int
}

func (s *Session) newJSONRows(rows, width int) *jsonRows {
	if width == 1 {
		return &jsonRows{function: "json_each", rows: rows, width: width}
	}
	return &jsonRows{function: s.driver.JSONTable, rows: rows, width: width}
}

func (j *jsonRows) add(tuple []value.Value) {
	text := j.tuple[:0]
	text = append(text, ',')
	if j.width > 1 {
		text = append(text, '[')
	}
	for _, v := range tuple {
		text = append(appendJSON(text, v), ',')
	}
	if text = text[:len(text)-1]; j.width > 1 {
		text = append(text, ']')
	}
	if j.text.Len() == 0 {
		const typical = 256
		text[0] = '['
		j.text.Grow(j.rows * (min(len(text), typical) + j.width))
	}
	j.text.Write(text)
	j.tuple = text
}

func appendJSON(text []byte, v value.Value) []byte {
	const hex = "0123456789abcdef"
	switch v.Kind() {
	case value.Null:
		return append(text, "null"...)
	case value.String:
		text = append(text, '"')
		for _, b := range []byte(v.String()) {
			if b < ' ' || b == '"' || b == '\\' {
				text = append(text, '\\', 'u', '0', '0', hex[b>>4], hex[b&15])
			} else {
				text = append(text, b)
			}
		}
		return append(text, '"')
	default:
		return strconv.AppendInt(text, v.Int(), 10)
	}
}

// cell returns the SQL for one value of a tuple. Like a parameter, it has no affinity.
func (j *jsonRows) cell(i int) string {
	if j.width == 1 {
		return "+value"
	}
	return "value->>" + strconv.Itoa(i)
}

// literal ends the list, which may be built into a statement more than once.
func (j *jsonRows) literal() string {
	if j.tuple != nil {
		j.tuple = nil
		j.text.WriteByte(']')
	}
	return j.text.String()
}

func (j *jsonRows) write(stmt *gorm.Statement) {
	write(stmt, j.function+"(")
	bind(stmt, j.literal())
	write(stmt, ")")
}

func (s *Session) matchJSON(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	list := s.newJSONRows(keys.Len(), len(columns))
	for i := range keys.Len() {
		list.add(keys.At(i))
	}
	writeColumns(stmt, columns)
	write(stmt, " IN (SELECT ")
	for i := range columns {
		separate(stmt, i, ",")
		write(stmt, list.cell(i))
	}
	write(stmt, " FROM ")
	list.write(stmt)
	write(stmt, ")")
}
