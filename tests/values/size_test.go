package values_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	driver "github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestLongKeysAreSplitBySize(t *testing.T) {
	const length, limit = 3000, 4 << 20
	on(t, mysql, func(s suite) {
		s.ddl("CREATE TABLE indexes (id bigint PRIMARY KEY)", "INSERT INTO indexes VALUES (1)",
			"CREATE TABLE entries (v varbinary(3000) PRIMARY KEY, index_id bigint, note text)")

		index := Index[string]{ID: 1}
		for i := range limit/length + 1 {
			index.Entries = append(index.Entries, Entry[string]{V: fmt.Sprintf("%-*d", length, i)})
		}
		s.ok(s.aggregate().Save(&index))
		require.Equal(t, len(index.Entries), s.Count("entries"))
	}, testdb.WithMySQLDriver(func(c *driver.Config) { c.MaxAllowedPacket = limit }))
}

// Beyond a thousand rows a CASE is split, and PostgreSQL's lists of keys take another form.
func TestEditsOfMoreThanAThousandRows(t *testing.T) {
	const n = 1100
	on(t, all, func(s suite) {
		s.createSheets("text")
		sheet := sheetOf(make([]string, 2*n)...)
		s.ok(s.aggregate().Create(sheet))

		var want []string
		sheet.Cells = sheet.Cells[:n]
		for i := range sheet.Cells {
			cell := &sheet.Cells[i]
			cell.V, cell.Note = strconv.Itoa(i), strings.Repeat("x", i%2)
			want = append(want, cell.V+"|"+cell.Note)
		}
		s.ok(s.aggregate().Save(sheet))
		s.want("SELECT v, note FROM cells ORDER BY id", want...)
	})
}

// No two of the keys that go differ in one column only, so MySQL looks for them among their parents' rows.
func TestCompositeKeysUnderManyParents(t *testing.T) {
	const parents = 40
	on(t, all, func(s suite) {
		s.ddl("CREATE TABLE indexes (id "+s.generatedKey()+")", "CREATE TABLE pairs (index_id bigint, v bigint, note text, PRIMARY KEY (index_id, v))")
		indexes := make([]Index[int64], parents)
		for i := range int64(parents) {
			indexes[i].Pairs = []Pair[int64]{{V: -i}, {V: -i - 1}, {V: -i - 2}}
		}
		s.ok(s.aggregate().Create(&indexes))

		var want []string
		for i := range indexes {
			index := &indexes[i]
			index.Pairs = index.Pairs[:2]
			index.Pairs[1].Note = "edited"
			want = append(want, fmt.Sprintf("%d|%d|", index.ID, -i), fmt.Sprintf("%d|%d|edited", index.ID, -i-1))
		}
		sent := s.Record(func() { s.ok(s.aggregate().Save(&indexes)) })
		s.want("SELECT index_id, v, note FROM pairs ORDER BY index_id, v DESC", want...)
		require.NotContains(t, sent.String(), " OR ", "a chain of ORs is slow to plan")
	})
}

func TestLongListsAreJoinedWhereTheServerKeepsEveryPlan(t *testing.T) {
	on(t, postgres, func(s suite) {
		s.createSheets("text")
		s.ddl("INSERT INTO sheets SELECT generate_series(1, 2000)", "INSERT INTO cells SELECT id, id FROM sheets")
		tx := s.Begin()
		defer tx.Rollback()
		s.ok(tx.Exec("SET LOCAL plan_cache_mode = force_generic_plan"))

		deletes := s.Record(func() { s.ok(tx.Scopes(cascade.Aggregate()).Delete(&Sheet[string]{}, "id > 1")) }).On("cells")
		s.ok(tx.Commit())
		s.want("SELECT id FROM cells", "1")
		// A kept plan would search such an array once for each row.
		require.NotEmpty(t, deletes)
		require.NotContains(t, deletes.String(), "ANY(")
	})
}
