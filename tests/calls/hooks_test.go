package calls_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

var (
	createHooks = []string{"BeforeSave", "BeforeCreate", "AfterCreate", "AfterSave"}
	updateHooks = []string{"BeforeSave", "BeforeUpdate", "AfterUpdate", "AfterSave"}
	deleteHooks = []string{"BeforeDelete", "AfterDelete"}
	findHooks   = []string{"AfterFind"}
)

// revise edits chapter c1, and replaces c2 with c3.
func revise(book *Book) *Book {
	book.Chapters[0].Text = "new"
	book.Chapters[1] = Chapter{Entry: named("c3"), Pages: []*Page{{Entry: named("p3")}}}
	return book
}

func TestEachRowsHooksRunOnce(t *testing.T) {
	type hooks = map[string][]string
	all := func(h []string) hooks { return hooks{"b": h, "c1": h, "c2": h, "p1": h, "p2": h} }
	revised := hooks{"b": updateHooks, "c1": updateHooks, "c2": deleteHooks, "p2": deleteHooks, "c3": createHooks, "p3": createHooks}
	cases := []struct {
		name   string
		stored bool
		call   func(*gorm.DB, *Book) *gorm.DB
		want   hooks
	}{
		{"Create", false, func(db *gorm.DB, b *Book) *gorm.DB { return db.Create(b) }, all(createHooks)},
		{"CreateInBatches", false, func(db *gorm.DB, b *Book) *gorm.DB { return db.CreateInBatches([]*Book{b, {}}, 1) }, all(createHooks)},
		{"Create of one pointer twice", false, func(db *gorm.DB, b *Book) *gorm.DB { return db.Create([]*Book{b, b}) }, all(createHooks)},
		{"Save of a key with no row", false, func(db *gorm.DB, b *Book) *gorm.DB { b.ID = 500; return db.Save(b) }, all(createHooks)},
		{"Save unchanged", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Save(b) }, hooks{"b": updateHooks}},
		{"Save", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Save(revise(b)) }, revised},
		{"Save of a slice", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Save([]*Book{{}, revise(b)}) }, revised},
		{"Updates", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Updates(revise(b)) }, revised},
		{"Updates of a Model", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Model(b).Updates(Book{Chapters: revise(b).Chapters}) }, revised},
		{"Update of a relation", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Model(b).Update("Chapters", revise(b).Chapters) }, revised},
		{"Update", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Model(revise(b)).Update("text", "new") }, hooks{"b": updateHooks}},
		{"UpdateColumns", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.UpdateColumns(revise(b)) }, nil},
		{"a move", true, func(db *gorm.DB, b *Book) *gorm.DB {
			b.Chapters[0].Pages, b.Chapters[1].Pages = append(b.Chapters[0].Pages, b.Chapters[1].Pages...), []*Page{}
			return db.Save(b)
		}, hooks{"b": updateHooks, "p2": updateHooks}},
		{"Delete", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Delete(b) }, all(deleteHooks)},
		{"Delete by id", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Delete(&Book{}, b.ID) }, all(deleteHooks)},
		{"First", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.First(&Book{}) }, all(findHooks)},
		{"Preload", true, func(db *gorm.DB, b *Book) *gorm.DB { return db.Preload("Chapters").Find(&[]*Book{}) }, all(findHooks)},
	}
	runShelf(t, func(t *testing.T, s shelf) {
		for _, c := range cases {
			for _, skip := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s, SkipHooks %t", c.name, skip), func(t *testing.T) {
					book := s.newBook()
					if c.stored {
						book = s.storedBook(t)
					}
					db, heard := s.listen(nil)
					require.NoError(t, c.call(db.Session(&gorm.Session{SkipHooks: skip}), book).Error)
					if skip {
						assert.Empty(t, heard.events)
						return
					}
					for _, name := range []string{"b", "c1", "c2", "c3", "p1", "p2", "p3"} {
						assert.Equal(t, c.want[name], heard.of(name), name)
					}
				})
			}
		}
	})
}

