package property_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// This file reads and writes the tables with plain SQL, past GORM and the plugin.

// selectAll reads every table in one round trip, all with the same columns.
var selectAll = func() string {
	var selects []string
	for _, t := range allTables {
		column := func(has bool, name, otherwise string) string {
			if has {
				return name
			}
			return otherwise
		}
		selects = append(selects, fmt.Sprintf("SELECT '%s', id, %s, %s, name, amount, %s, %s, %s, %s FROM %[1]s",
			t.name,
			column(t.polymorphic, "subject_type", "'"+t.parentTable()+"'"),
			cmp.Or(t.parentColumn, "0"),
			column(t.slotted, "slot", "0"),
			column(t.owned, "owner_id", "0"),
			column(t.versioned, "version", "0"),
			column(t.soft, "deleted_at", "NULL")))
		if t.joinTable != "" {
			selects = append(selects, fmt.Sprintf("SELECT 'link', tag_id, '%s', %s, '', 0, 0, 0, 0, NULL FROM %s",
				t.name, t.joinColumn, t.joinTable))
		}
	}
	return strings.Join(selects, " UNION ALL ")
}()

// readTables returns the stored rows, and the timestamps of those that are soft-deleted.
func readTables(db *testdb.DB) (*state, map[ref]string) {
	s, stamps := newState(), map[ref]string{}
	for _, line := range db.Rows(selectAll) {
		cells := strings.Split(line, "|")
		number := func(i int) int64 {
			n, _ := strconv.ParseInt(cells[i], 10, 64) // NULL is 0
			return n
		}
		r := ref{cells[0], number(1)}
		row := row{name: cells[4], amount: number(5), slot: number(6), owner: number(7), version: number(8)}
		if id := number(3); id != 0 {
			row.parent = ref{cells[2], id}
		}
		if cells[9] != "NULL" {
			row.deletion, stamps[r] = 1, cells[9]
		}
		if r.table == "link" {
			s.links[link{row.parent, r.id}] = true
		} else {
			s.rows[r] = row
		}
	}
	return s, stamps
}

func emptyTables(db *testdb.DB) {
	db.SQL("UPDATE folders SET parent_id = NULL")
	for _, t := range slices.Backward(allTables) {
		if t.joinTable != "" {
			db.SQL("DELETE FROM " + t.joinTable)
		}
		db.SQL("DELETE FROM " + t.name)
	}
}

// An outsider is another writer, whose every change goes to the tables and to the model.
type outsider struct {
	db    *testdb.DB
	model *state
}

func (o outsider) insert(r ref, row row) {
	t := tableNamed(r.table)
	columns, values := []string{"id", "name", "amount"}, []any{r.id, row.name, row.amount}
	add := func(has bool, column string, value any) {
		if has {
			columns, values = append(columns, column), append(values, value)
		}
	}
	add(row.parent.id != 0, t.parentColumn, row.parent.id)
	add(t.polymorphic, "subject_type", row.parent.table)
	add(row.slot != 0, "slot", row.slot)
	add(t.versioned, "version", row.version)
	add(row.deletion != 0, "deleted_at", epoch)
	o.db.SQL(fmt.Sprintf("INSERT INTO %s (%s) VALUES (?%s)",
		t.name, strings.Join(columns, ", "), strings.Repeat(", ?", len(values)-1)), values...)
	o.model.rows[r] = row
}

// update writes the name, the amount and the version.
func (o outsider) update(r ref, row row) {
	o.db.SQL("UPDATE "+r.table+" SET name = ?, amount = ? WHERE id = ?", row.name, row.amount, r.id)
	if row.version != o.model.rows[r].version {
		o.db.SQL("UPDATE "+r.table+" SET version = ? WHERE id = ?", row.version, r.id)
	}
	o.model.rows[r] = row
}

// move gives a row another parent in the same table.
func (o outsider) move(r, parent ref) {
	o.db.SQL("UPDATE "+r.table+" SET "+tableNamed(r.table).parentColumn+" = ? WHERE id = ?", parent.id, r.id)
	row := o.model.rows[r]
	row.parent = parent
	o.model.rows[r] = row
}

func (o outsider) purge(top ref) {
	for _, r := range slices.Backward(o.model.subtree(top)) {
		for _, tag := range o.model.linkedTags(r) {
			o.toggle(link{r, tag})
		}
		o.db.SQL("DELETE FROM "+r.table+" WHERE id = ?", r.id)
	}
	o.model.purge(top)
}

// toggle adds a link, or deletes it if it is there.
func (o outsider) toggle(l link) {
	t := tableNamed(l.from.table)
	if o.model.links[l] {
		o.db.SQL("DELETE FROM "+t.joinTable+" WHERE "+t.joinColumn+" = ? AND tag_id = ?", l.from.id, l.tag)
		delete(o.model.links, l)
	} else {
		o.db.SQL("INSERT INTO "+t.joinTable+" ("+t.joinColumn+", tag_id) VALUES (?, ?)", l.from.id, l.tag)
		o.model.links[l] = true
	}
}

// Keys that the test chooses are negative, so that they never meet generated ones.
const (
	bystanderKey = -1
	deletedTag   = -4
	lastSeedKey  = -4
)

// seed stores the rows outside the boundary, and a bystander of each kind of aggregate,
// which no call has as its root.
func (o outsider) seed() {
	for i, name := range []string{"go", "sql", "orm"} {
		o.insert(ref{owners.name, int64(-1 - i)}, row{name: name})
		o.insert(ref{tags.name, int64(-1 - i)}, row{name: name})
	}
	o.model.deletions++
	o.insert(ref{tags.name, deletedTag}, row{name: "deleted", deletion: o.model.deletions})

	add := func(t *table, row row) ref {
		r := ref{t.name, bystanderKey}
		row.name = "bystander"
		o.insert(r, row)
		return r
	}
	project := add(projects, row{version: 1})
	add(charters, row{parent: project})
	step := add(steps, row{parent: add(tasks, row{parent: project}), slot: 1})
	add(reviews, row{parent: step})
	add(notes, row{parent: step})
	add(files, row{parent: add(folders, row{slot: 1})})
	o.toggle(link{project, -1})
	o.toggle(link{step, -1})
}
