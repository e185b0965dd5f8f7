package property_test

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// fail keeps the details out of the error: they hold generated keys, and rapid shrinks
// only a failure that reads the same each time.
func (m *machine) fail(what string, details any) {
	m.t.Helper()
	m.t.Logf("%v", details)
	m.t.Fatal(what)
}

func (m *machine) checkLines(what string, want, got []string) {
	m.t.Helper()
	if slices.Equal(want, got) {
		return
	}
	missing, surplus := without(want, got), without(got, want)
	if len(missing)+len(surplus) == 0 { // the order is wrong
		missing, surplus = want, got
	}
	m.fail(what, fmt.Sprintf("want:\n%s\ngot:\n%s", strings.Join(missing, "\n"), strings.Join(surplus, "\n")))
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// checkTables compares every table with the model: those outside the boundary and the
// bystanders' rows too.
func (m *machine) checkTables() {
	stored, stamps := readTables(m.db)
	for r, stamp := range stamps {
		deletion := m.model.rows[r].deletion
		if deletion == 0 {
			continue
		}
		if first, ok := m.stamps[deletion]; ok && first != stamp {
			m.fail("a deletion has two timestamps", fmt.Sprintf("%v has %s, not %s", r, stamp, first))
		}
		m.stamps[deletion] = stamp
		row := stored.rows[r]
		row.deletion = deletion
		stored.rows[r] = row
	}
	if !maps.Equal(stored.rows, m.model.rows) || !maps.Equal(stored.links, m.model.links) {
		m.checkLines("the tables differ from the model", m.model.lines(), stored.lines())
	}
}

func (m *machine) checkError(err error, refusals []error) {
	m.t.Helper()
	matches := func(refusal error) bool {
		return errors.Is(err, refusal) || errors.Is(refusal, errConstraint) && isConstraint(err)
	}
	if (err != nil || refusals != nil) && !slices.ContainsFunc(refusals, matches) {
		m.fail("the call ended otherwise than the model", fmt.Sprintf("got %v, want one of %v", err, refusals))
	}
}

// isConstraint knows the words of all three databases.
func isConstraint(err error) bool {
	return err != nil && (strings.Contains(err.Error(), "constraint") || strings.Contains(err.Error(), "Duplicate entry"))
}

func (m *machine) checkNoWrites(what string, sent testdb.Statements) {
	m.t.Helper()
	if writes := sent.Writes(); len(writes) > 0 {
		m.fail(what, writes)
	}
}

func (m *machine) checkRowsAffected(got result, roots int) {
	if got.rowsAffected != int64(roots) {
		m.fail("RowsAffected does not count the roots", fmt.Sprintf("got %d, want %d", got.rowsAffected, roots))
	}
}

// checkReport compares the report with the preview, and with the rows that differ
// between the model and after. Unless exact, it may list more: a stale snapshot makes a
// save write what another writer has already written.
func (m *machine) checkReport(got result, after *state, exact bool) {
	if !got.reported {
		return
	}
	if !slices.EqualFunc(got.preview, got.report, m.foresees) {
		m.fail("the preview differs from the report", fmt.Sprintf("preview:\n%v\nreport:\n%v", got.preview, got.report))
	}
	want, reported := difference(m.model, after), summarize(got.report)
	if !exact {
		reported = without(reported, without(reported, want))
	}
	m.checkLines("the report differs from the model", want, reported)
}

// foresees reports whether two changes are equal, but for keys that are yet to be generated.
func (m *machine) foresees(preview, report cascade.Change) bool {
	same := func(foreseen, actual map[string]any) bool {
		for column, value := range actual {
			unknown := foreseen[column] == nil || foreseen[column] == int64(0)
			isKey := column == "id" || strings.HasSuffix(column, "_id")
			if !reflect.DeepEqual(foreseen[column], value) && (!unknown || !isKey) {
				return false
			}
		}
		return len(foreseen) == len(actual)
	}
	return preview.Op == report.Op && preview.Table == report.Table && preview.Path == report.Path &&
		same(preview.Key, report.Key) && same(preview.Before, report.Before) && same(preview.After, report.After)
}

// difference lists the rows that differ between two states, as summarize does.
func difference(before, after *state) []string {
	var lines []string
	add := func(op cascade.Op, row fmt.Stringer) { lines = append(lines, fmt.Sprint(op, " ", row)) }
	for r, was := range before.rows {
		switch is, kept := after.rows[r]; {
		case !kept:
			add(cascade.OpDelete, r)
		case was.deletion == 0 && is.deletion != 0:
			add(cascade.OpSoftDelete, r)
		case was != is:
			add(cascade.OpUpdate, r)
		}
	}
	for r := range after.rows {
		if !before.has(r) {
			add(cascade.OpInsert, r)
		}
	}
	for l := range before.links {
		if !after.links[l] {
			add(cascade.OpDelete, l)
		}
	}
	for l := range after.links {
		if !before.links[l] {
			add(cascade.OpInsert, l)
		}
	}
	slices.Sort(lines)
	return lines
}

// summarize lists the operation and the row of each change, sorted. Reviving a row counts
// as an update.
func summarize(changes cascade.Changes) []string {
	var lines []string
	for _, c := range changes {
		key := func(column string) int64 {
			id, _ := c.Key[column].(int64)
			return id
		}
		var row fmt.Stringer = ref{c.Table, key("id")}
		for _, t := range allTables {
			if t.joinTable == c.Table {
				row = link{ref{t.name, key(t.joinColumn)}, key("tag_id")}
			}
		}
		if c.Op == cascade.OpRestore {
			c.Op = cascade.OpUpdate
		}
		lines = append(lines, fmt.Sprint(c.Op, " ", row))
	}
	slices.Sort(lines)
	return lines
}