func TestHooksNestAsInGORM(t *testing.T) {
	runShelf(t, func(t *testing.T, s shelf) {
		db, heard := s.listen(nil)
		check := func(result *gorm.DB, events ...string) {
			t.Helper()
			require.NoError(t, result.Error)
			assert.True(t, heard.inOrder(events...), "want %q in %q", events, heard.events)
			heard.events = nil
		}
		book := s.newBook()
		check(db.Create(book), "BeforeCreate b", "BeforeCreate c1", "BeforeCreate c2", "BeforeCreate p1", "AfterCreate p1", "AfterCreate c1", "AfterCreate c2", "AfterCreate b")
		check(db.First(&Book{}), "AfterFind p1", "AfterFind c1", "AfterFind b")
		book.Chapters[0].Text, book.Chapters[0].Pages[0].Text = "new", "new"
		check(db.Save(book), "BeforeUpdate b", "BeforeUpdate c1", "BeforeUpdate p1", "AfterUpdate p1", "AfterUpdate c1", "AfterUpdate b")
		check(db.Delete(book), "BeforeDelete b", "BeforeDelete c1", "BeforeDelete p1", "AfterDelete p1", "AfterDelete c1", "AfterDelete b")
	})
}

func TestHooksGetTheRealStructsWithTheirKeys(t *testing.T) {
	runShelf(t, func(t *testing.T, s shelf) {
		book := s.newBook()
		chapter, page := &book.Chapters[1], book.Chapters[1].Pages[0]
		seen := map[string]bool{}
		see := func(what string, want *Entry, keys ...*uint) func(*Entry, *gorm.DB) error {
			return func(e *Entry, _ *gorm.DB) error {
				seen[what] = true
				assert.Same(t, want, e, what)
				for _, key := range keys {
					assert.NotZero(t, *key, what)
				}
				return nil
			}
		}
		db, _ := s.listen(actions{
			"BeforeCreate c2": see("new chapter", &chapter.Entry, &chapter.BookID),
			"BeforeCreate p2": see("new page", &page.Entry, &page.ChapterID),
			"AfterCreate b":   see("created book", &book.Entry, &book.ID, &chapter.ID, &page.ID),
			"BeforeUpdate b":  see("stored book", &book.Entry),
			"BeforeUpdate c2": see("stored chapter", &chapter.Entry, &chapter.BookID),
			"BeforeDelete b":  see("deleted book", &book.Entry),
		})
		require.NoError(t, db.Create(book).Error)
		chapter.Text, chapter.BookID = "new", 0
		require.NoError(t, db.Save(book).Error)
		require.NoError(t, db.Delete(book).Error)
		assert.Len(t, seen, 6)
	})
}

func TestFailingHookUndoesTheCall(t *testing.T) {
	errRefused := errors.New("refused")
	failures := map[string]func(*Entry, *gorm.DB) error{
		"returned": func(*Entry, *gorm.DB) error { return errRefused },
		"added":    func(_ *Entry, tx *gorm.DB) error { _ = tx.Statement.AddError(errRefused); return nil },
		"panic":    func(*Entry, *gorm.DB) error { panic(errRefused) },
	}
	runShelf(t, func(t *testing.T, s shelf) {
		book := revise(s.storedBook(t))
		before := s.Dump()
		for how, fail := range failures {
			for _, event := range []string{"BeforeSave b", "BeforeUpdate c1", "BeforeDelete p2", "AfterDelete c2", "BeforeCreate p3", "AfterCreate c3", "AfterUpdate c1", "AfterSave b"} {
				db, _ := s.listen(actions{event: fail})
				if how == "panic" {
					assert.PanicsWithValue(t, errRefused, func() { db.Save(book) }, event)
				} else {
					assert.ErrorIs(t, db.Save(book).Error, errRefused, "%s in %s", how, event)
				}
				require.Zero(t, s.Pool.Stats().InUse, "%s in %s", how, event)
				assert.Equal(t, before, s.Dump(), "%s in %s", how, event)
				assert.Zero(t, book.Chapters[1].ID, "%s in %s", how, event)
			}
		}
	})
}

