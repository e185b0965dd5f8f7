package benchmark

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A column holds the values of many rows, in one of its two slices.
type column struct {
	name     string
	integers []int64
	texts    []string
}

func integers(name string, values []int64) column { return column{name: name, integers: values} }
func texts(name string, values []string) column   { return column{name: name, texts: values} }

func (c column) len() int { return len(c.integers) + len(c.texts) }

func (c *connection) isPostgres() bool { return c.database == testdb.Postgres }
func (c *connection) isMySQL() bool    { return c.database == testdb.MySQL }

func (c *connection) param(n int) string {
	if c.isPostgres() {
		return "$" + strconv.Itoa(n)
	}
	return "?"
}

func (c *connection) forUpdate() string {
	if c.database == testdb.SQLite {
		return "" // the transaction holds the only write lock
	}
	return " FOR UPDATE"
}

// in returns the condition that what stands before it is one of ids.
func (c *connection) in(ids []int64) (string, []any) {
	switch {
	case len(ids) == 1:
		return " = " + c.param(1), []any{ids[0]}
	case c.isPostgres():
		return " = ANY($1)", []any{ids}
	default:
		return " IN (" + repeat("?", len(ids)) + ")", byRow([]column{{integers: ids}})
	}
}

// insertRows returns the generated keys, in the order of the rows.
func (c *connection) insertRows(table string, columns ...column) []int64 {
	count := columns[0].len()
	if count == 0 || c.err != nil {
		return nil
	}
	statement, args := c.insertion(table, columns)
	ids := make([]int64, 0, count)
	var id int64
	if c.isPostgres() {
		c.query(statement+" RETURNING id", args, []any{&id}, func() { ids = append(ids, id) })
		return ids
	}

	// One statement's keys are consecutive. MySQL reports the first, SQLite the last.
	result := c.exec(statement, args)
	if c.err != nil {
		return nil
	}
	if id, c.err = result.LastInsertId(); !c.isMySQL() {
		id -= int64(count - 1)
	}
	for i := range int64(count) {
		ids = append(ids, id+i)
	}
	return ids
}

func (c *connection) insertion(table string, columns []column) (string, []any) {
	into := "INSERT INTO " + table + " (" + list(columns, "#") + ") "
	if c.isPostgres() {
		rows, args := c.derivedTable(columns)
		return into + "SELECT * FROM " + rows, args
	}
	return into + valuesList(columns), byRow(columns)
}

func (c *connection) updateRows(table string, ids []int64, columns ...column) {
	if len(ids) == 0 {
		return
	}
	keyed := append(slices.Clip(columns), integers("id", ids))
	if len(ids) == 1 {
		terms := make([]string, len(keyed))
		for i, column := range keyed {
			terms[i] = column.name + " = " + c.param(i+1)
		}
		c.exec("UPDATE "+table+" SET "+strings.Join(terms[:len(columns)], ",")+" WHERE "+terms[len(columns)], byRow(keyed))
		return
	}

	rows, args := c.derivedTable(keyed)
	if c.isMySQL() {
		c.exec("UPDATE "+rows+" JOIN "+table+" t USING (id) SET "+list(columns, "t.# = v.#"), args)
	} else {
		c.exec("UPDATE "+table+" AS t SET "+list(columns, "# = v.#")+" FROM "+rows+" WHERE t.id = v.id", args)
	}
}

// deleteRows deletes by a key of several columns.
func (c *connection) deleteRows(table string, key ...column) {
	if key[0].len() == 0 {
		return
	}
	rows, args := c.derivedTable(key)
	names := list(key, "#")
	if c.isMySQL() {
		c.exec("DELETE t FROM "+rows+" JOIN "+table+" t USING ("+names+")", args)
	} else {
		c.exec("DELETE FROM "+table+" WHERE ("+names+") IN (SELECT "+names+" FROM "+rows+")", args)
	}
}

// derivedTable returns the columns as a table named v. On PostgreSQL its text
// does not depend on the number of rows.
func (c *connection) derivedTable(columns []column) (string, []any) {
	terms := make([]string, len(columns))
	switch {
	case c.isPostgres():
		args := make([]any, len(columns))
		for i, column := range columns {
			if column.texts != nil {
				terms[i], args[i] = c.param(i+1)+"::text[]", column.texts
			} else {
				terms[i], args[i] = c.param(i+1)+"::bigint[]", column.integers
			}
		}
		return "unnest(" + strings.Join(terms, ",") + ") v(" + list(columns, "#") + ")", args
	case c.isMySQL():
		others := strings.Repeat(" UNION ALL SELECT "+list(columns, "?"), columns[0].len()-1)
		return "(SELECT " + list(columns, "? AS #") + others + ") v", byRow(columns)
	default:
		for i, column := range columns {
			terms[i] = "column" + strconv.Itoa(i+1) + " AS " + column.name
		}
		return "(SELECT " + strings.Join(terms, ",") + " FROM (" + valuesList(columns) + ")) v", byRow(columns)
	}
}

func valuesList(columns []column) string {
	return "VALUES " + repeat("("+list(columns, "?")+")", columns[0].len())
}

// byRow returns the values of the first row, then of the second, and so on.
func byRow(columns []column) []any {
	args := make([]any, 0, len(columns)*columns[0].len())
	for row := range columns[0].len() {
		for _, column := range columns {
			if column.texts != nil {
				args = append(args, column.texts[row])
			} else {
				args = append(args, column.integers[row])
			}
		}
	}
	return args
}

// list has the pattern once for each column, with its name in place of #.
func list(columns []column, pattern string) string {
	return strings.Join(each(columns, func(c column) string { return strings.ReplaceAll(pattern, "#", c.name) }), ",")
}

func repeat(term string, count int) string {
	return term + strings.Repeat(","+term, count-1)
}
