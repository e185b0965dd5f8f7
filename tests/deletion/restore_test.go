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

func TestRestoreNamesRootsAsDeleteDoes(t *testing.T) {
	forms := map[string]call{
		"value":          func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{ID: 1}) },
		"slice":          func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &[]post{{ID: 1}, {ID: 404}}) },
		"pointers":       func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, []*post{{ID: 1}, {ID: 1}}) },
		"id":             func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{}, 1) },
		"id as text":     func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{}, "1") },
		"inline":         func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{}, "title = ?", "a") },
		"where":          func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx.Where(&post{Title: "a"}), &post{}) },
		"or":             func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx.Where("id = 404").Or("id = 1"), &post{}) },
		"slice and text": func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &[]post{{ID: 1}, {ID: 2}}, "title = 'a'") },
		"unscoped":       unscoped(restoring[post](1)),
		"on children": func(tx *gorm.DB) *gorm.DB {
			return cascade.Restore(tx, &post{}, "id IN (SELECT post_id FROM comments WHERE body = 'go' AND deleted_at IS NOT NULL)")
		},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[post](2))
		before := db.Dump()
		for name, restore := range forms {
			t.Run(name, func(t *testing.T) {
				db := db.For(t)
				require.NoError(t, db.Scopes(cascade.Enable()).Delete(&post{}, 1).Error)

				assert.EqualValues(t, 1, perform(t, db, restore).roots)

				assert.Equal(t, before, db.Dump())
			})
		}
	})
}

func TestRestoreByTheRealClockNeedsNoScope(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		require.NoError(t, db.Scopes(cascade.Enable()).Delete(&comment{}, 11).Error)
		before := db.Dump()
		require.NoError(t, db.Scopes(cascade.Enable()).Delete(&post{}, 1).Error)
		assertMarked(t, db, firstPostMarked)

		require.NoError(t, cascade.Restore(db.DB, &post{}, 1).Error)

		assert.Equal(t, before, db.Dump())
	})
}

func TestRepositoryRestore(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[comment](11))
		before := db.Dump()
		ctx, posts := t.Context(), cascade.NewRepository[post](db.DB)
		value, err := posts.First(ctx, 1)
		require.NoError(t, err)

		require.NoError(t, posts.Delete(ctx, value))
		assertMarked(t, db, firstPostMarked)
		assert.True(t, value.DeletedAt.Valid)

		var previewed, reported cascade.Changes
		require.NoError(t, posts.With(cascade.Preview(&previewed)).Restore(ctx, value))
		assert.True(t, value.DeletedAt.Valid, "a preview leaves the value alone")
		require.NoError(t, posts.With(cascade.Report(&reported)).Restore(ctx, value))
		assert.Equal(t, before, db.Dump())
		assert.Len(t, reported, 5)
		assert.Equal(t, reported, previewed)
		assert.False(t, value.DeletedAt.Valid)

		sent := db.Record(func() { require.NoError(t, posts.Save(ctx, value)) })
		assert.Empty(t, sent.Writes(), "the restored value is what the tables hold")

		value.Comments[0].Body = "edited"
		require.NoError(t, posts.Save(ctx, value))
		assert.Equal(t, []string{"edited|NULL"}, db.Rows("SELECT body, deleted_at FROM comments WHERE id = 12"))
	})
}

func TestRestoreClearsTheMarksInALoadedValue(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[comment](11))
		perform(t, db, deleting[post](1))
		var value post
		require.NoError(t, db.Unscoped().Scopes(cascade.Aggregate()).First(&value, 1).Error)
		require.Len(t, value.Comments, 2)

		require.NoError(t, cascade.Restore(db.DB, &value).Error)

		assert.False(t, value.DeletedAt.Valid)
		assert.True(t, value.Comments[0].DeletedAt.Valid, "deleted earlier")
		assert.False(t, value.Comments[1].DeletedAt.Valid)
		assert.False(t, value.Sections[0].Figures[0].DeletedAt.Valid)
	})
}

