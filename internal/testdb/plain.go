package testdb

import (
	"slices"
	"strconv"
	"strings"
)

// Rows runs a query outside GORM, on a connection of its own, and returns each
// row as "1|text|NULL", or nil for no rows.
//
// The query has ? for placeholders and double quotes around reserved words on
// every database, and values read alike on all: booleans as 1 and 0, decimals
// without trailing zeros, times in UTC as "2006-01-02 15:04:05.999", and bytes
// as text or, if they are not text, as "0x00ff".
func (db *DB) Rows(query string, args ...any) []string {
	db.tb.Helper()
	lines, err := db.query(db.translate(query), args)
	check(db.tb, err, query)
	return lines
}

// SQL runs a statement outside GORM and commits it, as another writer would.
// It takes the same syntax as [DB.Rows].
func (db *DB) SQL(statement string, args ...any) {
	db.tb.Helper()
	_, err := db.plain.Exec(db.translate(statement), args...)
	check(db.tb, err, statement)
}

// Count returns the number of rows in a table, soft-deleted ones included.
func (db *DB) Count(table string) int {
	db.tb.Helper()
	n, err := strconv.Atoi(db.Rows("SELECT COUNT(*) FROM " + db.Statement.Quote(table))[0])
	check(db.tb, err, "count "+table)
	return n
}

// Dump returns the rows of the tables, or of all tables if none is named, as
// [DB.Rows] gives them and sorted as text. Equal dumps mean equal contents.
func (db *DB) Dump(tables ...string) map[string][]string {
	db.tb.Helper()
	if len(tables) == 0 {
		tables = db.Rows(db.scratch.listTables)
	}
	dump := make(map[string][]string, len(tables))
	for _, table := range tables {
		dump[table] = db.Rows("SELECT * FROM " + db.Statement.Quote(table))
		slices.Sort(dump[table])
	}
	return dump
}

func (db *DB) query(query string, args []any) ([]string, error) {
	rows, err := db.plain.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}

	values := make([]any, len(columns))
	targets := make([]any, len(columns))
	for i := range values {
		targets[i] = &values[i]
	}
	var lines []string
	cells := make([]string, len(columns))
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		for i, value := range values {
			cells[i] = format(value, columns[i].DatabaseTypeName())
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return lines, rows.Err()
}

// translate turns portable SQL into the database's own.
func (db *DB) translate(query string) string {
	var translated strings.Builder
	placeholders := 0
	for token := range split(query) {
		translated.WriteString(db.scratch.translate(token, placeholders))
		if token == "?" {
			placeholders++
		}
	}
	return translated.String()
}

// backquote translates "name" to `name`.
func backquote(token string, _ int) string {
	if token[0] == '"' {
		return "`" + strings.Trim(token, `"`) + "`"
	}
	return token
}
