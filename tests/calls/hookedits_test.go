package calls_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

func assignMark(e *Entry, _ *gorm.DB) error { e.Mark = "m"; return nil }

func onStatement(do func(*gorm.Statement)) action {
	return func(_ *Entry, tx *gorm.DB) error { do(tx.Statement); return nil }
}

func running(do func()) action { return onStatement(func(*gorm.Statement) { do() }) }

var (
	setMark    = onStatement(func(stmt *gorm.Statement) { stmt.SetColumn("Mark", "m") })
	omitText   = onStatement(func(stmt *gorm.Statement) { stmt.Omit("Text") })
	neverMatch = onStatement(func(stmt *gorm.Statement) {
		stmt.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: "name", Value: "other"}}})
	})
)

func create(db *gorm.DB, book *Book) *gorm.DB { return db.Create(book) }
func save(db *gorm.DB, book *Book) *gorm.DB   { return db.Save(book) }

// hookEdit is a Before hook that changes what a call writes.
type hookEdit struct {
	name string
	// prepare edits the book, and says what the hooks do.
	prepare func(book *Book) actions
	call    func(*gorm.DB, *Book) *gorm.DB
	want    []string
	err     error
}

func (c hookEdit) check(t *testing.T, s shelf, book *Book) {
	db, heard := s.listen(c.prepare(book))
	require.ErrorIs(t, c.call(db, book).Error, c.err)
	assert.ElementsMatch(t, c.want, s.entries())
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(heard.events))), len(heard.events), "no hook runs twice: %q", heard.events)
}