func TestHooksSeeTheCallsSetValues(t *testing.T) {
	runShelf(t, func(t *testing.T, s shelf) {
		seen, do := map[string]any{}, actions{}
		events := []string{"BeforeUpdate b", "BeforeUpdate c1", "BeforeDelete p2", "AfterCreate p3", "AfterFind p1"}
		for _, event := range events {
			do[event] = func(_ *Entry, tx *gorm.DB) error { seen[event], _ = tx.Get("user"); return nil }
		}
		db, _ := s.listen(do)
		require.NoError(t, db.Set("user", "u").Save(revise(s.storedBook(t))).Error)
		require.NoError(t, db.Set("user", "u").First(&Book{}).Error)
		for _, event := range events {
			assert.Equal(t, "u", seen[event], event)
		}
	})
}

func TestHooksPassValuesThroughTheirStatement(t *testing.T) {
	runShelf(t, func(t *testing.T, s shelf) {
		var passed []any
		put := func(e *Entry, tx *gorm.DB) error { tx.Statement.Settings.Store(e, e.Name); return nil }
		take := func(e *Entry, tx *gorm.DB) error {
			name, _ := tx.Statement.Settings.Load(e)
			passed = append(passed, name)
			return nil
		}
		db, _ := s.listen(actions{
			"BeforeUpdate b": put, "BeforeUpdate c1": put, "BeforeDelete c2": put, "BeforeCreate c3": put,
			"AfterUpdate b": take, "AfterUpdate c1": take, "AfterDelete c2": take, "AfterCreate c3": take,
		})
		require.NoError(t, db.Save(revise(s.storedBook(t))).Error)
		assert.ElementsMatch(t, []any{"b", "c1", "c2", "c3"}, passed)
	})
}

func TestCallsInHooksShareTheTransactionButNotTheScope(t *testing.T) {
	runShelf(t, func(t *testing.T, s shelf) {
		for _, event := range []string{"BeforeUpdate b", "AfterSave b", "BeforeUpdate c1", "AfterCreate p3", "BeforeDelete c2"} {
			t.Run(event, func(t *testing.T) {
				book := revise(s.storedBook(t))
				var plain, scoped Book
				db, _ := s.listen(actions{event: func(_ *Entry, tx *gorm.DB) error {
					quiet := tx.Session(&gorm.Session{NewDB: true, SkipHooks: true})
					return errors.Join(
						tx.First(&plain).Error,
						quiet.Scopes(cascade.Aggregate()).First(&scoped).Error,
						// Under Aggregate this would remove the chapters.
						quiet.Updates(&Book{ID: book.ID, Entry: Entry{Mark: "hook"}, Chapters: []Chapter{}}).Error,
					)
				}})
				require.NoError(t, db.Omit("Mark").Save(book).Error)
				assert.Equal(t, book.ID, plain.ID)
				assert.Nil(t, plain.Chapters)
				assert.NotEmpty(t, scoped.Chapters)
				assert.ElementsMatch(t, []string{"/b mark=hook", "b/c1 text=new", "b/c3", "c1/p1", "c3/p3"}, s.entries())
			})
		}
	})
}

func TestAfterFind(t *testing.T) {
	errRefused := errors.New("refused")
	runShelf(t, func(t *testing.T, s shelf) {
		s.storedBook(t)
		var book, inner Book
		db, _ := s.listen(actions{
			"AfterFind p1": func(e *Entry, _ *gorm.DB) error { e.Mark = "found"; return nil },
			"AfterFind c1": func(e *Entry, _ *gorm.DB) error { e.Mark = "found"; return nil },
			"AfterFind b": func(e *Entry, tx *gorm.DB) error {
				e.Mark = book.Chapters[0].Pages[0].Mark
				return tx.Session(&gorm.Session{NewDB: true, SkipHooks: true}).First(&inner).Error
			},
		})
		require.NoError(t, db.First(&book).Error)
		assert.Equal(t, "found", book.Mark, "the root's hook sees the whole")
		assert.Equal(t, "found", book.Chapters[0].Mark)
		assert.Nil(t, inner.Chapters, "the hook's query has no scope")

		db, _ = s.listen(actions{"AfterFind p2": func(*Entry, *gorm.DB) error { return errRefused }})
		assert.ErrorIs(t, db.First(&Book{}).Error, errRefused)
	})
}
