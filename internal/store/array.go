package store

import (
	"math"
	"strconv"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/value"
)

// On PostgreSQL a long list travels as one array for each column. The text of the
// statement then does not depend on the number of rows, and it is parsed once.

// minArrayRows is where writing arrays makes up for asking what the columns' types are.
const minArrayRows = 32

func (s *Session) writesArrays(rows int) bool { return s.Dialect.Arrays && rows >= minArrayRows }

// fitsArray reports whether v reaches a column through an array as it does by itself.
func (s *Session) fitsArray(column value.Storage, v value.Value) bool {
	return hasArrayText(v) && s.Dialect.Batches(column, v.Kind())
}

func hasArrayText(v value.Value) bool {
	switch v.Kind() {
	case value.Bytes, value.Opaque, value.Broken:
		return false
	case value.Time:
		year := v.Time().UTC().Year()
		return year >= 1 && year <= 9999
	case value.Float:
		return !math.IsInf(v.Float(), 0) && !math.IsNaN(v.Float())
	default:
		return true
	}
}

// array builds the text form of a PostgreSQL array. It is bound as a parameter,
// and every driver passes text on for the server to parse.
type array struct{ text []byte }

func (a *array) add(v value.Value) {
	if len(a.text) == 0 {
		a.text = append(make([]byte, 0, 256), '{')
	} else {
		a.text = append(a.text, ',')
	}
	switch v.Kind() {
	case value.Null:
		a.text = append(a.text, "NULL"...)
	case value.Bool:
		a.text = strconv.AppendBool(a.text, v.Int() != 0)
	case value.Int:
		a.text = strconv.AppendInt(a.text, v.Int(), 10)
	case value.Float:
		a.text = strconv.AppendFloat(a.text, v.Float(), 'f', -1, 64)
	case value.Time:
		a.text = v.Time().UTC().AppendFormat(a.text, `"2006-01-02 15:04:05.999999Z"`)
	default:
		a.addQuoted(v.String())
	}
}

func (a *array) addQuoted(text string) {
	a.text = append(a.text, '"')
	for i := range len(text) {
		if text[i] == '"' || text[i] == '\\' {
			a.text = append(a.text, '\\')
		}
		a.text = append(a.text, text[i])
	}
	a.text = append(a.text, '"')
}

func (a *array) literal() string { return string(append(a.text, '}')) }

// arrayTable is a table that is made of arrays.
type arrayTable struct {
	arrays []array
	types  []string
}

// add appends a column, and returns the SQL for its cell.
func (t *arrayTable) add(a array, sqlType string) string {
	t.arrays, t.types = append(t.arrays, a), append(t.types, sqlType)
	return t.cell(len(t.arrays) - 1)
}

// cell has a name unlike any column's, so that a plugin's unqualified condition
// stays unambiguous.
func (*arrayTable) cell(i int) string { return "cascade_value" + strconv.Itoa(i) }

func (t *arrayTable) write(stmt *gorm.Statement) {
	write(stmt, "unnest(")
	for i := range t.arrays {
		separate(stmt, i, ",")
		write(stmt, "CAST(")
		bind(stmt, t.arrays[i].literal())
		write(stmt, " AS "+t.types[i]+"[])")
	}
	write(stmt, ") AS cascade_rows(")
	for i := range t.arrays {
		separate(stmt, i, ",")
		write(stmt, t.cell(i))
	}
	write(stmt, ")")
}
