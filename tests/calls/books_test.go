package calls_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Book, Chapter and Page have every hook, and pass each to the context's listener.
type Book struct {
	ID uint
	Entry
	Chapters []Chapter
}

type Chapter struct {
	ID     uint
	BookID uint
	Entry
	Pages []*Page
}

type Page struct {
	ID        uint
	ChapterID uint
	Entry
}

// Entry holds the columns and the hooks.
type Entry struct {
	Name string
	Text string
	Mark string
}

func (e *Entry) BeforeSave(tx *gorm.DB) error   { return e.notify("BeforeSave", tx) }
func (e *Entry) BeforeCreate(tx *gorm.DB) error { return e.notify("BeforeCreate", tx) }
func (e *Entry) AfterCreate(tx *gorm.DB) error  { return e.notify("AfterCreate", tx) }
func (e *Entry) BeforeUpdate(tx *gorm.DB) error { return e.notify("BeforeUpdate", tx) }
func (e *Entry) AfterUpdate(tx *gorm.DB) error  { return e.notify("AfterUpdate", tx) }
func (e *Entry) AfterSave(tx *gorm.DB) error    { return e.notify("AfterSave", tx) }
func (e *Entry) BeforeDelete(tx *gorm.DB) error { return e.notify("BeforeDelete", tx) }
func (e *Entry) AfterDelete(tx *gorm.DB) error  { return e.notify("AfterDelete", tx) }
func (e *Entry) AfterFind(tx *gorm.DB) error    { return e.notify("AfterFind", tx) }

func (e *Entry) notify(hook string, tx *gorm.DB) error {
	l, ok := tx.Statement.Context.Value(contextKey("listener")).(*listener)
	if !ok {
		return nil
	}
	event := hook + " " + e.Name
	l.events = append(l.events, event)
	if action := l.actions[event]; action != nil {
		return action(e, tx)
	}
	return nil
}

// actions says what hooks do, by event, such as "BeforeCreate c1".
type actions map[string]action

type action = func(e *Entry, tx *gorm.DB) error

type listener struct {
	actions actions
	events  []string
}

// of returns the events of the named entry, in order.
func (l *listener) of(name string) []string {
	var hooks []string
	for _, event := range l.events {
		if hook, found := strings.CutSuffix(event, " "+name); found {
			hooks = append(hooks, hook)
		}
	}
	return hooks
}

func (l *listener) inOrder(events ...string) bool {
	return slices.Equal(events, slices.DeleteFunc(slices.Clone(l.events), func(e string) bool { return !slices.Contains(events, e) }))
}

// shelf is the tables of books.
type shelf struct{ *testdb.DB }

// runShelf runs test on each database, beside the other tests.
func runShelf(t *testing.T, test func(t *testing.T, s shelf)) {
	t.Helper()
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Book{}, &Chapter{}, &Page{})
		test(t, shelf{db})
	})
}

// listen returns a handle under Aggregate whose hooks do the actions.
func (s shelf) listen(do actions) (*gorm.DB, *listener) {
	l := &listener{actions: do}
	return aggregate(s.WithContext(context.WithValue(context.Background(), contextKey("listener"), l))), l
}

func named(name string) Entry { return Entry{Name: name} }

// newBook empties the tables, and returns book b with chapters c1 and c2 of a page each.
func (s shelf) newBook() *Book {
	for _, table := range []string{"pages", "chapters", "books"} {
		s.SQL("DELETE FROM " + table)
	}
	return &Book{Entry: named("b"), Chapters: []Chapter{
		{Entry: named("c1"), Pages: []*Page{{Entry: named("p1")}}},
		{Entry: named("c2"), Pages: []*Page{{Entry: named("p2")}}},
	}}
}

// storedBook is newBook, stored.
func (s shelf) storedBook(t *testing.T) *Book {
	t.Helper()
	book := s.newBook()
	require.NoError(t, s.Create(book).Error)
	return book
}

// entries returns each row as "parent/name", with " text=..." and " mark=..." if it has them.
func (s shelf) entries() (entries []string) {
	for _, row := range s.Rows(`SELECT '', name, text, mark FROM books
		UNION ALL SELECT b.name, c.name, c.text, c.mark FROM chapters c JOIN books b ON b.id = book_id
		UNION ALL SELECT c.name, p.name, p.text, p.mark FROM pages p JOIN chapters c ON c.id = chapter_id`) {
		columns := strings.Split(row, "|")
		entry := columns[0] + "/" + columns[1]
		for i, label := range []string{" text=", " mark="} {
			if value := columns[2+i]; value != "" && value != "NULL" {
				entry += label + value
			}
		}
		entries = append(entries, entry)
	}
	return entries
}
