package models_test

import (
	"database/sql"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// These are the models of a shape whose keys all have the type K. A test gives
// them local names, as GORM cannot derive a join table from a generic one.
type (
	shelfOf[K, Book, Cover, Tag any] struct {
		ID    K `gorm:"primaryKey;size:64"`
		Name  string
		Books []Book
		Cover *Cover
		Tags  []Tag `gorm:"many2many:shelf_tags"`
	}
	bookOf[K, Page any] struct {
		ID      K `gorm:"primaryKey;size:64"`
		ShelfID K
		Name    string
		Pages   []Page
	}
	pageOf[K any] struct {
		ID     K `gorm:"primaryKey;size:64"`
		BookID K
		Name   string
	}
	coverOf[K any] struct {
		ID      K `gorm:"primaryKey;size:64"`
		ShelfID K
		Name    string
	}
	tagOf[K any] struct {
		ID   K `gorm:"primaryKey;size:64"`
		Name string
	}
)

func ids[K any](id func(n int) K) func(int) map[string]any {
	return func(n int) map[string]any { return map[string]any{"ID": id(n)} }
}

func TestIntegerKeys(t *testing.T) {
	type (
		Tag   tagOf[int64]
		Page  pageOf[int64]
		Cover coverOf[int64]
		Book  bookOf[int64, Page]
		Shelf shelfOf[int64, Book, Cover, Tag]
	)
	models := []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}
	t.Run("from the database", shape{models: models}.test)
	t.Run("too large for a float", shape{models: models, keys: ids(func(n int) int64 { return math.MaxInt64 - 1000 + int64(n) })}.test)
	t.Run("with values sent as text", shape{models: models, options: []testdb.Option{
		testdb.WithPostgresDriver(func(c *pgx.ConnConfig) { c.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol }),
		testdb.WithMySQLDriver(func(c *mysql.Config) { c.InterpolateParams = true }),
	}}.test)
	t.Run("negative", shape{models: models, keys: ids(func(n int) int64 { return int64(-n) })}.test)
}

func TestStringKeys(t *testing.T) {
	type (
		Tag   tagOf[string]
		Page  pageOf[string]
		Cover coverOf[string]
		Book  bookOf[string, Page]
		Shelf shelfOf[string, Book, Cover, Tag]
	)
	models := []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}
	t.Run("awkward", shape{models: models, keys: ids(func(n int) string { return fmt.Sprint(awkwardTexts[n%len(awkwardTexts)], n) })}.test)
	t.Run("equal as numbers", shape{models: models, keys: ids(func(n int) string { return fmt.Sprint(strings.Repeat("0", n%4), n/4) })}.test)
}

func TestBinaryKeys(t *testing.T) {
	type (
		Tag   tagOf[[]byte]
		Page  pageOf[[]byte]
		Cover coverOf[[]byte]
		Book  bookOf[[]byte, Page]
		Shelf shelfOf[[]byte, Book, Cover, Tag]
	)
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}},
		keys:   ids(func(n int) []byte { return []byte{0xff, byte(n), 0} }),
	}.test(t)
}

func TestUUIDKeys(t *testing.T) {
	type (
		Tag   tagOf[UUID]
		Page  pageOf[UUID]
		Cover coverOf[UUID]
		Book  bookOf[UUID, Page]
		Shelf shelfOf[UUID, Book, Cover, Tag]
	)
	shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}, keys: ids(func(int) UUID { return newUUID() })}.test(t)
}

func TestBinaryUUIDKeys(t *testing.T) {
	type (
		Tag   tagOf[BinaryUUID]
		Page  pageOf[BinaryUUID]
		Cover coverOf[BinaryUUID]
		Book  bookOf[BinaryUUID, Page]
		Shelf shelfOf[BinaryUUID, Book, Cover, Tag]
	)
	shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}, keys: ids(func(int) BinaryUUID { return BinaryUUID(newUUID()) })}.test(t)
}

func TestPointerKeys(t *testing.T) {
	type (
		Tag   tagOf[*uint]
		Page  pageOf[*uint]
		Cover coverOf[*uint]
		Book  bookOf[*uint, Page]
		Shelf shelfOf[*uint, Book, Cover, Tag]
	)
	shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}}.test(t)
}

// HookedKey gets a fresh UUID from its hook, whatever it held before.
type HookedKey struct {
	ID UUID `gorm:"primaryKey"`
}

