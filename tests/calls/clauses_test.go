package calls_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// eachMode runs test under Enable and Aggregate, given as a scope and as the default.
func eachMode(t *testing.T, db *testdb.DB, test func(t *testing.T, db *gorm.DB)) {
	for _, m := range scopes[3:] {
		t.Run(m.name, func(t *testing.T) { test(t, callerOf(db.DB, m.scope).DB) })
		t.Run("default "+m.name, func(t *testing.T) { test(t, db.Open(withDefault(m.scope)).DB) })
	}
}

func TestReturningFillsTheValue(t *testing.T) {
	all, total := clause.Returning{}, clause.Returning{Columns: []clause.Column{{Name: "total"}}}
	runShop(t, func(t *testing.T, s shop) {
		eachMode(t, s.DB, func(t *testing.T, db *gorm.DB) {
			defer s.reset()

			order := fresh("d")
			require.NoError(t, db.Clauses(total).Create(order).Error)
			assert.Equal(t, &order.ID, order.Lines[0].OrderID, "the key is read although it was not asked for")

			order = &Order{ID: 2, Note: "new", Lines: []Line{{Name: "z"}}}
			require.NoError(t, db.Clauses(total).Updates(order).Error)
			assert.Equal(t, 20, order.Total)
			assert.Empty(t, order.Code)
			assert.Len(t, order.Lines, 1)

			order = &Order{ID: 1}
			require.NoError(t, db.Model(order).Clauses(all).Updates(map[string]any{"total": gorm.Expr("total + 1"), "Tags": []Tag{}}).Error)
			assert.Equal(t, 11, order.Total)
			assert.Equal(t, "a", order.Code)

			var deleted []Order
			require.NoError(t, db.Clauses(all).Delete(&deleted, "code = ?", "b").Error)
			assert.Equal(t, []Order{{ID: 2, Code: "b", Note: "new", Total: 20}}, deleted)
		})
	})
}

func TestOnConflictGivesEachStructItsOwnKey(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		eachMode(t, s.DB, func(t *testing.T, db *gorm.DB) {
			defer s.reset()
			keyOf := func(code string) []string { return s.Rows("SELECT id FROM orders WHERE code = ?", code) }

			skipped := []*Order{fresh("c"), fresh("d")}
			require.NoError(t, db.Clauses(clause.OnConflict{DoNothing: true}).Create(skipped).Error)
			assert.Zero(t, skipped[0].ID)
			assert.Equal(t, keyOf("d"), []string{fmt.Sprint(skipped[1].ID)})

			updated := []*Order{fresh("c"), fresh("e")}
			require.NoError(t, db.Clauses(onCode(clause.AssignmentColumns([]string{"note"}))).Create(updated).Error)
			assert.EqualValues(t, 3, updated[0].ID)
			assert.Equal(t, keyOf("e"), []string{fmt.Sprint(updated[1].ID)})
		})
	})
}

func TestTableRedirectsOnlyTheRoot(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Book{}, &Chapter{}, &Page{})
		require.NoError(t, db.Table("drafts").Migrator().CreateTable(&struct {
			ID uint
			Entry
		}{}))
		// The chapters' foreign key needs a book with the draft's key.
		db.SQL("INSERT INTO books (id, name) VALUES (1, 'book')")
		tables := func() []string {
			return db.Rows("SELECT name FROM books UNION ALL SELECT name FROM drafts UNION ALL SELECT name FROM chapters")
		}
		eachMode(t, db, func(t *testing.T, db *gorm.DB) {
			drafts := db.Table("drafts").Session(&gorm.Session{})
			draft := Book{ID: 1, Entry: named("d1"), Chapters: []Chapter{{Entry: named("c1")}}}
			require.NoError(t, drafts.Save(&draft).Error)
			assert.ElementsMatch(t, []string{"book", "d1", "c1"}, tables())

			draft.Name, draft.Chapters[0].Name = "d2", "c2"
			require.NoError(t, drafts.Save(&draft).Error)
			assert.ElementsMatch(t, []string{"book", "d2", "c2"}, tables())

			require.NoError(t, drafts.Delete(&draft).Error)
			assert.Equal(t, []string{"book"}, tables())
		})
	})
}

func TestUnscoped(t *testing.T) {
	type Comment struct {
		gorm.Model
		PostID uint
		Text   string
	}
	type Post struct {
		gorm.Model
		Text     string
		Comments []Comment
	}
	t.Parallel()
	testdb.Run(t, func(t *testing.T, tables *testdb.DB) {
		tables.Migrate(&Post{}, &Comment{})
		rows := func() []string {
			return tables.Rows("SELECT text, deleted_at IS NULL FROM posts UNION ALL SELECT text, deleted_at IS NULL FROM comments")
		}
		eachMode(t, tables, func(t *testing.T, db *gorm.DB) {
			post := Post{Text: "p", Comments: []Comment{{Text: "a"}, {Text: "b"}}}
			require.NoError(t, db.Create(&post).Error)
			require.NoError(t, db.Delete(&Post{}, post.ID).Error)
			require.ErrorIs(t, db.Save(&post).Error, gorm.ErrRecordNotFound)

			var loaded Post
			require.NoError(t, db.Unscoped().Scopes(cascade.Aggregate()).First(&loaded).Error)
			require.Len(t, loaded.Comments, 2)

			loaded.Text, loaded.Comments[0].Text = "p2", "a2"
			require.NoError(t, db.Unscoped().Save(&loaded).Error)
			assert.ElementsMatch(t, []string{"p2|0", "a2|0", "b|0"}, rows(), "deleted rows are edited and stay deleted")

			require.NoError(t, db.Unscoped().Delete(&loaded).Error)
			assert.Empty(t, rows())
		})
	})
}
