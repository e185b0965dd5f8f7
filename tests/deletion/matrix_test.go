package deletion_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A shelf has no tag, so that each test can give its relations one by a rule. Its
// foreign keys have no action: the database refuses what the plugin gets wrong.
type shelf struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	Books     []book
	Sign      *sign
}

type book struct {
	ID        uint
	ShelfID   *uint `gorm:"default:9"`
	DeletedAt gorm.DeletedAt
	Pages     []page
}

type page struct {
	ID        uint
	BookID    uint
	DeletedAt gorm.DeletedAt
}

type sign struct {
	ID        uint
	ShelfID   *uint `gorm:"default:9"`
	DeletedAt gorm.DeletedAt
}

var shelfTables = []string{"pages", "books", "signs", "shelves"}

func migrateShelves(db *testdb.DB) { db.Migrate(&shelf{}, &book{}, &page{}, &sign{}) }

// seedShelves stores shelf 1 with books 1 and 2, a bystander, and the default shelf.
func seedShelves(db *testdb.DB) {
	db.SQL("INSERT INTO shelves (id) VALUES (1), (2), (9)")
	db.SQL("INSERT INTO books (id, shelf_id) VALUES (1, 1), (2, 1), (3, 2)")
	db.SQL("INSERT INTO pages (id, book_id) VALUES (1, 1), (2, 2), (3, 3)")
}

// loadedShelf is shelf 1 as a query returns it.
func loadedShelf() *shelf {
	return &shelf{ID: 1, Books: []book{
		{ID: 1, ShelfID: ptr[uint](1), Pages: []page{{ID: 1, BookID: 1}}},
		{ID: 2, ShelfID: ptr[uint](1), Pages: []page{{ID: 2, BookID: 2}}},
	}}
}

// A fate is what becomes of a child that loses its parent.
type fate int

const (
	untouched fate = iota
	removed
	marked
	nulled
	defaulted
	restricted // by the plugin
	forbidden  // by the foreign key
)

// shelfID returns the foreign key of a child of shelf 1 that has met the fate.
func (f fate) shelfID() *uint {
	switch f {
	case nulled:
		return nil
	case defaulted:
		return ptr[uint](9)
	default:
		return ptr[uint](1)
	}
}

// rows returns "id|foreign key|deleted_at" for children of shelf 1.
func (f fate) rows(children ...int) (rows []string) {
	format := map[fate]string{untouched: "%d|1|NULL", marked: "%d|1|" + noonText, nulled: "%d|NULL|NULL", defaulted: "%d|9|NULL"}[f]
	for _, id := range children {
		if f != removed {
			rows = append(rows, fmt.Sprintf(format, id))
		}
	}
	return rows
}

// check makes a call that takes books 1 and 2 from shelf 1, and checks their fate.
func (f fate) check(t *testing.T, db *testdb.DB, m mode, c call) {
	t.Helper()
	switch f {
	case restricted:
		refuseEarlyUnder(t, db, m, cascade.ErrRestricted, ".Books", c)
		return
	case forbidden:
		assert.Regexp(t, foreignKeyViolation, refuseUnder(t, db, m, ".Books", c))
		return
	}
	assert.EqualValues(t, 1, performUnder(t, db, m, c).roots)
	assert.Equal(t, append(f.rows(1, 2), "3|2|NULL"), db.Rows("SELECT id, shelf_id, deleted_at FROM books ORDER BY id"))

	pages := []string{"1|1|NULL", "2|2|NULL", "3|3|NULL"}
	switch f {
	case removed:
		pages = pages[2:]
	case marked:
		pages = []string{"1|1|" + noonText, "2|2|" + noonText, "3|3|NULL"}
	}
	assert.Equal(t, pages, db.Rows("SELECT id, book_id, deleted_at FROM pages ORDER BY id"))
}

// fates has a fate for each way to lose a parent.
type fates struct{ hardUnloaded, hardLoaded, softUnloaded, softLoaded fate }

var behaviours = []struct {
	name, tag         string
	deleted, orphaned fates
}{
	{"default", "", fates{removed, removed, marked, marked}, fates{removed, removed, marked, marked}},
	{"cascade", "onDelete:cascade", fates{removed, removed, marked, marked}, fates{removed, removed, marked, marked}},
	{"setNull", "onDelete:setNull", fates{nulled, nulled, untouched, untouched}, fates{nulled, nulled, nulled, nulled}},
	{"clientSetNull", "onDelete:clientSetNull", fates{forbidden, nulled, untouched, untouched}, fates{nulled, nulled, nulled, nulled}},
	{"setDefault", "onDelete:setDefault", fates{defaulted, defaulted, untouched, untouched}, fates{defaulted, defaulted, defaulted, defaulted}},
	{"restrict", "onDelete:restrict", fates{restricted, restricted, restricted, restricted}, fates{restricted, restricted, restricted, restricted}},
	{"noAction", "onDelete:noAction", fates{forbidden, forbidden, untouched, untouched}, fates{removed, removed, marked, marked}},
}

// A cell is one case of the matrix.
type cell struct {
	hard, loaded bool
	want         fate
}

