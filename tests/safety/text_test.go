package safety_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// awkward holds text that means something to SQL, GORM, a driver or the syntax of
// arrays. No two are equal under MySQL's collation.
var awkward = []string{
	`'`, `''`, `"`, `""`, "`", `\`, `\\`, `\'`, `\"`, `a\`, `\x41`, `\N`,
	`?`, `(?)`, `??`, `$1`, `$$`, `$2$`, `@name`, `:name`, `%s`, `%`, `_`,
	`{`, `}`, `{}`, `{a,b}`, `{"a":1}`, `[1:2]={a,b}`, `,`, `a","b`, `(a,b)`,
	`NULL`, `DEFAULT`, `true`, `0`, `007`, `7`, `1e3`, `2020-01-02 03:04:05`,
	`' OR '1'='1`, `a; --`, `/* a`, " a", "a\nb", "a\tb",
	"日本語", "русский", "العربية", "हिन्दी", "e\u0301", "\u202eabc", "🙂",
}

// Book has text in every kind of key: primary, composite, foreign, natural and in a join table.
type Book struct {
	Code      string `gorm:"primaryKey;size:100"`
	Text      string
	DeletedAt gorm.DeletedAt
	Pages     []Page
	Cells     []Cell
	Marks     []Mark    `cascade:"onDelete:setNull"`
	Subjects  []Subject `gorm:"many2many:book_subjects"`
	Tags      []Tag     `gorm:"many2many:book_tags"`
}

type Page struct {
	Code      string `gorm:"primaryKey;size:100"`
	BookCode  string `gorm:"size:100"`
	Text      string
	DeletedAt gorm.DeletedAt
}

type Cell struct {
	BookCode string `gorm:"primaryKey;size:100"`
	Code     string `gorm:"primaryKey;size:100"`
	Text     *string
}

type Mark struct {
	ID       int64
	BookCode *string `gorm:"size:100"`
	Text     string  `cascade:"key"`
}

type Subject struct {
	Code string `gorm:"primaryKey;size:100"`
}

// book has one row in each relation. Those of its rows that can move have the key child.
func book(code, child, text string) *Book {
	return &Book{
		Code: code, Text: text,
		Pages:    []Page{{Code: child, Text: text}},
		Cells:    []Cell{{Code: child, Text: &text}},
		Marks:    []Mark{{Text: child}},
		Subjects: []Subject{{Code: child}},
		Tags:     []Tag{{Name: child}},
	}
}

func TestAwkwardTextStaysText(t *testing.T) {
	// Statements have one form for a single row and another for several. On
	// PostgreSQL they have a third for eight or more, which travel as arrays.
	one := []string{`'"\?$1{@a},日🙂`}
	few := slices.Collect(slices.Chunk(awkward, 7))
	drivers := []struct {
		name    string
		batches [][]string
		options []testdb.Option
	}{
		{"bound parameters", append(few, one, awkward), nil},
		{"interpolated parameters", [][]string{one, few[0], awkward}, []testdb.Option{
			testdb.WithMySQLDriver(func(c *mysql.Config) { c.InterpolateParams = true }),
			testdb.WithPostgresDriver(func(c *pgx.ConnConfig) { c.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol }),
		}},
		{"without RETURNING", [][]string{one, awkward}, []testdb.Option{testdb.Needs(testdb.LastInsertID), testdb.WithoutReturning()}},
	}
	for _, driver := range drivers {
		t.Run(driver.name, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) {
				db.Migrate(&Book{}, &Page{}, &Cell{}, &Mark{}, &Subject{}, &Tag{})
				for _, texts := range driver.batches {
					shelf{t, db, texts}.takeEveryWritePath()
				}
			}, driver.options...)
		})
	}
}

// A shelf is one book for each of the texts.
type shelf struct {
	t     *testing.T
	db    *testdb.DB
	texts []string
}

