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

// manyParams is where a statement's own work begins to matter more than a round trip.
const manyParams = 64

// inline returns the statement with all its arguments in its text, if that is safe and pays.
func (s *Session) inline(pool gorm.ConnPool, query string, args []any) (string, bool) {
	if !s.inlines(pool) || len(args) == 0 || len(args) > maxInlined || slices.ContainsFunc(args, func(arg any) bool { return !isLiteral(arg) }) {
		return "", false
	}
	query, args = withLiterals(query, args, func(int) bool { return true })
	return query, len(args) == 0
}

// inlineIntegers leaves a long statement fewer parameters, since the server describes each to
// the driver. Those that stay keep the result binary, and a list from counting as one of literals.
func (s *Session) inlineIntegers(pool gorm.ConnPool, query string, args []any) (string, []any) {
	if !s.inlines(pool) || len(args) < manyParams {
		return query, args
	}
	return withLiterals(query, args, func(i int) bool {
		_, isInt := args[i].(int64)
		return isInt && i%maxInlined > 0
	})
}

func (s *Session) inlines(pool gorm.ConnPool) bool { return s.Dialect.PreparesFirst && isBare(pool) }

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

func isLiteral(arg any) bool {
	switch arg.(type) {
	case nil, bool, int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64:
		return true
	default:
		return false
	}
}

// withLiterals moves the chosen arguments into the text, unless that is not understood.
func withLiterals(query string, args []any, chosen func(i int) bool) (string, []any) {
	var bound []any
	i := -1
	text, understood := replacePlaceholders(query, '?', func(out []byte, _ int) []byte {
		i++
		if i >= len(args) {
			return out
		}
		if !chosen(i) {
			bound = append(bound, args[i])
			return append(out, '?')
		}
		if n, isInt := args[i].(int64); isInt {
			return strconv.AppendInt(out, n, 10)
		}
		return append(out, value.Of(args[i]).String()...)
	})
	if !understood || i+1 != len(args) {
		return query, args
	}
	return text, bound
}

// replacePlaceholders has each mark outside quoted names, and the number after it, written anew.
// It reports false for SQL with strings or comments, which it does not try to understand.
func replacePlaceholders(query string, mark byte, appendNew func(out []byte, number int) []byte) (string, bool) {
	quote, foreign := byte('"'), "'`;\\"
	if mark == '?' {
		quote, foreign = '`', `'";\#`
	}
	if strings.ContainsAny(query, foreign) || strings.Contains(query, "--") || strings.Contains(query, "/*") {
		return "", false
	}
	out := make([]byte, 0, len(query)+len(query)/4)
	for i, quoted := 0, false; i < len(query); i++ {
		if quoted = quoted != (query[i] == quote); quoted || query[i] != mark {
			out = append(out, query[i])
			continue
		}
		if i > 0 && !strings.ContainsRune(" \n\t(,=<>+-*/|", rune(query[i-1])) {
			return "", false
		}
		number := 0
		for ; i+1 < len(query) && '0' <= query[i+1] && query[i+1] <= '9'; i++ {
			number = 10*number + int(query[i+1]-'0')
		}
		if mark == '$' && number == 0 {
			return "", false // a quoted string
		}
		out = appendNew(out, number)
	}
	return string(out), true
}

// open sends a built statement that returns rows of t.
func (s *Session) open(stmt *gorm.Statement, t *model.Table) (*sql.Rows, error) {
	query, args := s.withSurvey(stmt)
	if inserts.runs(stmt) {
		if prepared := s.prepared(stmt.Context, stmt.ConnPool, query, args); prepared != nil { //nolint:sqlclosecheck // it ends with the transaction
			return prepared.QueryContext(stmt.Context, args...)
		}
		query, args = s.inlineIntegers(stmt.ConnPool, query, args)
		return stmt.ConnPool.QueryContext(stmt.Context, query, args...)
	}
	return s.openRead(stmt, t, query, args, func(_ int, name string) *model.Column { return columnNamed(t, name) })
}

// openRead sends a read on the connection of stmt, without parameters if it can. If that
// proves wrong for the result's columns, it repeats the read and remembers its kind.
func (s *Session) openRead(stmt *gorm.Statement, kind any, query string, args []any, columnAt func(i int, name string) *model.Column) (*sql.Rows, error) {
	// A large result, as text, costs the driver an allocation for each cell.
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
	query, args = s.inlineIntegers(stmt.ConnPool, query, args)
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