func (c cell) scoped(op call) call {
	if c.hard {
		return unscoped(op)
	}
	return op
}

// tracking gives each call of a loaded cell a tracker of its own.
func (c cell) tracking(m mode) mode {
	if !c.loaded {
		return m
	}
	return func(opts ...cascade.Option) cascade.Scope {
		return m(append(opts, cascade.Track(cascade.NewTracker()))...)
	}
}

// eachCell runs a test for each cell of one row of the matrix, on fresh rows.
func eachCell(t *testing.T, db *testdb.DB, name string, f fates, config testdb.Option, test func(*testing.T, *testdb.DB, cell)) {
	for variant, c := range map[string]cell{
		"hard/not loaded": {true, false, f.hardUnloaded},
		"hard/loaded":     {true, true, f.hardLoaded},
		"soft/not loaded": {false, false, f.softUnloaded},
		"soft/loaded":     {false, true, f.softLoaded},
	} {
		t.Run(name+"/"+variant, func(t *testing.T) {
			db := reopen(t, db, shelfTables, config)
			seedShelves(db)
			test(t, db, c)
		})
	}
}

func TestMatrixParentDeleted(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for name, m := range modes {
			for _, b := range behaviours {
				eachCell(t, db, name+"/"+b.name, b.deleted, rule(&shelf{}, "Books", b.tag), func(t *testing.T, db *testdb.DB, c cell) {
					before := db.Dump()
					var value *shelf

					c.want.check(t, db, m, c.scoped(func(tx *gorm.DB) *gorm.DB {
						if value = (&shelf{ID: 1}); c.loaded {
							value = loadedShelf()
						}
						return tx.Delete(value)
					}))

					for _, child := range value.Books {
						assert.Equal(t, c.want.shelfID(), child.ShelfID, "loaded book %d", child.ID)
					}
					switch {
					case c.want == restricted || c.want == forbidden:
						assert.False(t, value.DeletedAt.Valid)
					case c.hard:
						assertStored(t, db, ids{"shelves": {2, 9}})
					default:
						assertMarked(t, db, ids{"shelves": {1}})
						perform(t, db, restoring[shelf](1))
						assert.Equal(t, before, db.Dump())
					}
				})
			}
		}
	})
}

func TestMatrixChildOrphaned(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for _, b := range behaviours {
			eachCell(t, db, b.name, b.orphaned, rule(&shelf{}, "Books", b.tag), checkOrphaning)
		}
	})
}

// checkOrphaning saves shelf 1 without its books. If they were loaded, the plugin
// learns of them from the snapshot, and otherwise from the database.
func checkOrphaning(t *testing.T, db *testdb.DB, c cell) {
	before := db.Dump()

	c.want.check(t, db, c.tracking(cascade.Aggregate), c.scoped(func(tx *gorm.DB) *gorm.DB {
		value := &shelf{ID: 1}
		if c.loaded {
			require.NoError(t, tx.Session(&gorm.Session{}).First(value).Error)
			require.Len(t, value.Books, 2)
		}
		value.Books = []book{}
		return tx.Save(value)
	}))

	assert.Equal(t, before["shelves"], db.Dump()["shelves"])
	if c.want == marked {
		perform(t, db, restoring[book](1, 2))
		assert.Equal(t, before, db.Dump())
	}
}

func TestMatrixHasOne(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		check := func(t *testing.T, db *testdb.DB, c cell, m mode, op call) {
			db.SQL("INSERT INTO signs (id, shelf_id) VALUES (1, 1)")
			switch c.want {
			case restricted:
				refuseEarlyUnder(t, db, m, cascade.ErrRestricted, "shelf.Sign", c.scoped(op))
			case forbidden:
				assert.Regexp(t, foreignKeyViolation, refuseUnder(t, db, m, "shelf.Sign", c.scoped(op)))
			default:
				performUnder(t, db, m, c.scoped(op))
				assert.Equal(t, c.want.rows(1), db.Rows("SELECT id, shelf_id, deleted_at FROM signs WHERE id = 1"))
			}
		}
		for _, b := range behaviours {
			config := rule(&shelf{}, "Sign", b.tag)
			eachCell(t, db, "parent deleted/"+b.name, b.deleted, config, func(t *testing.T, db *testdb.DB, c cell) {
				check(t, db, c, cascade.Aggregate, func(tx *gorm.DB) *gorm.DB {
					value := &shelf{ID: 1}
					if c.loaded {
						value.Sign = &sign{ID: 1, ShelfID: ptr[uint](1)}
					}
					return tx.Delete(value)
				})
			})
			eachCell(t, db, "child replaced/"+b.name, b.orphaned, config, func(t *testing.T, db *testdb.DB, c cell) {
				check(t, db, c, c.tracking(cascade.Enable), func(tx *gorm.DB) *gorm.DB {
					value := &shelf{ID: 1}
					if c.loaded {
						require.NoError(t, tx.Session(&gorm.Session{}).Preload("Sign").First(value).Error)
					}
					value.Sign = &sign{ID: 2}
					return tx.Save(value)
				})
			})
		}
	})
}
