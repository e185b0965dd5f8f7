package store

import (
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// typicalBytes is room for the SQL of most statements.
const typicalBytes = 192

// restart has a statement built anew, with parameters that follow vars.
func restart(stmt *gorm.Statement, vars []any) {
	stmt.SQL.Reset()
	stmt.SQL.Grow(typicalBytes)
	stmt.Vars = vars
}

// reserve makes room for that many more parameters.
func reserve(stmt *gorm.Statement, params int) {
	const bytesEach, spare = 3, 4
	stmt.Vars = slices.Grow(stmt.Vars, params+spare)
	stmt.SQL.Grow(params * bytesEach)
}

// expression adapts a function to clause.Expression.
type expression func(*gorm.Statement)

func (e expression) Build(builder clause.Builder) {
	if stmt, ok := builder.(*gorm.Statement); ok {
		e(stmt)
	}
}

// write appends SQL that the plugin made itself.
func write(stmt *gorm.Statement, sql string) { stmt.SQL.WriteString(sql) }

// bind appends one parameter that is already in a driver's form.
func bind(stmt *gorm.Statement, arg any) {
	stmt.Vars = append(stmt.Vars, arg)
	stmt.BindVarTo(&stmt.SQL, stmt, arg)
}

// separate writes the separator before every item but the first.
func separate(stmt *gorm.Statement, i int, separator string) {
	if i > 0 {
		write(stmt, separator)
	}
}

// listColumns writes columns of the table of stmt.
func listColumns(to *strings.Builder, stmt *gorm.Statement, columns model.Columns) {
	for i, c := range columns {
		if i > 0 {
			to.WriteByte(',')
		}
		to.WriteString(quotedTable(stmt, c.Table))
		to.WriteByte('.')
		to.WriteString(c.Quoted)
	}
}

// listNames writes columns without their table.
func listNames(stmt *gorm.Statement, columns model.Columns) {
	for i, c := range columns {
		separate(stmt, i, ",")
		write(stmt, c.Quoted)
	}
}

// quotedTable returns the name that a statement on t has for its table.
func quotedTable(stmt *gorm.Statement, t *model.Table) string {
	if stmt.Table == t.Table {
		return t.Quoted
	}
	return stmt.Quote(stmt.Table)
}

func writeColumn(stmt *gorm.Statement, c *model.Column) {
	listColumns(&stmt.SQL, stmt, model.Columns{c})
}

func qualified(c *model.Column) clause.Column {
	return clause.Column{Table: clause.CurrentTable, Name: c.DBName}
}

// sqlText is a statement that is made of several others.
type sqlText struct {
	strings.Builder
	vars []any
}

func (t *sqlText) add(pieces ...string) {
	for _, piece := range pieces {
		t.WriteString(piece)
	}
}
