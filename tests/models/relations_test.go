package models_test

import (
	"database/sql"
	"fmt"
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestRelationsHeldAsPointers(t *testing.T) {
	type (
		Tag   tagOf[int]
		Page  pageOf[int]
		Cover coverOf[int]
	)
	type Book struct {
		ID, ShelfID int
		Name        string
		Pages       []*Page
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []*Book
		Cover Cover
		Tags  []*Tag `gorm:"many2many:shelf_tags"`
	}
	shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}}.test(t)
}

func TestRelationsHeldAsPointersToSlices(t *testing.T) {
	type (
		Tag   tagOf[int]
		Page  pageOf[int]
		Pages []Page
	)
	type Book struct {
		ID, ShelfID int
		Name        string
		Pages       *Pages
	}
	type Shelf struct {
		ID    int
		Name  string
		Books *[]*Book
		Tags  *[]Tag `gorm:"many2many:shelf_tags"`
	}
	shape{models: []any{&Shelf{}, &Book{}, &Page{}}}.test(t)
}

func TestForeignKeysOfAnotherType(t *testing.T) {
	type Page struct {
		ID     int
		BookID sql.NullInt64
		Name   string
	}
	type Cover struct {
		ID      int
		ShelfID int32
		Name    string
	}
	type Book struct {
		ID      int
		ShelfID *uint
		Name    string
		Pages   []Page
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book
		Cover *Cover
	}
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}},
		create: func(_ *testing.T, db *testdb.DB) {
			createTable(db, "shelves", "name text")
			createTable(db, "books", "shelf_id bigint REFERENCES shelves (id), name text")
			createTable(db, "covers", "shelf_id bigint REFERENCES shelves (id), name text")
			createTable(db, "pages", "book_id bigint REFERENCES books (id), name text")
		},
	}.test(t)
}

func TestReferencesToAColumnOutsideTheKey(t *testing.T) {
	type Coded struct {
		ID   int
		Code string `gorm:"size:32;unique"`
		Name string
	}
	type Tag struct{ Coded }
	type Page struct {
		ID       int
		BookCode string
		Name     string
	}
	type Cover struct {
		ID        int
		ShelfCode string
		Name      string
	}
	type Book struct {
		Coded
		ShelfCode string
		Pages     []Page `gorm:"foreignKey:BookCode;references:Code"`
	}
	type Shelf struct {
		Coded
		Books []Book `gorm:"foreignKey:ShelfCode;references:Code"`
		Cover *Cover `gorm:"foreignKey:ShelfCode;references:Code"`
		Tags  []Tag  `gorm:"many2many:shelf_tags;foreignKey:Code;references:Code"`
	}
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}},
		// The codes look like the ids of other rows.
		keys: func(n int) map[string]any { return map[string]any{"Code": fmt.Sprint(n + 1)} },
		queries: map[string]string{
			"Books": children("shelves", "books", "c.shelf_code = p.code"),
			"Pages": children("books", "pages", "c.book_code = p.code"),
			"Cover": children("shelves", "covers", "c.shelf_code = p.code"),
			"Tags":  links("j.shelf_code = p.code", "j.tag_code = c.code"),
		},
	}.test(t)
}

func TestHasOneThatSharesItsParentsKey(t *testing.T) {
	type Cover struct {
		ShelfID int `gorm:"primaryKey;autoIncrement:false"`
		Name    string
	}
	type Book struct {
		ID, ShelfID int
		Name        string
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book
		Cover *Cover
	}
	shape{models: []any{&Shelf{}, &Book{}, &Cover{}}}.test(t)
}

// Shelves and books have the same ids, and pages and covers share a table.
func TestPolymorphicChildren(t *testing.T) {
	type Page struct {
		ID, OwnerID int
		OwnerType   string
		Name        string
	}
	type Book struct {
		ID     int
		Holder int
		Kind   string
		Name   string
		Pages  []Page `gorm:"polymorphic:Owner"`
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book `gorm:"polymorphicType:Kind;polymorphicId:Holder;polymorphicValue:shelf"`
		Cover *Page  `gorm:"polymorphic:Owner"`
	}
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}},
		queries: map[string]string{
			"Books": children("shelves", "books", "c.holder = p.id AND c.kind = 'shelf'"),
			"Pages": children("books", "pages", "c.owner_id = p.id WHERE c.owner_type = 'books'"),
			"Cover": children("shelves", "pages", "c.owner_id = p.id WHERE c.owner_type <> 'books'"),
		},
	}.test(t)
}

func TestPolymorphicOwnerAsText(t *testing.T) {
	type Book struct {
		ID                 int
		OwnerID, OwnerType string
		Name               string
	}
	type Shelf struct {
		ID    int
		Name  string
		Books []Book `gorm:"polymorphic:Owner"`
	}
	shape{
		models: []any{&Shelf{}, &Book{}},
		create: func(_ *testing.T, db *testdb.DB) {
			createTable(db, "shelves", "name text")
			createTable(db, "books", "owner_id varchar(36), owner_type text, name text")
		},
		queries: map[string]string{"Books": children("shelves", "books", "c.owner_id = CAST(p.id AS char(36))")},
	}.test(t)
}

func TestEmbeddedKeysColumnsAndRelations(t *testing.T) {
	type (
		Tag   tagOf[int]
		Page  pageOf[int]
		Cover coverOf[int]
	)
	type Identity struct{ ID int }
	type Label struct{ Name string }
	type Placement struct{ ShelfID int }
	type Text struct{ Pages []Page }
	type Book struct {
		*Identity
		*Placement
		*Label
		*Text
	}
	type Contents struct {
		Books []Book
		Cover *Cover
		Tags  []Tag `gorm:"many2many:shelf_tags"`
	}
	type Shelf struct {
		Identity
		Label
		Contents
	}
	shape{models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}}}.test(t)
}

func TestModelsWithTimestampsAndSoftDelete(t *testing.T) {
	type Page struct {
		gorm.Model
		BookID uint
		Name   string
	}
	type Cover struct {
		gorm.Model
		ShelfID uint
		Name    string
	}
	type Book struct {
		gorm.Model
		ShelfID uint
		Name    string
		Pages   []Page
	}
	type Shelf struct {
		gorm.Model
		Name  string
		Books []Book
		Cover *Cover
	}
	const live = " WHERE c.deleted_at IS NULL"
	shape{
		models: []any{&Shelf{}, &Book{}, &Page{}, &Cover{}},
		queries: map[string]string{
			"":      defaultQueries[""] + " c" + live,
			"Books": defaultQueries["Books"] + live,
			"Pages": defaultQueries["Pages"] + live,
			"Cover": defaultQueries["Cover"] + live,
		},
	}.test(t)
}
