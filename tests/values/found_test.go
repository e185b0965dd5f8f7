package values_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
)

// MySQL counts no row for an UPDATE that leaves it as it was.
func TestAnEditThatTheColumnUndoesIsNoConflict(t *testing.T) {
	t.Run("decimal", undone("decimal(10,2)", 0, -0.001))
	t.Run("float", undone("float(7,2)", 1.25, 1.251))
	t.Run("padding", undone("binary(8)", []byte("abc"), []byte("abc")))
	t.Run("trigger", undone("text", "ABC", "abc", "CREATE TRIGGER loud BEFORE UPDATE ON cells FOR EACH ROW SET NEW.v = upper(NEW.v)"))
}

func undone[T any](sqlType string, before, after T, ddl ...string) func(*testing.T) {
	return func(t *testing.T) {
		on(t, mysql, func(s suite) {
			s.createSheets(sqlType)
			s.ddl(ddl...)
			s.inEveryMode(func(s suite) {
				sheet := sheetOf(before, before)
				s.ok(s.aggregate().Create(sheet))
				stored := s.Rows("SELECT v FROM cells")
				sheet.Name, sheet.Cells[0].V = "renamed", after
				s.ok(s.aggregate().Save(sheet))
				s.want("SELECT DISTINCT name FROM sheets", "renamed")
				s.want("SELECT v FROM cells", stored...)
			})
		})
	}
}

func TestAnUpdateThatATriggerFindsRedundantIsNoConflict(t *testing.T) {
	on(t, postgres, func(s suite) {
		s.createSheets("text")
		s.ddl("CREATE TRIGGER quiet BEFORE UPDATE ON cells FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()")
		sheets, sheet := cascade.NewRepository[Sheet[string]](s.DB.DB), sheetOf("old")
		require.NoError(s.t, sheets.Save(t.Context(), sheet))
		s.ddl("UPDATE cells SET v = 'new'")
		sheet.Name, sheet.Cells[0].V = "renamed", "new"
		require.NoError(s.t, sheets.Save(t.Context(), sheet))
		s.want("SELECT name, v FROM sheets, cells", "renamed|new")
	})
}

// SQLite counts no row that a trigger writes.
func TestAnEditThroughAViewIsNoConflict(t *testing.T) {
	on(t, sqlite, func(s suite) {
		s.createSheets("text")
		sheet := sheetOf("old")
		s.ok(s.aggregate().Create(sheet))
		s.ddl("ALTER TABLE cells RENAME TO base", "CREATE VIEW cells AS SELECT * FROM base",
			"CREATE TRIGGER edit INSTEAD OF UPDATE ON cells BEGIN UPDATE base SET v = NEW.v WHERE id = OLD.id; END")
		sheet.Cells[0].V = "new"
		s.ok(s.aggregate().Save(sheet))
		s.want("SELECT v FROM base", "new")
	})
}

func TestADayWithAClockFindsItsRow(t *testing.T) {
	on(t, servers, func(s suite) {
		s.ddl("CREATE TABLE indexes (id "+s.generatedKey()+")",
			"CREATE TABLE pairs (index_id bigint, v date, note text, mark int, PRIMARY KEY (index_id, v))")
		index := Index[time.Time]{Pairs: []Pair[time.Time]{{V: noon, Note: "old"}}}
		s.ok(s.aggregate().Create(&index))
		s.ddl("UPDATE pairs SET mark = 1")
		index.Pairs = []Pair[time.Time]{{V: noon, Note: "new"}}
		s.ok(s.aggregate().Save(&index))
		s.want("SELECT note, mark FROM pairs", "new|1")
	})
}

func TestAKeylessRowIsRemovedThoughItsTypeHasNoEquality(t *testing.T) {
	type Mark struct {
		PageID  int64
		Name, V string
	}
	type Page struct {
		ID    int64
		Marks []Mark
	}
	for sqlType, v := range map[string][2]string{"json": {`{"a":1}`, "[]"}, "xml": {"<a/>", "<b/>"}, "point": {"(1,1)", "(2,2)"}} {
		t.Run(sqlType, func(t *testing.T) {
			on(t, postgres, func(s suite) {
				s.ddl("CREATE TABLE pages (id bigserial PRIMARY KEY)", "CREATE TABLE marks (page_id bigint, name text, v "+sqlType+")")
				page := Page{Marks: []Mark{{Name: "a", V: v[0]}, {Name: "b", V: v[1]}}}
				s.ok(s.aggregate().Create(&page))
				page.Marks = page.Marks[:1]
				s.ok(s.aggregate().Save(&page))
				s.want("SELECT name, CAST(v AS text) FROM marks", "a|"+v[0])
			})
		})
	}
}
