package deletion_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// statementsOf makes a call, without a report, and returns what it sent.
func statementsOf(t *testing.T, db *testdb.DB, c call) testdb.Statements {
	t.Helper()
	return db.Record(func() { require.NoError(t, c(db.Scopes(cascade.Aggregate())).Error) })
}

func TestWithoutHooksOnlyKeysAreRead(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		soft := statementsOf(t, db, deleting[post](1)).Reads()
		hard := statementsOf(t, db, purging[post](2))

		assert.NotRegexp(t, `\*|title|body|updated_at`, soft.String()+hard.Reads().String())
		for _, leaf := range []string{"covers", "replies", "figures", "votes", "post_labels"} {
			// MySQL needs the keys for a LIMIT, which keeps a DELETE from scanning the table.
			if !strings.Contains(hard.Writes().On(leaf).String(), "LIMIT") {
				assert.Equal(t, []string{"DELETE " + leaf}, hard.On(leaf).Summary())
			}
			for _, read := range soft.On(leaf) {
				assert.LessOrEqual(t, read.Rows, int64(0), "no live leaf is read: %s", read.SQL)
			}
		}
	})
}

func TestRootWithoutChildrenIsOneStatement(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		assert.Equal(t, []string{"UPDATE replies"}, statementsOf(t, db, deleting[reply](11)).Summary())
		assert.Equal(t, []string{"DELETE votes"}, statementsOf(t, db, deleting[vote](11)).Summary())

		assertMarked(t, db, ids{"replies": {11}})
		assertStored(t, db, ids{"votes": {12, 21}})
	})
}

// addPosts stores posts from 1000 on, with a comment and a reply each.
func addPosts(db *testdb.DB, count int) {
	createThousand(db)
	db.SQL("INSERT INTO posts (id) SELECT 1000 + n FROM thousand WHERE n < ?", count)
	db.SQL("INSERT INTO covers (id, post_id) SELECT id, id FROM posts WHERE id >= 1000")
	db.SQL("INSERT INTO comments (id, post_id) SELECT id, id FROM posts WHERE id >= 1000")
	db.SQL("INSERT INTO replies (id, comment_id) SELECT id, id FROM comments WHERE id >= 1000")
}

func TestStatementsDoNotGrowWithRows(t *testing.T) {
	steps := func(condition string) []call {
		return []call{
			func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}, condition) },
			func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &post{}, condition) },
			func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(&post{}, condition) },
		}
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		addPosts(db, 300)

		one, many := steps("id = 1"), steps("id > 1")
		for i := range one {
			assert.Equal(t, statementsOf(t, db, one[i]).Summary(), statementsOf(t, db, many[i]).Summary())
		}
		assertStored(t, db, ids{"posts": {}})
	})
}

func TestStatementsAreSplitUnderTheParameterLimit(t *testing.T) {
	const limit = 20
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		addPosts(db, 50)
		most := 0
		count := func(tx *gorm.DB) { most = max(most, len(tx.Statement.Vars)) }
		require.NoError(t, db.Callback().Query().After("*").Register("count", count))
		require.NoError(t, db.Callback().Update().After("*").Register("count", count))
		require.NoError(t, db.Callback().Delete().After("*").Register("count", count))
		roots := func() []post {
			all := make([]post, 50)
			for i := range all {
				all[i].ID = uint(1000 + i)
			}
			return all
		}
		before := db.Dump()

		assert.EqualValues(t, 50, perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Delete(roots()) }).roots)
		assertWhere(t, db, "deleted_at IS NULL", ids{"replies": {11, 12, 21}})
		perform(t, db, func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, roots()) })
		assert.Equal(t, before, db.Dump())
		perform(t, db, func(tx *gorm.DB) *gorm.DB {
			var replies []reply
			for _, root := range roots() {
				replies = append(replies, reply{ID: root.ID})
			}
			return tx.Delete(replies)
		})
		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(roots()) })

		assertStored(t, db, ids{"posts": {1, 2}, "replies": {11, 12, 21}})
		assert.Positive(t, most)
		assert.LessOrEqual(t, most, limit)
	}, testdb.WithConfig(cascade.Config{MaxParams: limit}))
}

func TestReportOfADeleteHoldsWholeRowsChildrenFirst(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		got := perform(t, db, purging[section](11))

		assert.Equal(t, cascade.Changes{
			{
				Op: cascade.OpDelete, Table: "figures", Path: "section.Figures", Key: map[string]any{"id": int64(11)},
				Before: map[string]any{"id": int64(11), "section_id": int64(11), "deleted_at": nil},
				Root:   map[string]any{"id": int64(11)}, RootTable: "sections",
			},
			{
				Op: cascade.OpDelete, Table: "sections", Path: "section", Key: map[string]any{"id": int64(11)},
				Before: map[string]any{"id": int64(11), "post_id": int64(1), "body": "a"},
				Root:   map[string]any{"id": int64(11)}, RootTable: "sections",
			},
		}, got.changes)
	})
}

func TestDryRunReachesNoTable(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		perform(t, db, deleting[post](2))
		before := db.Dump()

		for name, c := range map[string]call{"soft": deleting[post](1), "hard": purging[post](1), "restore": restoring[post](2)} {
			sql := db.ToSQL(func(tx *gorm.DB) *gorm.DB { return c(tx.Scopes(cascade.Aggregate())) })
			assert.Contains(t, sql, "posts", name)
		}

		assert.Equal(t, before, db.Dump())
	})
}
