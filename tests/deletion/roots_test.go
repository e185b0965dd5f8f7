package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// waysToName delete post 1 and no other.
var waysToName = map[string]call{
	"value":          func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{ID: 1}) },
	"value, no &":    func(tx *gorm.DB) *gorm.DB { return tx.Delete(post{ID: 1}) },
	"model":          func(tx *gorm.DB) *gorm.DB { return tx.Model(&post{ID: 1}).Delete(&post{}) },
	"slice":          func(tx *gorm.DB) *gorm.DB { return tx.Delete(&[]post{{ID: 1}, {ID: 404}}) },
	"pointers":       func(tx *gorm.DB) *gorm.DB { return tx.Delete([]*post{{ID: 1}, {ID: 1}}) },
	"id":             func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}, 1) },
	"id as text":     func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}, "1") },
	"inline":         func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}, "title = ?", "a") },
	"or":             func(tx *gorm.DB) *gorm.DB { return tx.Where("id = 404").Or("title = 'a'").Delete(&post{}) },
	"not":            func(tx *gorm.DB) *gorm.DB { return tx.Not(map[string]any{"title": "b"}).Delete(&post{}) },
	"slice and text": func(tx *gorm.DB) *gorm.DB { return tx.Delete(&[]post{{ID: 1}, {ID: 2}}, "title = 'a'") },
	"value and or":   func(tx *gorm.DB) *gorm.DB { return tx.Where("title = 'b' OR title = 'a'").Delete(&post{ID: 1}) },
	"later scope": func(tx *gorm.DB) *gorm.DB {
		return tx.Scopes(func(tx *gorm.DB) *gorm.DB { return tx.Where("id = 1") }).Delete(&post{})
	},
	"order and limit": func(tx *gorm.DB) *gorm.DB { return tx.Where("id > 0").Order("title").Limit(1).Delete(&post{}) },
	"associations":    func(tx *gorm.DB) *gorm.DB { return tx.Select(clause.Associations).Delete(&post{ID: 1}) },
	"value that lists another's child": func(tx *gorm.DB) *gorm.DB {
		return tx.Delete(&post{ID: 1, Comments: []comment{{ID: 21, PostID: 1}}, Sections: []section{}})
	},
	"subquery on children": func(tx *gorm.DB) *gorm.DB {
		return tx.Where("EXISTS (SELECT 1 FROM comments c WHERE c.post_id = posts.id AND c.body = 'go' AND c.deleted_at IS NULL)").Delete(&post{})
	},
	"GORM subquery on grandchildren": func(tx *gorm.DB) *gorm.DB {
		fresh := tx.Session(&gorm.Session{NewDB: true})
		replied := fresh.Model(&reply{}).Select("comment_id").Where("body = 'sql'")
		return tx.Where("id IN (?)", fresh.Model(&comment{}).Select("post_id").Where("id IN (?)", replied)).Delete(&post{})
	},
	"join with two children": func(tx *gorm.DB) *gorm.DB {
		return tx.Joins("JOIN comments ON comments.post_id = posts.id").Where("comments.body <> 'orm'").Delete(&post{})
	},
}

func TestWaysToNameTheRoots(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateBlog(db)
		for name, c := range waysToName {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, blogTables)
				seedBlog(db)

				assert.EqualValues(t, 1, perform(t, db, c).roots)
				assertMarked(t, db, firstPostMarked)

				require.NoError(t, cascade.Restore(db.DB, &post{}, 1).Error)
				assert.EqualValues(t, 1, performUnder(t, db, cascade.Enable, unscoped(c)).roots)
				assertStored(t, db, onlySecondPost)
			})
		}
	})
}

func TestConditionThatExcludesTheRootSparesItsChildren(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		excluded := func(tx *gorm.DB) *gorm.DB {
			return tx.Where("title = 'b'").Delete(&post{ID: 1, Comments: []comment{{ID: 11}}})
		}

		for _, c := range []call{excluded, unscoped(excluded)} {
			got := perform(t, db, c)
			assert.Zero(t, got.roots)
			assert.Empty(t, got.changes)
		}
	})
}

func TestGenericAPIAndDefaultScope(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		count, err := gorm.G[post](db.DB, cascade.Enable()).Where("id = ?", 1).Delete(t.Context())
		require.NoError(t, err)
		assert.Equal(t, 1, count)
		assertMarked(t, db, firstPostMarked)

		byDefault := db.Open(testdb.WithConfig(cascade.Config{Default: cascade.Enable()}))
		require.NoError(t, byDefault.Unscoped().Delete(&post{}, 1).Error)
		assertStored(t, db, onlySecondPost)
	})
}

func TestStockAndDisableDeleteTheRootAlone(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		require.NoError(t, db.Scopes(cascade.Stock()).Delete(&post{ID: 1}).Error)
		require.NoError(t, db.Scopes(cascade.Disable()).Select(clause.Associations).Delete(&post{ID: 2}).Error)

		assertMarked(t, db, ids{"posts": {1, 2}, "covers": {}, "comments": {}})
		assert.Equal(t, 2, db.Count("post_labels"))
	}, testdb.WithConfig(cascade.Config{Default: cascade.Aggregate()}))
}

func TestAllowGlobalUpdateDeletesEveryAggregate(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		got := perform(t, db, func(tx *gorm.DB) *gorm.DB {
			return tx.Session(&gorm.Session{AllowGlobalUpdate: true}).Unscoped().Delete(&post{})
		})

		assert.EqualValues(t, 2, got.roots)
		assertStored(t, db, ids{"posts": {}, "replies": {}, "figures": {}, "labels": {1}, "authors": {1}})
	})
}

func TestReturningGivesTheDeletedRoots(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		var gone []post

		require.NoError(t, db.Scopes(cascade.Aggregate()).Unscoped().Clauses(clause.Returning{}).Where("id = 1").Delete(&gone).Error)

		require.Len(t, gone, 1)
		assert.Equal(t, "a", gone[0].Title)
		assertStored(t, db, onlySecondPost)
	})
}

func TestSelectAndOmitNarrowADelete(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		before := db.Dump()
		omitting := func(tx *gorm.DB) *gorm.DB { return tx.Omit("Cover", "Comments.Replies").Delete(&post{}, 1) }

		perform(t, db, omitting)
		assertMarked(t, db, ids{"covers": {}, "comments": {11, 12}, "replies": {}, "figures": {11}})
		perform(t, db, restoring[post](1))
		require.Equal(t, before, db.Dump())

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Select("Cover").Delete(&post{}, 1) })
		assertMarked(t, db, ids{"covers": {11}, "comments": {}, "figures": {}})

		refuseByConstraint(t, db, "post.Comments.Replies", unscoped(omitting))
	})
}
