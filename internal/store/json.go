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

// HasJSON reports whether the database behind db can take lists as JSON.
func HasJSON(db *gorm.DB) bool {
	probe := dialect.Of(db).JSONProbe
	if probe == "" || db.Statement == nil || db.Statement.ConnPool == nil {
		return false
	}
	rows, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, probe)
	if err != nil {
		return false
	}
	defer rows.Close()
	return rows.Next() && rows.Err() == nil
}

func (s *Session) usesJSON(rows int) bool { return s.driver.JSON && rows >= minJSONRows }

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
	text   strings.Builder
	width  int
	closed bool
}

func (j *jsonRows) add(tuple []value.Value, rows int) {
	start := j.text.Len()
	if j.width = len(tuple); start == 0 {
		j.text.WriteByte('[')
	} else {
		j.text.WriteByte(',')
	}
	if j.width > 1 {
		j.text.WriteByte('[')
	}
	for i, v := range tuple {
		if i > 0 {
			j.text.WriteByte(',')
		}
		j.addValue(v)
	}
	if j.width > 1 {
		j.text.WriteByte(']')
	}
	if start == 0 {
		const typical = 256
		j.text.Grow(rows * (min(j.text.Len(), typical) + 2*j.width))
	}
}

func (j *jsonRows) addValue(v value.Value) {
	const hex = "0123456789abcdef"
	switch v.Kind() {
	case value.Null:
		j.text.WriteString("null")
	case value.String:
		j.text.WriteByte('"')
		text, plain := v.String(), 0
		for i := range len(text) {
			if b := text[i]; b < ' ' || b == '"' || b == '\\' {
				j.text.WriteString(text[plain:i])
				j.text.Write([]byte{'\\', 'u', '0', '0', hex[b>>4], hex[b&15]})
				plain = i + 1
			}
		}
		j.text.WriteString(text[plain:])
		j.text.WriteByte('"')
	default:
		var digits [20]byte
		j.text.Write(strconv.AppendInt(digits[:0], v.Int(), 10))
	}
}

// cell returns the SQL for one value of a tuple. Like a parameter, it has no affinity.
func (j *jsonRows) cell(i int) string {
	if j.width == 1 {
		return "+value"
	}
	return "value->>" + strconv.Itoa(i)
}

func (j *jsonRows) write(stmt *gorm.Statement) {
	if !j.closed {
		j.closed = true
		j.text.WriteByte(']')
	}
	write(stmt, "json_each(")
	bind(stmt, j.text.String())
	write(stmt, ")")
}

func matchJSON(stmt *gorm.Statement, columns model.Columns, keys value.Tuples) {
	var list jsonRows
	for i := range keys.Len() {
		list.add(keys.At(i), keys.Len())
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
