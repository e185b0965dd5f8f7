package models_test

import (
	"strings"
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// The tables of these models, and most of their columns, are reserved words.
type (
	ReservedShelf struct {
		ID    int            `gorm:"column:key;primaryKey"`
		Name  string         `gorm:"column:desc"`
		Books []ReservedBook `gorm:"foreignKey:Shelf"`
		Tags  []ReservedTag  `gorm:"many2many:join;joinForeignKey:Left;joinReferences:Right"`
	}
	ReservedBook struct {
		ID    int    `gorm:"column:key;primaryKey"`
		Shelf int    `gorm:"column:order"`
		Name  string `gorm:"column:select"`
	}
	ReservedTag struct {
		ID   int `gorm:"column:key;primaryKey"`
		Name string
	}
)

func (ReservedShelf) TableName() string { return "order" }
func (ReservedBook) TableName() string  { return "group" }
func (ReservedTag) TableName() string   { return "user" }

func TestReservedWords(t *testing.T) {
	shape{
		models: []any{&ReservedShelf{}, &ReservedBook{}},
		tables: []string{`"join"`, `"user"`, `"group"`, `"order"`},
		queries: map[string]string{
			"":      `SELECT '', "desc" FROM "order"`,
			"Books": `SELECT p."desc", c."select" FROM "group" c LEFT JOIN "order" p ON c."order" = p."key"`,
			"Tags":  `SELECT p."desc", c.name FROM "join" j JOIN "order" p ON j."left" = p."key" JOIN "user" c ON j."right" = c."key"`,
		},
	}.test(t)
}

// Batched statements make up names of their own, which a model may use too.
func TestColumnsNamedLikeAliases(t *testing.T) {
	type Book struct {
		ID      int    `gorm:"column:c0;primaryKey"`
		ShelfID int    `gorm:"column:column1"`
		Name    string `gorm:"column:Full Name"`
		V, N, K int
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book
	}
	shape{
		models:  []any{&Shelf{}, &Book{}},
		queries: map[string]string{"Books": `SELECT p.name, c."Full Name" FROM books c LEFT JOIN shelves p ON c.column1 = p.id`},
	}.test(t)
}

func TestNamingStrategy(t *testing.T) {
	type (
		Tag   tagOf[int]
		Page  pageOf[int]
		Cover coverOf[int]
		Book  bookOf[int, Page]
		Shelf shelfOf[int, Book, Cover, Tag]
	)
	naming := schema.NamingStrategy{
		TablePrefix: "app_", SingularTable: true, NoLowerCase: true, NameReplacer: strings.NewReplacer("Name", "name"),
	}
	shape{
		models:  []any{&Shelf{}, &Book{}, &Page{}, &Cover{}},
		options: []testdb.Option{testdb.WithGORM(gorm.Config{NamingStrategy: naming})},
		tables:  []string{"app_shelf_tags", `"app_Tag"`, `"app_Cover"`, `"app_Page"`, `"app_Book"`, `"app_Shelf"`},
		queries: map[string]string{
			"":      `SELECT '', name FROM "app_Shelf"`,
			"Books": children(`"app_Shelf"`, `"app_Book"`, `c."ShelfID" = p."ID"`),
			"Pages": children(`"app_Book"`, `"app_Page"`, `c."BookID" = p."ID"`),
			"Cover": children(`"app_Shelf"`, `"app_Cover"`, `c."ShelfID" = p."ID"`),
			"Tags":  `SELECT p.name, c.name FROM app_shelf_tags j JOIN "app_Shelf" p ON j."ShelfID" = p."ID" JOIN "app_Tag" c ON j."TagID" = c."ID"`,
		},
	}.test(t)
}

// The plugin's handle has tables of the same names within reach, which a
// statement that lost its qualifier would use.
func TestSchemaQualifiedNames(t *testing.T) {
	type (
		Tag   tagOf[int]
		Page  pageOf[int]
		Cover coverOf[int]
		Book  bookOf[int, Page]
		Shelf shelfOf[int, Book, Cover, Tag]
	)
	s := shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(s.models...)
		prefix := db.Schema + "."
		if db.Has(testdb.Schemas) {
			prefix = db.Schema + "_other."
			moveTablesTo(t, db, strings.TrimSuffix(prefix, "."))
			db.Migrate(s.models...)
		}

		qualify := strings.NewReplacer("FROM ", "FROM "+prefix, "JOIN ", "JOIN "+prefix)
		s.queries = map[string]string{}
		for relation, query := range defaultQueries {
			s.queries[relation] = qualify.Replace(query)
		}
		tables := listOf(len(defaultTables), func(i int) string { return prefix + defaultTables[i] })
		qualified := testdb.WithGORM(gorm.Config{NamingStrategy: schema.NamingStrategy{TablePrefix: prefix}})
		eachVariant(t, db.Open(qualified), tables, s.live, qualified)
	})
}

func moveTablesTo(t *testing.T, db *testdb.DB, schema string) {
	db.SQL("CREATE SCHEMA " + schema)
	t.Cleanup(func() { db.SQL("DROP SCHEMA " + schema + " CASCADE") })
	for _, table := range defaultTables {
		db.SQL("ALTER TABLE " + table + " SET SCHEMA " + schema)
	}
}
