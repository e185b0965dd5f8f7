package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// closed returns a handle on which every use of the database fails, BEGIN included.
func closed(t *testing.T, db *testdb.DB, opts ...testdb.Option) *testdb.DB {
	t.Helper()
	db = db.Open(opts...)
	require.NoError(t, db.Pool.Close())
	require.Error(t, db.Begin().Error)
	return db
}

func TestDryRunAndToSQLReachNoDatabase(t *testing.T) {
	stored := func() *Post {
		post := newPost()
		post.ID = 1
		return post
	}
	calls := []struct {
		name, verb string
		call       func(*gorm.DB) *gorm.DB
	}{
		{"First", "SELECT", func(tx *gorm.DB) *gorm.DB { return tx.First(stored()) }},
		{"Find", "SELECT", func(tx *gorm.DB) *gorm.DB { return tx.Find(&[]Post{}) }},
		{"Create", "INSERT", func(tx *gorm.DB) *gorm.DB { return tx.Create(newPost()) }},
		{"Save new", "INSERT", func(tx *gorm.DB) *gorm.DB { return tx.Save(newPost()) }},
		{"Save stored", "UPDATE", func(tx *gorm.DB) *gorm.DB { return tx.Save(stored()) }},
		{"Save of a slice", "INSERT", func(tx *gorm.DB) *gorm.DB { return tx.Save([]*Post{stored(), newPost()}) }},
		{"Updates", "UPDATE", func(tx *gorm.DB) *gorm.DB { return tx.Updates(stored()) }},
		{"Update", "UPDATE", func(tx *gorm.DB) *gorm.DB { return tx.Model(stored()).Update("title", "x") }},
		{"soft delete", "UPDATE", func(tx *gorm.DB) *gorm.DB { return tx.Delete(stored()) }},
		{"hard delete", "DELETE", func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(&Post{}, 1) }},
		{"Restore", "UPDATE", func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, &Post{}, 1) }},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db = closed(t, db)
		for name, mode := range modes {
			for _, c := range calls {
				t.Run(name+"/"+c.name, func(t *testing.T) {
					var changes cascade.Changes
					tracker := cascade.NewTracker()
					for _, scope := range []cascade.Scope{mode(), mode(cascade.Track(tracker), cascade.Report(&changes))} {
						dry := c.call(db.Session(&gorm.Session{DryRun: true}).Scopes(scope))
						require.NoError(t, dry.Error)
						assert.Regexp(t, "^"+c.verb+" .*posts", dry.Statement.SQL.String())
						assert.Regexp(t, "^"+c.verb+" .*posts", db.ToSQL(func(tx *gorm.DB) *gorm.DB { return c.call(tx.Scopes(scope)) }))
					}
					assert.Zero(t, tracker.Len())
					assert.Empty(t, changes)
				})
			}
		}
	})
}

func TestRepositoryUnderDryRun(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Post](db.DB)
		post := load(t, repo, seed(t, db, newPost()).ID)
		post.Title, post.Replies[0].Body = "x", "x"

		dry := repo.WithTx(closed(t, db, testdb.WithGORM(gorm.Config{DryRun: true})).DB)
		for name, write := range writeMethods(dry) {
			assert.NoError(t, write(t.Context(), post), name)
		}

		save(t, db, repo, post)
		assert.Equal(t, []string{"x|NULL|x"}, db.Rows("SELECT title, p.deleted_at, body FROM posts p, replies r WHERE r.id = 1"))
	})
}
