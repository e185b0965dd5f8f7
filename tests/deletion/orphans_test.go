package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func emptyingShelf(tx *gorm.DB) *gorm.DB { return tx.Save(&shelf{ID: 1, Books: []book{}}) }

func TestOrphanRuleAndOnDeleteAreIndependent(t *testing.T) {
	orphanRules := map[string]fates{
		"delete":   {removed, removed, marked, marked},
		"setNull":  {nulled, nulled, nulled, nulled},
		"keep":     {untouched, untouched, untouched, untouched},
		"restrict": {restricted, restricted, restricted, restricted},
	}
	onDeletes := map[string]fate{"cascade": removed, "setDefault": defaulted, "restrict": restricted}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for orphan, orphaned := range orphanRules {
			for onDelete, deleted := range onDeletes {
				tag := "onDelete:" + onDelete + ";orphan:" + orphan
				config := rule(&shelf{}, "Books", tag)
				eachCell(t, db, tag+"/child orphaned", orphaned, config, checkOrphaning)
				t.Run(tag+"/parent deleted", func(t *testing.T) {
					db := reopen(t, db, shelfTables, config)
					seedShelves(db)
					deleted.check(t, db, cascade.Aggregate, purging[shelf](1))
				})
			}
		}
	})
}

func TestWhatMakesNoOrphan(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)

		t.Run("a nil list", func(t *testing.T) {
			untouched.check(t, db.For(t), cascade.Aggregate, func(tx *gorm.DB) *gorm.DB { return tx.Save(&shelf{ID: 1}) })
		})
		t.Run("the append rules", func(t *testing.T) {
			untouched.check(t, db.For(t), cascade.Enable, emptyingShelf)
		})
		t.Run("a move", func(t *testing.T) {
			db := db.For(t)
			perform(t, db, func(tx *gorm.DB) *gorm.DB {
				return tx.Save(&[]shelf{{ID: 1, Books: []book{{ID: 1}}}, {ID: 2, Books: []book{{ID: 2}, {ID: 3}}}})
			})
			assert.Equal(t, []string{"1|1", "2|2", "3|2"}, db.Rows("SELECT id, shelf_id FROM books ORDER BY id"))
		})
	}, rule(&shelf{}, "Books", "orphan:restrict"))
}

func TestDescendantsOfAnOrphanFollowOnDelete(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)

		restricting := db.Open(rule(&book{}, "Pages", "onDelete:restrict;orphan:delete"))
		refuseEarly(t, restricting, cascade.ErrRestricted, "shelf.Books.Pages", emptyingShelf)
		refuseEarly(t, restricting, cascade.ErrRestricted, "shelf.Books.Pages", unscoped(emptyingShelf))

		cascading := db.Open(rule(&book{}, "Pages", "orphan:restrict"))
		removed.check(t, cascading, cascade.Aggregate, unscoped(emptyingShelf))
	})
}

func TestChildRescuedFromAnOrphanSurvives(t *testing.T) {
	rescue := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&shelf{ID: 1, Books: []book{{ID: 1, Pages: []page{{ID: 1}, {ID: 2}}}}})
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for _, tag := range []string{"onDelete:cascade", "onDelete:restrict"} {
			for kind, c := range map[string]call{"soft": rescue, "hard": unscoped(rescue)} {
				t.Run(tag+"/"+kind, func(t *testing.T) {
					db := reopen(t, db, shelfTables, rule(&book{}, "Pages", tag))
					seedShelves(db)

					perform(t, db, c)

					assertWhere(t, db, "deleted_at IS NULL", ids{"books": {1, 3}})
					assert.Equal(t, []string{"1|1|NULL", "2|1|NULL", "3|3|NULL"}, db.Rows("SELECT id, book_id, deleted_at FROM pages ORDER BY id"))
				})
			}
		}
	})
}

func TestNilHasOneFollowsTheOrphanRule(t *testing.T) {
	deletingNil := mode(cascade.Aggregate).with(cascade.DeleteNilHasOne())
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for orphan, want := range map[string]fate{"delete": marked, "setNull": nulled, "keep": untouched} {
			t.Run(orphan, func(t *testing.T) {
				db := reopen(t, db, shelfTables, rule(&shelf{}, "Sign", "orphan:"+orphan))
				seedShelves(db)
				db.SQL("INSERT INTO signs (id, shelf_id) VALUES (1, 1)")

				performUnder(t, db, deletingNil, func(tx *gorm.DB) *gorm.DB { return tx.Save(&shelf{ID: 1}) })

				assert.Equal(t, want.rows(1), db.Rows("SELECT id, shelf_id, deleted_at FROM signs"))
			})
		}
	})
}

func TestKeptHasOneCannotBeReplaced(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)
		db.SQL("INSERT INTO signs (id, shelf_id) VALUES (1, 1)")

		refuseEarly(t, db, cascade.ErrRestricted, "shelf.Sign", func(tx *gorm.DB) *gorm.DB {
			return tx.Save(&shelf{ID: 1, Sign: &sign{ID: 2}})
		})
	}, rule(&shelf{}, "Sign", "orphan:keep"))
}

func TestOrphanThatAnotherWriterMovedIsLeftAlone(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for _, tag := range []string{"orphan:delete", "orphan:setNull"} {
			t.Run(tag, func(t *testing.T) {
				db := reopen(t, db, shelfTables, rule(&shelf{}, "Books", tag))
				seedShelves(db)
				shelves := cascade.NewRepository[shelf](db.DB)
				value, err := shelves.First(t.Context(), 1)
				require.NoError(t, err)
				db.SQL("UPDATE books SET shelf_id = 2 WHERE id = 2")
				before := db.Dump()

				value.Books = value.Books[:1]
				require.NoError(t, shelves.Save(t.Context(), value))

				assert.Equal(t, before, db.Dump())
			})
		}
	})
}
