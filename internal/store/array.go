package store

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// On PostgreSQL a long list travels as one array for each column. The text of the
// statement then does not depend on the number of rows, and it is parsed once.

// minArrayRows keeps short lists in the form that is easiest to read in a log.
const minArrayRows = 8

func (s *Session) usesArrays(rows int, columns model.Columns) bool {
	return s.Dialect.Arrays && rows >= minArrayRows && len(columns) > 0 &&
		!slices.ContainsFunc(columns, func(c *model.Column) bool { return !c.Scalar })
}

// unfitForArray excludes bytes, whose text depends on the column's type, and text that
// looks as if its column were an array, whatever the model says.
func unfitForArray(v value.Value) bool {
	switch v.Kind() {
	case value.Bytes, value.Opaque, value.Broken:
		return true
	case value.String:
		text := v.String()
		return strings.HasPrefix(text, "{") && (text == "{}" || !json.Valid([]byte(text)))
	case value.Time:
		year := v.Time().Year()
		return year < 1 || year > 9999
	case value.Float:
		return math.IsInf(v.Float(), 0)
	default:
		return false
	}
}

// array builds the text form of a PostgreSQL array. It is bound as a parameter,
// and every driver passes text on for the server to parse.
type array struct {
	text []byte
	// typed says that some element is not NULL.
	typed bool
}

func arraysOf(tuples value.Tuples, width int) []array {
	arrays := make([]array, width)
	for i := range tuples.Len() {
		for j, v := range tuples.At(i) {
			arrays[j].add(v)
		}
	}
	return arrays
}

func (a *array) add(v value.Value) {
	if len(a.text) == 0 {
		a.text = append(make([]byte, 0, 256), '{')
	} else {
		a.text = append(a.text, ',')
	}
	a.typed = a.typed || !v.IsNull()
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
		a.text = v.Time().AppendFormat(a.text, `"2006-01-02 15:04:05.999999-07:00"`)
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

// writeUnnest writes the arrays as a table. The empty subquery, which never
// runs, gives each parameter the type of its column, whatever the model says.
func writeUnnest(stmt *gorm.Statement, columns model.Columns, arrays []array) {
	write(stmt, "unnest(")
	for i, c := range columns {
		separate(stmt, i, ",")
		write(stmt, "COALESCE(")
		bind(stmt, arrays[i].literal())
		write(stmt, ",ARRAY(SELECT ")
		stmt.WriteQuoted(c.DBName)
		write(stmt, " FROM ")
		stmt.WriteQuoted(clause.Table{Name: clause.CurrentTable})
		write(stmt, " WHERE false))")
	}
	write(stmt, ")")
}

// maxKeptPlanKeys is where searching a list for each row begins to cost more than planning.
const maxKeptPlanKeys = 64

// forceFreshPlan adds a condition that is always true. A plan that PostgreSQL keeps
// takes any array for ten elements, and may search it from the start for every row of a
// table. A plan made for the values hashes it. The subquery reads nothing, and drops out
// of such a plan, but it makes the kept one look too costly to use.
func forceFreshPlan(stmt *gorm.Statement) {
	write(stmt, " AND (")
	bind(stmt, true)
	write(stmt, " OR 0 = (SELECT count(*) FROM generate_series(1,1000000000) WHERE now() IS NULL))")
}
