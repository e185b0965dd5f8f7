package testdb

import (
	"slices"
	"strings"
)

// A Statement is one entry of GORM's log.
type Statement struct {
	SQL    string   // with its values filled in
	Verb   string   // SELECT, INSERT, UPDATE, DELETE, SAVEPOINT, ...
	Tables []string // the table that it writes, or else all that it reads
	Rows   int64    // rows written or returned; -1 if GORM does not know
	Err    error
}

func newStatement(sql string, rows int64, err error) Statement {
	verb, tables := classify(sql)
	return Statement{SQL: sql, Verb: verb, Tables: tables, Rows: rows, Err: err}
}

// Statements is what [DB.Record] saw, in order.
type Statements []Statement

// Writes returns the statements that insert, update or delete.
func (s Statements) Writes() Statements {
	return s.filter(func(st Statement) bool { return isWrite(st.Verb) })
}

// Reads returns the queries.
func (s Statements) Reads() Statements {
	return s.filter(func(st Statement) bool { return st.Verb == "SELECT" })
}

// On returns the writes to a table and the queries that read it. The name has
// no schema.
func (s Statements) On(table string) Statements {
	return s.filter(func(st Statement) bool { return slices.Contains(st.Tables, table) })
}

// RowsWritten adds up the rows that the successful writes affected.
func (s Statements) RowsWritten() int {
	total := 0
	for _, st := range s.Writes() {
		if st.Err == nil && st.Rows > 0 {
			total += int(st.Rows)
		}
	}
	return total
}

// Summary describes each statement alike on all databases, as "UPDATE orders".
func (s Statements) Summary() []string {
	var lines []string
	for _, st := range s {
		lines = append(lines, strings.Join(append([]string{st.Verb}, st.Tables...), " "))
	}
	return lines
}

// String returns the SQL, one statement a line.
func (s Statements) String() string {
	lines := make([]string, len(s))
	for i, st := range s {
		lines[i] = st.SQL
	}
	return strings.Join(lines, "\n")
}

func (s Statements) filter(keep func(Statement) bool) Statements {
	var kept Statements
	for _, st := range s {
		if keep(st) {
			kept = append(kept, st)
		}
	}
	return kept
}
