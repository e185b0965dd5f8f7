package store

import (
	"database/sql"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// MySQL prepares a statement that has parameters, in a round trip of its own. One whose
// parameters are all integers goes without them. Prepared statements are not kept instead,
// because each stays with the database that its connection had selected.

// maxInlined is where MariaDB turns a list of literals into a subquery, with other plans.
const maxInlined = 999

// inline returns the statement with its arguments in its text, if that is safe and pays.
func (s *Session) inline(pool gorm.ConnPool, query string, args []any) (string, bool) {
	if !s.Dialect.PreparesFirst || len(args) == 0 || len(args) > maxInlined || !isBare(pool) ||
		slices.ContainsFunc(args, func(arg any) bool { return literal(arg) == "" }) {
		return "", false
	}
	used := 0
	inlined, ok := replacePlaceholders(query, '?', func(string) string {
		if used++; used > len(args) {
			return ""
		}
		return literal(args[used-1])
	})
	return inlined, ok && used == len(args)
}

// isBare reports whether statements go straight to the driver. A wrapper may keep them
// prepared, or read their text and arguments.
func isBare(pool gorm.ConnPool) bool {
	switch pool := pool.(type) {
	case *sql.Tx, *sql.DB, *sql.Conn:
		return true
	case *Snapshot:
		return isBare(pool.transaction)
	default:
		return false
	}
}

// literal returns the SQL for an integer, a bool or nil, and "" for all else.
func literal(arg any) string {
	switch x := arg.(type) {
	case nil:
		return "NULL"
	case bool:
		return strconv.FormatBool(x)
	case int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64:
		return value.Of(x).String()
	default:
		return ""
	}
}

// replacePlaceholders replaces each mark outside quoted names, with the digits after it.
// It reports false for SQL with strings or comments, which it does not try to understand.
func replacePlaceholders(query string, mark byte, with func(digits string) string) (string, bool) {
	quote, foreign := byte('"'), "'`;\\"
	if mark == '?' {
		quote, foreign = '`', `'";\#`
	}
	if strings.ContainsAny(query, foreign) || strings.Contains(query, "--") || strings.Contains(query, "/*") {
		return "", false
	}
	var out strings.Builder
	out.Grow(len(query) + len(query)/4)
	for i, quoted := 0, false; i < len(query); i++ {
		if quoted = quoted != (query[i] == quote); quoted || query[i] != mark {
			out.WriteByte(query[i])
			continue
		}
		rest := query[i+1:]
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		replacement := with(digits)
		if replacement == "" || i > 0 && !strings.ContainsRune(" \n\t(,=<>+-*/|", rune(query[i-1])) {
			return "", false
		}
		out.WriteString(replacement)
		i += len(digits)
	}
	return out.String(), true
}

// open sends a built statement that returns rows of t.
func (s *Session) open(stmt *gorm.Statement, t *model.Table) (*sql.Rows, error) {
	query, args := s.withSurvey(stmt)
	if !strings.HasPrefix(query, "SELECT") {
		return stmt.ConnPool.QueryContext(stmt.Context, query, args...)
	}
	return s.openRead(stmt, t, query, args, func(_ int, name string) *model.Column { return columnNamed(t, name) })
}

// openRead sends a read on the connection of stmt, without parameters if it can. If that
// proves wrong for the result's columns, it repeats the read and remembers its kind.
func (s *Session) openRead(stmt *gorm.Statement, kind any, query string, args []any, columnAt func(i int, name string) *model.Column) (*sql.Rows, error) {
	// From here on the result is large, and as text it costs the driver an allocation for each cell.
	const manyParams = 64
	if _, bound := s.driver.bound.Load(kind); !bound && len(args) < manyParams {
		if inlined, ok := s.inline(stmt.ConnPool, query, args); ok {
			rows, err := stmt.ConnPool.QueryContext(stmt.Context, inlined)
			if err != nil || readsAsText(rows, columnAt) {
				return rows, err
			}
			s.driver.bound.Store(kind, true)
			if err := rows.Close(); err != nil { //nolint:sqlclosecheck // the next query needs the connection
				return nil, err
			}
		}
	}
	return stmt.ConnPool.QueryContext(stmt.Context, query, args...)
}

// readsAsText reports whether fields get the same from a result in text, as one without
// parameters is, as from one in binary. A FLOAT loses digits, and other numbers reach a
// Scanner or a string in another form.
func readsAsText(rows *sql.Rows, columnAt func(i int, name string) *model.Column) bool {
	types, err := rows.ColumnTypes()
	for i, column := range types {
		c, name := columnAt(i, column.Name()), column.DatabaseTypeName()
		number := strings.HasSuffix(name, "INT") || name == "DOUBLE" || name == "YEAR"
		if c != nil && (name == "FLOAT" || number && (c.Plain == value.Null || c.Plain == value.String)) {
			return false
		}
	}
	return err == nil
}