func (s shelf) takeEveryWritePath() {
	db, first := s.db, s.texts[0]
	defer s.clear()
	own := func(i int) string { return s.texts[i] }
	next := func(i int) string { return s.texts[(i+1)%len(s.texts)] }
	doubled := func(i int) string { return s.texts[i] + next(i) }

	books := s.books(own, own)
	s.expect("create", db.Scopes(enable).Create(books), books)

	books = s.books(own, doubled)
	s.expect("update each to its own value", db.Scopes(aggregate).Save(books), books)
	require.Empty(s.t, db.Record(func() { s.expect("save again", db.Scopes(aggregate).Save(books), books) }).Writes())

	books = s.books(own, func(int) string { return first })
	s.expect("update all to one value", db.Scopes(enable).Save(books), books)

	books[0].Text, books[0].Pages[0].Text = doubled(0), doubled(0)
	s.expect("updates from a struct", db.Scopes(enable).Updates(books[0]), books)
	s.expect("updates from a map", db.Scopes(enable).Model(books[0]).Updates(map[string]any{
		"Text": first, "Pages": []Page{{Code: first, Text: doubled(0)}},
	}), books)

	tracked := cascade.Aggregate(cascade.Track(cascade.NewTracker()))
	var loaded []*Book
	s.expect("load", db.Scopes(tracked).Where("code IN ?", s.texts).Find(&loaded), books)
	require.Equal(s.t, rowsOf(books), rowsOf(loaded), "load")
	for i, b := range loaded {
		b.Pages[0].Text, b.Cells[0].Text = own(i), &s.texts[i]
	}
	s.expect("tracked update", db.Scopes(tracked).Save(loaded), loaded)

	books = s.books(next, own)
	s.expect("move, replace and relink", db.Scopes(aggregate).Save(books), books)

	emptied := s.books(next, own)
	for _, b := range emptied {
		b.Pages, b.Cells, b.Marks, b.Subjects, b.Tags = []Page{}, []Cell{}, []Mark{}, []Subject{}, []Tag{}
	}
	s.expect("orphan", db.Scopes(aggregate).Save(emptied), emptied)
	books = s.books(next, doubled)
	s.expect("revive", db.Scopes(aggregate).Save(books), books)

	s.expect("soft delete", softDelete(db.Scopes(aggregate), s.keys()), nil)
	s.expect("restore", restore(db.DB, s.keys()), books)
	s.expect("hard delete", hardDelete(db.Scopes(aggregate), s.keys()), nil)
	require.Zero(s.t, db.Count("books")+db.Count("pages"))
}

func (s shelf) books(child, text func(int) string) []*Book {
	books := make([]*Book, len(s.texts))
	for i, code := range s.texts {
		books[i] = book(code, child(i), text(i))
	}
	return books
}

func (s shelf) keys() *[]Book {
	keys := make([]Book, len(s.texts))
	for i, code := range s.texts {
		keys[i].Code = code
	}
	return &keys
}

func (s shelf) clear() {
	for _, table := range []string{"book_tags", "book_subjects", "tags", "subjects", "marks", "cells", "pages", "books"} {
		s.db.SQL("DELETE FROM " + table)
	}
}

// expect checks that the live rows are those of books. A NULL is told from the text "NULL".
func (s shelf) expect(path string, result *gorm.DB, books []*Book) {
	require.NoError(s.t, result.Error, "%s of %q", path, s.texts)
	stored := s.db.Rows(`
		WITH live AS (SELECT * FROM books WHERE deleted_at IS NULL)
		SELECT 'book', code, '', COALESCE(text, '<nil>') FROM live
		UNION ALL SELECT 'page', book_code, code, COALESCE(text, '<nil>') FROM pages WHERE deleted_at IS NULL
		UNION ALL SELECT 'cell', book_code, c.code, COALESCE(c.text, '<nil>') FROM cells c JOIN live ON live.code = book_code
		UNION ALL SELECT 'mark', book_code, COALESCE(m.text, '<nil>'), '' FROM marks m JOIN live ON live.code = book_code
		UNION ALL SELECT 'subject', book_code, subject_code, '' FROM book_subjects JOIN live ON live.code = book_code
		UNION ALL SELECT 'tag', book_code, COALESCE(name, '<nil>'), '' FROM book_tags JOIN tags ON id = tag_id JOIN live ON live.code = book_code`)
	slices.Sort(stored)
	require.Equal(s.t, rowsOf(books), stored, path)
}

func rowsOf(books []*Book) (rows []string) {
	for _, b := range books {
		add := func(kind, key, text string) {
			rows = append(rows, strings.Join([]string{kind, b.Code, key, text}, "|"))
		}
		add("book", "", b.Text)
		for _, page := range b.Pages {
			add("page", page.Code, page.Text)
		}
		for _, cell := range b.Cells {
			add("cell", cell.Code, *cell.Text)
		}
		for _, mark := range b.Marks {
			add("mark", mark.Text, "")
		}
		for _, subject := range b.Subjects {
			add("subject", subject.Code, "")
		}
		for _, tag := range b.Tags {
			add("tag", tag.Name, "")
		}
	}
	slices.Sort(rows)
	return rows
}