func TestRestoreUndoesDeletesOneByOneWithinATick(t *testing.T) {
	steps := []struct{ do, undo call }{
		{deleting[figure](11), restoring[figure](11)},
		{deleting[reply](11), restoring[reply](11)},
		{deleting[comment](11), restoring[comment](11)},
		{deleting[comment](12), restoring[comment](12)},
		{deleting[post](1), restoring[post](1)},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		var states []map[string][]string
		for _, step := range steps {
			states = append(states, db.Dump())
			perform(t, db, step.do)
		}
		for i := len(steps) - 1; i >= 0; i-- {
			perform(t, db, steps[i].undo)
			assert.Equal(t, states[i], db.Dump(), "before step %d", i)
		}
	})
}

func TestRestoreLeavesAnOrphanOfTheSameTickDeleted(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, func(tx *gorm.DB) *gorm.DB {
			return tx.Select("Comments").Save(&post{ID: 1, Comments: []comment{}})
		})

		roundTrip[post](t, db, 1)
	})
}

func TestRestoreMatchesEachRootWithItsOwnMark(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		later := db.Open(frozenAt(noon.Add(time.Hour)))
		// Comment 21 has the mark of post 1, but is under post 2.
		perform(t, db, deleting[comment](21))
		before := db.Dump()
		perform(t, db, deleting[post](1))
		perform(t, later, deleting[post](2))

		assert.EqualValues(t, 2, perform(t, db, restoring[post](1, 2)).roots)

		assert.Equal(t, before, db.Dump())
	})
}

func TestRestoreOfOneOfTwoRootsDeletedTogether(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[post](1, 2))

		perform(t, db, restoring[post](2))

		assertMarked(t, db, firstPostMarked)
	})
}

func TestRestoreOfALiveOrMissingRootDoesNothing(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[comment](11))

		got := perform(t, db, restoring[post](1, 404))

		assert.Zero(t, got.roots)
		assert.Empty(t, got.changes)
	})
}

func TestRestoreThatAConstraintRefusesChangesNothing(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		db.SQL("CREATE UNIQUE INDEX live_bodies ON replies (body) WHERE deleted_at IS NULL")
		perform(t, db, deleting[post](1))
		db.SQL("INSERT INTO replies (id, comment_id, body) VALUES (22, 21, 'go')")
		value := post{ID: 1, DeletedAt: gorm.DeletedAt{Time: noon, Valid: true}}

		err := refuseUnder(t, db, cascade.Aggregate, "post.Comments.Replies", func(tx *gorm.DB) *gorm.DB {
			return cascade.Restore(tx, &value)
		})

		assert.Regexp(t, "(?i)unique", err)
		assert.True(t, value.DeletedAt.Valid)
	}, testdb.Needs(testdb.PartialIndexes))
}

func TestRestoreRefusesBadRequests(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[post](1))

		refuseEarly(t, db, cascade.ErrInvalidModel, "section", restoring[section](11))
		refuseEarly(t, db, gorm.ErrMissingWhereClause, "WHERE", func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{}) })
		for _, value := range []any{nil, 1, (*post)(nil), map[string]any{}} {
			assert.Error(t, cascade.Restore(db.DB, value).Error, "%#v", value)
		}
		assertMarked(t, db, firstPostMarked)
	})
}

func TestDeleteAndRestoreKeepToTheNamedBoundary(t *testing.T) {
	summary := mode(cascade.Aggregate).with(cascade.Boundary("summary"))
	config := testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{
		{Model: &post{}, Field: "Sections", Tag: "break:summary"},
		{Model: &post{}, Field: "Comments", Tag: "breakThen:summary"},
	}})
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		before := db.Dump()

		performUnder(t, db, summary, deleting[post](1))
		assertMarked(t, db, ids{"posts": {1}, "covers": {11}, "comments": {11, 12}, "replies": {}, "figures": {}})
		perform(t, db, restoring[post](1))
		require.Equal(t, before, db.Dump())

		perform(t, db, deleting[post](1))
		performUnder(t, db, summary, restoring[post](1))
		assertMarked(t, db, ids{"posts": {}, "covers": {}, "comments": {}, "replies": {11, 12}, "figures": {11}})
	}, config)
}

// A narrowed delete does not look at the marks in what it leaves out, so only a
// Restore that is narrowed alike is exact.
func TestRestoreAfterANarrowedDeleteWithinATick(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[comment](11))
		before := db.Dump()

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Omit("Comments").Delete(&post{}, 1) })
		perform(t, db, func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx.Omit("Comments"), &post{}, 1) })

		assert.Equal(t, before, db.Dump())
	})
}
