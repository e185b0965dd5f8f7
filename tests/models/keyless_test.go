package models_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Only a log has a primary key.
type (
	Log struct {
		ID      int
		Header  *Header
		Entries []Entry
		Options []Option
	}
	Header struct {
		LogID int
		Text  string
	}
	Entry struct {
		LogID int
		Text  *string
		At    time.Time
		Ratio float32
		Extra JSONMap
	}
	Option struct {
		LogID int
		Name  string `cascade:"key"`
		Text  string
	}
)

func withLogs(t *testing.T, test func(t *testing.T, v variant, logs []Log)) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Log{}, &Header{}, &Entry{}, &Option{})
		eachVariant(t, db, []string{"headers", "entries", "options", "logs"}, func(t *testing.T, v variant) {
			logs := make([]Log, v.rows)
			test(t, v, logs)

			var loaded []Log
			must(t, v.aggregate().Find(&loaded))
			v.requireUnchanged(&loaded)
			must(t, v.aggregate().Delete(&loaded))
			assert.Zero(t, v.Count("headers")+v.Count("entries")+v.Count("options"))
		})
	})
}

func TestChildrenWithoutAnyKeyAreMatchedByContent(t *testing.T) {
	entry := func(text string) Entry {
		entry := Entry{At: moments[0], Ratio: 0.1, Extra: JSONMap{"bb": 1, "a": 2}}
		if text != "NULL" {
			entry.Text = &text
		}
		return entry
	}
	withLogs(t, func(t *testing.T, v variant, logs []Log) {
		// In turn: twins and NULL, one more twin, one twin fewer, an edit, a change of case.
		for _, step := range []string{"a a NULL b", "a a a NULL b", "b NULL a a", "a a c", "a A c", ""} {
			texts := strings.Fields(step)
			for i := range logs {
				logs[i].Entries = listOf(len(texts), func(j int) Entry { return entry(texts[j]) })
			}
			sent := v.save(logs)
			require.ElementsMatch(t, slices.Repeat(texts, v.rows), v.Rows("SELECT text FROM entries"), "%s:\n%s", step, sent)
			require.ElementsMatch(t, texts, v.Rows("SELECT text FROM entries WHERE log_id = ?", logs[1].ID))
			v.requireUnchanged(logs)
		}
	})
}

func TestEnableAddsAKeylessChildOnce(t *testing.T) {
	withLogs(t, func(t *testing.T, v variant, logs []Log) {
		for _, text := range []string{"a", "b", "b"} {
			for i := range logs {
				logs[i].Entries = []Entry{{Text: ptr(text), At: moments[0]}}
			}
			writes(t, v.DB, func() *gorm.DB { return v.enable().Save(logs) })
		}
		assert.ElementsMatch(t, slices.Repeat([]string{"a", "b"}, v.rows), v.Rows("SELECT text FROM entries"))
	})
}

func TestChildrenWithOnlyANaturalKeyAreEditedInPlace(t *testing.T) {
	withLogs(t, func(t *testing.T, v variant, logs []Log) {
		for i := range logs {
			logs[i].Options = []Option{{Name: "a"}, {Name: "b"}, {Name: "c"}}
		}
		v.save(logs)

		for i := range logs[1:] {
			logs[1+i].Options = []Option{{Name: "d"}, {Name: "c"}, {Name: "a", Text: "x"}}
		}
		assert.Equal(t, 3*(v.rows-1), v.save(logs).RowsWritten())

		const options = "SELECT name, text FROM options WHERE log_id = ? ORDER BY name"
		assert.Equal(t, []string{"a|", "b|", "c|"}, v.Rows(options, logs[0].ID))
		assert.Equal(t, []string{"a|x", "c|", "d|"}, v.Rows(options, logs[1].ID))
	})
}

func TestHasOneWithoutAKeyStaysOneRow(t *testing.T) {
	withLogs(t, func(t *testing.T, v variant, logs []Log) {
		for _, text := range []string{"a", "b"} {
			for i := range logs {
				logs[i].Header = &Header{Text: strings.Repeat(text, 1+i)}
			}
			assert.Equal(t, v.rows, v.save(logs).On("headers").RowsWritten())
			requireRows(t, v.DB, "SELECT text FROM headers ORDER BY log_id", listOf(v.rows, func(i int) string { return logs[i].Header.Text })...)
		}
	})
}