func TestEditsInCreateHooks(t *testing.T) {
	cases := []hookEdit{
		{
			name: "fields",
			prepare: func(*Book) actions {
				return actions{"BeforeSave b": assignMark, "BeforeCreate c2": assignMark, "BeforeCreate p1": assignMark}
			},
			want: []string{"/b mark=m", "b/c1", "b/c2 mark=m", "c1/p1 mark=m", "c2/p2"},
		},
		{
			name: "SetColumn",
			prepare: func(*Book) actions {
				return actions{"BeforeCreate b": setMark, "BeforeCreate c2": setMark, "BeforeSave p1": setMark}
			},
			want: []string{"/b mark=m", "b/c1", "b/c2 mark=m", "c1/p1 mark=m", "c2/p2"},
		},
		{
			name:    "After hooks write nothing",
			prepare: func(*Book) actions { return actions{"AfterCreate b": assignMark, "AfterCreate c2": setMark} },
			want:    []string{"/b", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{
			name: "keys",
			prepare: func(b *Book) actions {
				return actions{"BeforeCreate b": running(func() { b.ID = 700 }), "BeforeCreate c2": running(func() { b.Chapters[1].ID = 700 })}
			},
			want: []string{"/b", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{
			name: "Omit of columns",
			prepare: func(b *Book) actions {
				b.Text, b.Chapters[0].Text, b.Chapters[0].Pages[0].Text = "t", "t", "t"
				return actions{"BeforeCreate b": omitText, "BeforeCreate c1": omitText}
			},
			want: []string{"/b", "b/c1", "b/c2", "c1/p1 text=t", "c2/p2"},
		},
		{
			name: "Omit of the root's relation",
			prepare: func(*Book) actions {
				return actions{"BeforeCreate b": onStatement(func(s *gorm.Statement) { s.Omit("Chapters") })}
			},
			want: []string{"/b"},
		},
		{
			name: "Select in a child",
			prepare: func(b *Book) actions {
				b.Chapters[0].Text = "t"
				return actions{"BeforeCreate c1": onStatement(func(s *gorm.Statement) { s.Select("Name", "BookID") })}
			},
			want: []string{"/b", "b/c1", "b/c2"},
		},
		{
			name: "OnConflict",
			prepare: func(*Book) actions {
				ignore := onStatement(func(s *gorm.Statement) { s.AddClause(clause.OnConflict{DoNothing: true}) })
				return actions{"BeforeCreate b": ignore, "BeforeCreate c1": ignore}
			},
			want: []string{"/b", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{
			name: "children added",
			prepare: func(b *Book) actions {
				return actions{
					"BeforeCreate b":  running(func() { b.Chapters = append(b.Chapters, Chapter{Entry: named("c3")}) }),
					"BeforeCreate c3": running(func() { b.Chapters[2].Pages = []*Page{{Entry: named("p3")}} }),
					"BeforeCreate c1": running(func() { b.Chapters[0].Pages = append(b.Chapters[0].Pages, &Page{Entry: named("p4")}) }),
					"BeforeCreate p3": assignMark,
				}
			},
			want: []string{"/b", "b/c1", "b/c2", "b/c3", "c1/p1", "c1/p4", "c2/p2", "c3/p3 mark=m"},
		},
		{
			name: "Omit holds for the statement's siblings, as in GORM",
			prepare: func(b *Book) actions {
				b.Chapters[0].Text, b.Chapters[1].Text = "t", "t"
				return actions{"BeforeCreate c2": omitText}
			},
			want: []string{"/b", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{
			name: "children removed",
			prepare: func(b *Book) actions {
				return actions{"BeforeCreate c1": running(func() { b.Chapters[0].Pages = nil })}
			},
			want: []string{"/b", "b/c1", "b/c2", "c2/p2"},
		},
		{
			name: "a later child replaced in place",
			prepare: func(b *Book) actions {
				b.Chapters[0].Pages = append(b.Chapters[0].Pages, &Page{Entry: named("p3")})
				return actions{"BeforeCreate c1": running(func() { b.Chapters[0].Pages[1] = &Page{Entry: named("p4")} })}
			},
			want: []string{"/b", "b/c1", "b/c2", "c1/p1", "c1/p4", "c2/p2"},
		},
	}
	runShelf(t, func(t *testing.T, s shelf) {
		for _, c := range cases {
			c.call = create
			t.Run(c.name, func(t *testing.T) { c.check(t, s, s.newBook()) })
		}
	})
}

func TestEditsInUpdateHooks(t *testing.T) {
	// editTexts changes the book and both chapters.
	editTexts := func(do actions) func(*Book) actions {
		return func(b *Book) actions {
			b.Text, b.Chapters[0].Text, b.Chapters[1].Text = "t", "t", "t"
			return do
		}
	}
	marked := []string{"/b text=t mark=m", "b/c1 text=t", "b/c2 text=t mark=m", "c1/p1", "c2/p2"}
	untouched := []string{"/b", "b/c1", "b/c2", "c1/p1", "c2/p2"}
	setMarks := editTexts(actions{"BeforeUpdate b": setMark, "BeforeUpdate c2": setMark})
	cases := []hookEdit{
		{name: "fields", prepare: editTexts(actions{"BeforeSave b": assignMark, "BeforeUpdate c2": assignMark}), call: save, want: marked},
		{name: "SetColumn", prepare: setMarks, call: save, want: marked},
		{name: "SetColumn in a slice", prepare: setMarks, want: marked, call: func(db *gorm.DB, b *Book) *gorm.DB { return db.Save([]*Book{b}) }},
		{name: "SetColumn in Updates", prepare: setMarks, want: marked, call: func(db *gorm.DB, b *Book) *gorm.DB { return db.Updates(b) }},
		{
			name: "SetColumn in Updates of a Model", prepare: setMarks, want: marked,
			call: func(db *gorm.DB, b *Book) *gorm.DB {
				return db.Model(b).Updates(&Book{Entry: Entry{Text: "t"}, Chapters: b.Chapters})
			},
		},
		{
			name: "SetColumn in a map", prepare: setMarks, want: marked,
			call: func(db *gorm.DB, b *Book) *gorm.DB {
				return db.Model(b).Updates(map[string]any{"text": "t", "Chapters": b.Chapters})
			},
		},
		{
			name: "an unchanged root", call: save,
			prepare: func(*Book) actions { return actions{"BeforeUpdate b": setMark, "BeforeUpdate c1": setMark} },
			want:    []string{"/b mark=m", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{
			name: "a change taken back", call: save,
			prepare: editTexts(actions{"BeforeUpdate c1": func(e *Entry, _ *gorm.DB) error { e.Text = ""; return nil }}),
			want:    []string{"/b text=t", "b/c1", "b/c2 text=t", "c1/p1", "c2/p2"},
		},
		{
			name: "Omit", call: save,
			prepare: editTexts(actions{"BeforeUpdate b": omitText, "BeforeUpdate c1": omitText}),
			want:    []string{"/b", "b/c1", "b/c2 text=t", "c1/p1", "c2/p2"},
		},
		{
			name: "Select", call: save,
			prepare: editTexts(actions{"BeforeUpdate b": onStatement(func(s *gorm.Statement) { s.Select("Text") })}),
			want:    []string{"/b text=t", "b/c1", "b/c2", "c1/p1", "c2/p2"},
		},
		{name: "a condition that excludes the root", prepare: editTexts(actions{"BeforeUpdate b": neverMatch}), call: save, want: untouched, err: cascade.ErrConflict},
		{name: "a condition that excludes a child", prepare: editTexts(actions{"BeforeUpdate c1": neverMatch}), call: save, want: untouched, err: cascade.ErrConflict},
		{
			name: "a condition that excludes a deleted root", want: untouched, err: cascade.ErrConflict,
			prepare: func(*Book) actions { return actions{"BeforeDelete b": neverMatch} },
			call:    func(db *gorm.DB, b *Book) *gorm.DB { return db.Delete(b) },
		},
		{
			name: "a condition that excludes an orphan", call: save, want: untouched, err: cascade.ErrConflict,
			prepare: func(b *Book) actions { revise(b); return actions{"BeforeDelete p2": neverMatch} },
		},
		{
			name: "a condition that excludes an unchanged root", call: save, want: untouched, err: cascade.ErrConflict,
			prepare: func(b *Book) actions { revise(b); return actions{"BeforeUpdate b": neverMatch} },
		},
		{
			name: "a condition that excludes the Model", want: untouched,
			prepare: editTexts(actions{"BeforeUpdate b": neverMatch}),
			call:    func(db *gorm.DB, b *Book) *gorm.DB { return db.Model(b).Update("Chapters", b.Chapters) },
		},
		{
			name: "a child edits an earlier sibling", call: save,
			prepare: func(b *Book) actions {
				return editTexts(actions{"BeforeUpdate c2": running(func() { b.Chapters[0].Mark = "m" })})(b)
			},
			want: []string{"/b text=t", "b/c1 text=t mark=m", "b/c2 text=t", "c1/p1", "c2/p2"},
		},
		{
			name: "the root edits and replaces children", call: save,
			prepare: func(b *Book) actions { return actions{"BeforeUpdate b": running(func() { revise(b) })} },
			want:    []string{"/b", "b/c1 text=new", "b/c3", "c1/p1", "c3/p3"},
		},
		{
			name: "a child edits and replaces children", call: save,
			prepare: func(b *Book) actions {
				return editTexts(actions{
					"BeforeUpdate c1": running(func() { b.Chapters[0].Pages[0].Text = "t" }),
					"BeforeUpdate c2": running(func() { b.Chapters[1].Pages = []*Page{{Entry: named("p3")}} }),
				})(b)
			},
			want: []string{"/b text=t", "b/c1 text=t", "b/c2 text=t", "c1/p1 text=t", "c2/p3"},
		},
		{
			name: "a new child edits a stored child that moves under it", call: save,
			prepare: func(b *Book) actions {
				page := b.Chapters[1].Pages[0]
				b.Chapters[1] = Chapter{Entry: named("c3"), Pages: []*Page{page}}
				return actions{"BeforeCreate c3": running(func() { page.Text = "t" })}
			},
			want: []string{"/b", "b/c1", "b/c3", "c1/p1", "c3/p2 text=t"},
		},
	}
	runShelf(t, func(t *testing.T, s shelf) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) { c.check(t, s, s.storedBook(t)) })
		}
	})
}

func TestChangedInHooks(t *testing.T) {
	calls := map[string]func(*gorm.DB, *Book) *gorm.DB{
		"Save":            save,
		"Save of a slice": func(db *gorm.DB, b *Book) *gorm.DB { return db.Save([]*Book{{}, b}) },
		"Updates":         func(db *gorm.DB, b *Book) *gorm.DB { return db.Updates(b) },
		"Updates of a Model": func(db *gorm.DB, b *Book) *gorm.DB {
			return db.Model(&Book{ID: b.ID, Entry: named("b")}).Updates(Book{Entry: b.Entry, Chapters: b.Chapters})
		},
	}
	runShelf(t, func(t *testing.T, s shelf) {
		for name, call := range calls {
			var changed []string
			note := func(e *Entry, tx *gorm.DB) error {
				for _, field := range []string{"Name", "Text", "Mark"} {
					if tx.Statement.Changed(field) {
						changed = append(changed, e.Name+"."+field)
					}
				}
				return nil
			}
			db, _ := s.listen(actions{"BeforeUpdate b": note, "BeforeUpdate c1": note, "BeforeSave c2": note})
			book := s.storedBook(t)
			book.Text, book.Chapters[0].Mark, book.Chapters[1].Text = "t", "m", "t"
			require.NoError(t, call(db, book).Error, name)
			assert.Equal(t, []string{"b.Text", "c1.Mark", "c2.Text"}, changed, name)
		}
	})
}
