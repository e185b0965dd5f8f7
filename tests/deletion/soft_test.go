package deletion_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestSoftDeleteMarksTheWholeBoundaryAndRemovesNothing(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		unmarkable := []string{"votes", "sections", "post_labels", "comment_labels"}
		before := db.Dump(unmarkable...)

		var got outcome
		sent := db.Record(func() { got = perform(t, db, deleting[post](1)) })

		assertMarked(t, db, firstPostMarked)
		assert.Equal(t, before, db.Dump(unmarkable...))
		assert.NotContains(t, sent.Writes().String(), "DELETE")
		for _, change := range got.changes {
			assert.Equal(t, cascade.OpSoftDelete, change.Op)
			assert.Equal(t, map[string]any{"deleted_at": nil}, change.Before)
			assert.Equal(t, map[string]any{"deleted_at": noon}, change.After)
		}
	})
}

func TestSoftDeleteUsesOneTimestamp(t *testing.T) {
	now := noon
	racing := testdb.WithGORM(gorm.Config{NowFunc: func() time.Time {
		now = now.Add(time.Minute)
		return now
	}})
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		value := post{ID: 1}

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&value).Error)

		assertMarked(t, db, firstPostMarked)
		for _, table := range []string{"posts", "covers", "comments", "replies", "figures"} {
			assert.Equal(t, []string{value.DeletedAt.Time.UTC().Format(time.DateTime)},
				db.Rows("SELECT DISTINCT deleted_at FROM "+table+" WHERE deleted_at IS NOT NULL"), table)
		}
	}, racing)
}

func TestSoftDeleteOfADeletedRootDoesNothing(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		require.NoError(t, db.Scopes(cascade.Stock()).Delete(&post{}, 1).Error)

		got := perform(t, db, deleting[post](1))

		assert.Zero(t, got.roots)
		assert.Empty(t, got.changes)
	})
}

func TestSoftDeleteReachesLiveRowsBeneathDeletedOnes(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		require.NoError(t, db.Scopes(cascade.Stock()).Delete(&comment{}, 11).Error)
		before := db.Dump()

		perform(t, db, deleting[post](1))
		assertMarked(t, db, firstPostMarked)

		perform(t, db, restoring[post](1))
		assert.Equal(t, before, db.Dump())
	})
}

func TestPurgeRemovesDeletedDescendantsToo(t *testing.T) {
	earlier := map[string]call{
		"all live":      deleting[post](404),
		"child deleted": deleting[comment](11),
		"root deleted":  deleting[post](1),
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateBlog(db)
		for name, first := range earlier {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, blogTables)
				seedBlog(db)
				perform(t, db, first)

				assert.EqualValues(t, 1, perform(t, db, purging[post](1)).roots)

				assertStored(t, db, onlySecondPost)
				assert.Equal(t, []string{"2|1"}, db.Rows("SELECT post_id, label_id FROM post_labels"))
				assert.Equal(t, []string{"21|1"}, db.Rows("SELECT comment_id, label_id FROM comment_labels"))
			})
		}
	})
}

func TestPurgeOfWhatIsInTheBin(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[post](1))

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Where("deleted_at IS NOT NULL").Delete(&post{}) })

		assertStored(t, db, onlySecondPost)
	})
}

func TestRootWithoutTheFieldIsDeletedForGood(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		db.SQL("INSERT INTO figures (id, section_id, deleted_at) VALUES (12, 11, ?)", noon)

		perform(t, db, deleting[section](11))

		assertStored(t, db, ids{"sections": {21}, "figures": {21}})
	})
}

func TestSoftAndHardOrphansInOneSave(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		kept := []string{"comments", "replies", "votes", "comment_labels"}
		before := db.Dump(kept...)

		perform(t, db, func(tx *gorm.DB) *gorm.DB {
			return tx.Select("Comments", "Sections").Save(&post{ID: 1, Comments: []comment{}, Sections: []section{}})
		})

		assertMarked(t, db, ids{"posts": {}, "comments": {11, 12}, "replies": {11, 12}})
		assertStored(t, db, ids{"votes": {11, 12, 21}, "sections": {21}, "figures": {21}})

		perform(t, db, restoring[comment](11, 12))
		assert.Equal(t, before, db.Dump(kept...))
	})
}

func TestSoftDeleteOfRowsWithoutAKey(t *testing.T) {
	type entry struct {
		JournalID uint
		Body      string
		DeletedAt gorm.DeletedAt
	}
	type journal struct {
		ID        uint
		DeletedAt gorm.DeletedAt
		Entries   []entry
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&journal{}, &entry{})
		db.SQL("INSERT INTO journals (id) VALUES (1)")
		db.SQL("INSERT INTO entries (journal_id, body, deleted_at) VALUES (1, 'a', NULL), (1, 'a', NULL), (1, NULL, NULL), (1, 'a', ?)", noon)

		roundTrip[journal](t, db, 1)

		perform(t, db, purging[journal](1))
		assert.Zero(t, db.Count("entries"))
	})
}

func TestPreviewOfASoftDeleteLeavesTheValueAlone(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		value, changes := post{ID: 1}, cascade.Changes{}

		require.NoError(t, db.Scopes(cascade.Aggregate(cascade.Preview(&changes))).Delete(&value).Error)

		assert.Len(t, changes, 7)
		assert.Equal(t, post{ID: 1}, value)
	})
}

func TestReplacedHasOneIsNotPurgedToFreeItsUniqueKey(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		db.SQL("CREATE UNIQUE INDEX one_cover ON covers (post_id)")
		replacing := func(tx *gorm.DB) *gorm.DB { return tx.Select("Cover").Save(&post{ID: 1, Cover: &cover{ID: 12}}) }

		assert.Regexp(t, "(?i)unique|duplicate", refuseUnder(t, db, cascade.Enable, "post.Cover", replacing))

		performUnder(t, db, cascade.Enable, unscoped(replacing))
		assertStored(t, db, ids{"covers": {12, 21}})
	})
}

func TestSurplusRowsOfAHasOneGoWithTheParent(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		db.SQL("INSERT INTO covers (id, post_id) VALUES (12, 1)")

		roundTrip[post](t, db, 1)
		perform(t, db, purging[post](1))

		assertStored(t, db, onlySecondPost)
	})
}