func (k *HookedKey) BeforeCreate(*gorm.DB) error {
	k.ID = newUUID()
	return nil
}

func TestKeysFromAHookCloneNoStoredRow(t *testing.T) {
	type Tag struct {
		HookedKey
		Name string
	}
	type Page struct {
		HookedKey
		BookID UUID
		Name   string
	}
	type Book struct {
		HookedKey
		ShelfID UUID
		Name    string
		Pages   []Page
	}
	type Shelf struct {
		HookedKey
		Name  string
		Books []Book
		Tags  []Tag `gorm:"many2many:shelf_tags"`
	}
	shape{models: []any{&Shelf{}, &Book{}, &Page{}}}.test(t)
}

// DefaultKey is filled in by the default of a column that was created by hand.
type DefaultKey struct {
	ID string `gorm:"primaryKey;default:gen_random_uuid()"`
}

func createTablesWithRandomKeys(t *testing.T, db *testdb.DB) {
	key := dialects{testdb.Postgres: "uuid", testdb.MySQL: "varchar(36)", testdb.SQLite: "text"}.of(t, db)
	random := dialects{testdb.Postgres: "gen_random_uuid()", testdb.MySQL: "uuid()", testdb.SQLite: "hex(randomblob(16))"}.of(t, db)
	row := fmt.Sprintf("id %s DEFAULT (%s) PRIMARY KEY, name text", key, random)
	shelfID := "shelf_id " + key + " NOT NULL REFERENCES shelves (id)"
	db.SQL("CREATE TABLE shelves (" + row + ")")
	db.SQL("CREATE TABLE tags (" + row + ")")
	db.SQL("CREATE TABLE books (" + row + ", " + shelfID + ")")
	db.SQL("CREATE TABLE shelf_tags (" + shelfID + ", tag_id " + key + " REFERENCES tags (id), PRIMARY KEY (shelf_id, tag_id))")
}

func TestRandomKeysFromTheDatabase(t *testing.T) {
	type Tag struct {
		DefaultKey
		Name string
	}
	type Book struct {
		DefaultKey
		ShelfID string
		Name    string
	}
	type Shelf struct {
		DefaultKey
		Name  string
		Books []Book
		Tags  []Tag `gorm:"many2many:shelf_tags"`
	}
	t.Run("life", shape{models: []any{&Shelf{}, &Book{}}, create: createTablesWithRandomKeys, needsReturning: true}.test)

	t.Run("on both sides of a new link", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			createTablesWithRandomKeys(t, db)
			shelf := Shelf{Tags: listOf(many, func(i int) Tag { return Tag{Name: fmt.Sprint(i)} })}
			must(t, enable(db).Create(&shelf))
			requireRows(t, db, "SELECT j.shelf_id, j.tag_id, t.name FROM shelf_tags j JOIN tags t ON t.id = j.tag_id ORDER BY t.name",
				listOf(many, func(i int) string { return fmt.Sprintf("%s|%s|%d", shelf.ID, shelf.Tags[i].ID, i) })...)
		})
	})

	t.Run("refused without RETURNING", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			createTablesWithRandomKeys(t, db)
			shelf := Shelf{Books: []Book{{Name: "a"}}}
			refused(t, db, cascade.ErrInvalidValue, func() *gorm.DB { return aggregate(db).Create(&shelf) })
		}, testdb.WithoutReturning())
	})
}

// The parts of these keys are the same text once joined by an underscore.
func TestCompositeKeys(t *testing.T) {
	type Key struct {
		Zone string `gorm:"primaryKey;size:32"`
		Code string `gorm:"primaryKey;size:32"`
	}
	type Tag struct {
		Key
		Name string
	}
	type Page struct {
		Key
		BookZone, BookCode string
		Name               string
	}
	type Book struct {
		Key
		ShelfZone, ShelfCode string
		Name                 string
		Pages                []Page `gorm:"foreignKey:BookZone,BookCode;references:Zone,Code"`
	}
	type Shelf struct {
		Key
		Name  string
		Books []Book `gorm:"foreignKey:ShelfZone,ShelfCode;references:Zone,Code"`
		Tags  []Tag  `gorm:"many2many:shelf_tags"`
	}
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}},
		keys: func(n int) map[string]any {
			return map[string]any{"Zone": "a" + strings.Repeat("_", n%16), "Code": fmt.Sprint(strings.Repeat("_", 15-n%16), n/16)}
		},
		queries: map[string]string{
			"Books": children("shelves", "books", "c.shelf_zone = p.zone AND c.shelf_code = p.code"),
			"Pages": children("books", "pages", "c.book_zone = p.zone AND c.book_code = p.code"),
			"Tags":  links("j.shelf_zone = p.zone AND j.shelf_code = p.code", "j.tag_zone = c.zone AND j.tag_code = c.code"),
		},
	}.test(t)
}

