package safety_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// afterAnotherWriter runs work in a transaction that read before another writer
// committed. On MySQL its plain reads go on showing the rows from before.
func afterAnotherWriter(t *testing.T, db *testdb.DB, other, work func(*gorm.DB) *gorm.DB) error {
	return db.Transaction(func(tx *gorm.DB) error {
		require.NoError(t, tx.Exec("SELECT COUNT(*) FROM carts").Error)
		require.NoError(t, other(db.DB).Error)
		return work(tx).Error
	})
}

func TestWritesSeePastAStaleSnapshot(t *testing.T) {
	type call = func(*gorm.DB) *gorm.DB
	save := func(stamp string) call {
		return func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Save(stampedCart(1, stamp)) }
	}
	link := func(db *gorm.DB) *gorm.DB {
		return db.Scopes(enable).Select("Tags").Save(&Cart{ID: 1, Tags: []Tag{{Name: "go"}}})
	}
	soft := func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Delete(&Cart{}, 1) }
	hard := func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Unscoped().Delete(&Cart{}, 1) }

	tests := []struct {
		name        string
		other, work call
		err         error
		stamps      []string
		links       int
	}{
		{name: "save removes new children", other: save("theirs"), work: save("ours"), stamps: []string{"1|ours|6"}},
		{name: "save writes what only the snapshot still holds", other: save("theirs"), work: save("first"), stamps: []string{"1|first|6"}},
		{name: "save inserts a deleted root", other: hard, work: save("ours"), stamps: []string{"1|ours|6"}},
		{name: "save finds the root soft-deleted", other: soft, work: save("ours"), err: gorm.ErrRecordNotFound},
		{name: "save shares a new target and link", other: link, work: link, stamps: []string{"1|first|6"}, links: 1},
		{name: "save removes a new link", other: link, stamps: []string{"1|first|6"}, work: func(db *gorm.DB) *gorm.DB {
			return db.Scopes(aggregate).Select("Tags").Save(&Cart{ID: 1, Tags: []Tag{}})
		}},
		{name: "save leaves a child that has moved away", err: cascade.ErrForeignChild,
			stamps: []string{"1|first|4", "2|first|2", "2|theirs|1"},
			other: func(db *gorm.DB) *gorm.DB {
				return db.Scopes(cascade.Enable(cascade.Adopt())).Save(&Cart{Stamp: "theirs", Items: []Item{{ID: 1, Stamp: "first"}}})
			},
			work: func(db *gorm.DB) *gorm.DB {
				return db.Scopes(enable).Save(&Cart{ID: 1, Items: []Item{{ID: 1, Stamp: "ours"}}})
			}},
		{name: "soft delete marks new children", other: save("theirs"), work: soft},
		{name: "hard delete removes new children", other: save("theirs"), work: hard},
		{name: "restore finds the deleted rows", other: soft, stamps: []string{"1|first|6"}, work: func(db *gorm.DB) *gorm.DB {
			return cascade.Restore(db, &Cart{}, 1)
		}},
		{name: "delete by a condition that now holds", other: save("theirs"), work: func(db *gorm.DB) *gorm.DB {
			return db.Scopes(aggregate).Delete(&Cart{}, "stamp = ?", "theirs")
		}},
		{name: "delete by a condition that no longer holds", other: save("theirs"), stamps: []string{"1|theirs|6"}, work: func(db *gorm.DB) *gorm.DB {
			return db.Scopes(aggregate).Delete(&Cart{}, "stamp = ?", "first")
		}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) {
				storeCarts(t, db, 1)
				require.ErrorIs(t, afterAnotherWriter(t, db, test.other, test.work), test.err)
				assert.Equal(t, test.stamps, db.Rows(liveStamps))
				assert.Equal(t, test.links, db.Count("cart_tags"))
			}, testdb.Needs(testdb.RowLocks))
		})
	}
}

func TestVersionIsCheckedPastAStaleSnapshot(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 0)
		db.Migrate(&Counter{}, &Tally{})
		for name, call := range map[string]func(*gorm.DB, any) *gorm.DB{"save": (*gorm.DB).Save, "delete": hardDelete} {
			ours := Counter{Tally: Tally{N: 1}}
			require.NoError(t, db.Scopes(aggregate).Create(&ours).Error)
			theirs := ours
			theirs.Tally.N = 2

			err := afterAnotherWriter(t, db,
				func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Save(&theirs) },
				func(tx *gorm.DB) *gorm.DB { return call(tx.Scopes(aggregate), &ours) })

			assert.ErrorIs(t, err, cascade.ErrConflict, name)
			assert.Equal(t, []string{"2"}, db.Rows("SELECT n FROM tallies WHERE counter_id = ?", ours.ID), name)
		}
	}, testdb.Needs(testdb.RowLocks))
}
