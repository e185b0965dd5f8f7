package models_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var (
	caselessCollation = dialects{
		testdb.Postgres: "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
	}
	caselessText = dialects{
		testdb.Postgres: "text COLLATE caseless",
		testdb.MySQL:    "varchar(64) COLLATE utf8mb4_general_ci",
		testdb.SQLite:   "text COLLATE NOCASE",
	}
)

// caseless returns a text type that ignores case.
func caseless(db *testdb.DB) string {
	if statement, ok := caselessCollation[db.Name]; ok {
		db.SQL(statement)
	}
	return caselessText[db.Name]
}

// A respelling is a key column in which several spellings name one row.
type respelling struct {
	sqlType func(t *testing.T, db *testdb.DB) string
	key     func(n int) string
	respell func(key string) string
}

func TestKeysWithSeveralSpellings(t *testing.T) {
	word := func(n int) string { return fmt.Sprintf("k%03d", n) }
	t.Run("caseless text", respelling{
		sqlType: func(_ *testing.T, db *testdb.DB) string { return caseless(db) },
		key:     word, respell: strings.ToUpper,
	}.test)
	t.Run("uuid", respelling{
		sqlType: dialects{testdb.Postgres: "uuid"}.of,
		key:     func(n int) string { return UUID{0xab, byte(n)}.String() }, respell: strings.ToUpper,
	}.test)
	t.Run("padded text", respelling{
		sqlType: dialects{testdb.Postgres: "char(8)", testdb.MySQL: "char(8)", testdb.SQLite: "text COLLATE RTRIM"}.of,
		key:     word, respell: func(key string) string { return key + " " },
	}.test)
}

func (r respelling) test(t *testing.T) {
	type (
		Tag   tagOf[string]
		Page  pageOf[string]
		Cover coverOf[string]
		Book  bookOf[string, Page]
		Shelf shelfOf[string, Book, Cover, Tag]
	)
	// The nth shelf has one row in each table, all with the same key.
	shelves := func(n int, spell func(string) string) []Shelf {
		return listOf(n, func(i int) Shelf {
			id := spell(r.key(i))
			return Shelf{ID: id, Books: []Book{{ID: id, Pages: []Page{{ID: id}}}}, Cover: &Cover{ID: id}, Tags: []Tag{{ID: id}}}
		})
	}
	asGiven := func(key string) string { return key }

	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		r.createTables(t, db)
		eachVariant(t, db, defaultTables, func(t *testing.T, v variant) {
			must(t, v.enable().Create(shelves(v.rows, asGiven)))
			stored := v.Dump()

			respelled := shelves(v.rows, r.respell)
			v.requireUnchanged(&respelled)
			require.Empty(t, writes(t, v.DB, func() *gorm.DB { return v.enable().Save(shelves(v.rows, r.respell)) }))
			require.Equal(t, stored, v.Dump())

			thief := Shelf{ID: r.key(0), Books: []Book{{ID: r.respell(r.key(1))}}}
			refused(t, v.DB, cascade.ErrForeignChild, func() *gorm.DB { return aggregate(v.DB).Save(&thief) })

			for i := range respelled {
				respelled[i].Books[0].Pages[0].Name = r.key(i)
			}
			require.Equal(t, v.rows, v.save(&respelled).RowsWritten())
			requireRows(t, v.DB, "SELECT name FROM pages ORDER BY id", listOf(v.rows, r.key)...)

			// Foreign keys may be spelled otherwise than the keys they refer to.
			for i := range v.rows {
				v.SQL("UPDATE books SET shelf_id = ? WHERE id = ?", r.respell(r.key(i)), r.key(i))
				v.SQL("UPDATE shelf_tags SET shelf_id = ?, tag_id = ? WHERE tag_id = ?", r.respell(r.key(i)), r.respell(r.key(i)), r.key(i))
			}
			var loaded []Shelf
			must(t, v.aggregate().Find(&loaded))
			for _, shelf := range loaded {
				require.Len(t, shelf.Books, 1)
				require.Len(t, shelf.Tags, 1)
			}
			v.requireUnchanged(&loaded)

			must(t, v.aggregate().Delete(shelves(v.rows, r.respell)))
			assert.Zero(t, v.Count("shelves")+v.Count("books")+v.Count("shelf_tags"))
			assert.Equal(t, v.rows, v.Count("tags"))
		})
	})
}

func (r respelling) createTables(t *testing.T, db *testdb.DB) {
	key := strings.NewReplacer("<key>", r.sqlType(t, db))
	for _, table := range []string{
		"shelves (id <key> PRIMARY KEY, name text)",
		"tags (id <key> PRIMARY KEY, name text)",
		"books (id <key> PRIMARY KEY, name text, shelf_id <key> REFERENCES shelves (id))",
		"covers (id <key> PRIMARY KEY, name text, shelf_id <key> REFERENCES shelves (id))",
		"pages (id <key> PRIMARY KEY, name text, book_id <key> REFERENCES books (id))",
		"shelf_tags (shelf_id <key> REFERENCES shelves (id), tag_id <key> REFERENCES tags (id), PRIMARY KEY (shelf_id, tag_id))",
	} {
		db.SQL("CREATE TABLE " + key.Replace(table))
	}
}