func TestKeysThatIncludeTheParentsKey(t *testing.T) {
	type Page struct {
		ShelfID  int `gorm:"primaryKey;autoIncrement:false"`
		Position int `gorm:"primaryKey;autoIncrement:false"`
		Number   int `gorm:"primaryKey;autoIncrement:false"`
		Name     string
	}
	type Book struct {
		ShelfID int `gorm:"primaryKey;autoIncrement:false"`
		Slot    int `gorm:"primaryKey;autoIncrement:false"`
		Name    string
		Pages   []Page `gorm:"foreignKey:ShelfID,Position;references:ShelfID,Slot"`
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book
	}
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}},
		// The first book has the slot zero, and every page that number.
		keys:      func(n int) map[string]any { return map[string]any{"Slot": n - 2} },
		queries:   map[string]string{"Pages": children("books", "pages", "c.shelf_id = p.shelf_id AND c.position = p.slot")},
		immovable: true,
	}.test(t)
}

func TestKeysThatIncludeATenant(t *testing.T) {
	type Book struct {
		Tenant  int `gorm:"primaryKey;autoIncrement:false"`
		Code    int `gorm:"primaryKey;autoIncrement:false"`
		ShelfID int
		Name    string
	}
	type Shelf struct {
		Tenant int `gorm:"primaryKey;autoIncrement:false"`
		Code   int `gorm:"primaryKey;autoIncrement:false"`
		Name   string
		Books  []Book `gorm:"foreignKey:Tenant,ShelfID;references:Tenant,Code"`
	}
	shape{
		models:  []any{&Shelf{}, &Book{}},
		keys:    func(n int) map[string]any { return map[string]any{"Tenant": 7, "Code": n} },
		queries: map[string]string{"Books": children("shelves", "books", "c.tenant = p.tenant AND c.shelf_id = p.code")},
	}.test(t)
}

func TestKeysThatIncludeATime(t *testing.T) {
	type Book struct {
		ShelfID int       `gorm:"primaryKey;autoIncrement:false"`
		Since   time.Time `gorm:"primaryKey"`
		Name    string
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book
	}
	since := func(start time.Time) func(int) map[string]any {
		return func(n int) map[string]any { return map[string]any{"Since": start.Add(time.Duration(n) * time.Hour)} }
	}
	models := []any{&Shelf{}, &Book{}}
	t.Run("in another zone", shape{models: models, keys: since(moments[0].Truncate(time.Second)), immovable: true}.test)
	t.Run("finer than the column", shape{models: models, keys: since(moments[0]), immovable: true}.test)
}

// Serial is a key type that hides the number which the database generates.
type Serial struct{ sql.NullInt64 }

func TestGeneratedKeysOfAValuerType(t *testing.T) {
	type Book struct {
		ID      Serial `gorm:"primaryKey;autoIncrement"`
		ShelfID Serial
		Name    string
	}
	type Shelf struct {
		ID    Serial `gorm:"primaryKey;autoIncrement"`
		Name  string
		Books []Book
	}
	shape{models: []any{&Shelf{}, &Book{}}, create: createShelvesAndBooks}.test(t)
}

func createShelvesAndBooks(_ *testing.T, db *testdb.DB) {
	createTable(db, "shelves", "name text, zone text")
	createTable(db, "books", "shelf_id bigint REFERENCES shelves (id), name text, zone text")
}

func TestCompositeKeysWithAGeneratedPart(t *testing.T) {
	type Key struct {
		ID   int    `gorm:"primaryKey;autoIncrement"`
		Zone string `gorm:"primaryKey"`
	}
	type Book struct {
		Key
		ShelfID int
		Name    string
	}
	type Shelf struct {
		Key
		Name  string
		Books []Book `gorm:"foreignKey:ShelfID;references:ID"`
	}
	shape{
		models: []any{&Shelf{}, &Book{}},
		create: createShelvesAndBooks,
		keys:   func(n int) map[string]any { return map[string]any{"Zone": fmt.Sprint(n % 2)} },
	}.test(t)
}
