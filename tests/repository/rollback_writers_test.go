package repository_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// What another writer does between the transaction's end and the next save must
// not be mistaken for the other ending.
func TestAnotherWriterAfterTheTransaction(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		subtest(t, db, "rollback/repeats a part", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.State, order.Lines[0].Qty = "paid", 7
			rollBack(t, db.DB, saver(t, repo, order))
			db.SQL("UPDATE orders SET state = 'paid' WHERE id = ?", order.ID)

			save(t, db, repo, order)
			assertStored(t, db, order)
		})
		subtest(t, db, "rollback/repeats all but the last of many", func(t *testing.T, db *testdb.DB) {
			repo := cascade.NewRepository[Order](db.DB)
			order := load(t, repo, seed(t, db, &Order{Lines: make([]Line, 200)}).ID)
			for i := range order.Lines {
				order.Lines[i].Qty = 7
			}
			rollBack(t, db.DB, saver(t, repo, order))
			db.SQL(`UPDATE "lines" SET qty = 7 WHERE order_id = ? AND id < ?`, order.ID, order.Lines[199].ID)

			save(t, db, repo, order)
			assert.Equal(t, []string{"7"}, db.Rows(`SELECT DISTINCT qty FROM "lines" WHERE order_id = ?`, order.ID))
		})
		subtest(t, db, "rollback/had taken the removed row before", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			moved := seed(t, db, &Order{})
			db.SQL(`UPDATE "lines" SET order_id = ? WHERE id = ?`, moved.ID, order.Lines[1].ID)
			db.SQL("UPDATE orders SET state = 'theirs' WHERE id = ?", order.ID)
			order.State, order.Lines = "paid", order.Lines[:1]
			rollBack(t, db.DB, saver(t, repo, order))

			save(t, db, repo, order)
			assert.Equal(t, []string{"paid"}, db.Rows("SELECT state FROM orders WHERE id = ?", order.ID))
		})
		subtest(t, db, "commit/edits one of the written columns", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.State, order.Lines[0].Qty = "paid", 7
			commit(t, db.DB, saver(t, repo, order))
			db.SQL("UPDATE orders SET state = 'theirs' WHERE id = ?", order.ID)

			assert.Empty(t, save(t, db, repo, order).Writes())
		})
		subtest(t, db, "commit/edits one of the inserted rows", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.Lines = append(order.Lines, Line{Product: "c"}, Line{Product: "d"})
			commit(t, db.DB, saver(t, repo, order))
			db.SQL(`UPDATE "lines" SET qty = 9 WHERE id = ?`, order.Lines[2].ID)

			assert.Empty(t, save(t, db, repo, order).Writes())
		})
		subtest(t, db, "commit/deletes one of the inserted rows", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.State, order.Lines = "paid", append(order.Lines, Line{Product: "c"}, Line{Product: "d"})
			commit(t, db.DB, saver(t, repo, order))
			db.SQL(`DELETE FROM "lines" WHERE id = ?`, order.Lines[2].ID)

			save(t, db, repo, order)
			assert.Equal(t, []string{"a|1", "b|2", "d|0"}, storedLines(db, order))
		})
	})
}

// SQLite hands a rolled-back key to the next row. The other databases do not, and
// must end the same.
func TestRolledBackKeyGivenToAnotherRow(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		subtest(t, db, "another root", func(t *testing.T, db *testdb.DB) {
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			rollBack(t, db.DB, saver(t, repo, order))
			theirs := seed(t, db, &Order{Number: "theirs", Lines: []Line{{Product: "theirs"}}})

			save(t, db, repo, order)
			assertStored(t, db, theirs)
			assert.ElementsMatch(t, newOrder().contents(), storedContents(db, order.ID))
		})
		subtest(t, db, "another root of the same repository", func(t *testing.T, db *testdb.DB) {
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			rollBack(t, db.DB, saver(t, repo, order))
			second := &Order{Number: "second", Lines: []Line{{Product: "second"}}}
			save(t, db, repo, second)

			save(t, db, repo, order)
			assertStored(t, db, second)
			assertStored(t, db, order)

			db.SQL("UPDATE orders SET state = 'theirs' WHERE id = ?", second.ID)
			assert.Empty(t, save(t, db, repo, second).Writes(), "it is still tracked")
		})
		subtest(t, db, "a child of another root", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.Lines = append(order.Lines, Line{Product: "c", Notes: []Note{{Body: "on c"}}})
			rollBack(t, db.DB, saver(t, repo, order))
			theirs := seed(t, db, newOrder())

			save(t, db, repo, order)
			assertStored(t, db, theirs)
			assertStored(t, db, order)
		})
		subtest(t, db, "a sibling", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.State, order.Lines = "paid", append(order.Lines, Line{Product: "c"})
			rollBack(t, db.DB, saver(t, repo, order))
			seed(t, db, &Line{OrderID: order.ID, Product: "theirs"})

			save(t, db, repo, order)
			assert.Equal(t, []string{"a|1", "b|2", "c|0", "theirs|0"}, storedLines(db, order))
		})
		subtest(t, db, "a new sibling in the same value", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			order.Lines = append(order.Lines, Line{Product: "c"})
			rollBack(t, db.DB, saver(t, repo, order))

			order.Lines = slices.Insert(order.Lines, 0, Line{Product: "d"})
			save(t, db, repo, order)
			assertStored(t, db, order)
		})
		subtest(t, db, "the first of many rolled-back keys", func(t *testing.T, db *testdb.DB) {
			repo, order := trackedOrder(t, db)
			for i := range 100 {
				order.Lines = append(order.Lines, Line{Product: fmt.Sprint(i)})
			}
			rollBack(t, db.DB, saver(t, repo, order))
			theirs := seed(t, db, newOrder())

			save(t, db, repo, order)
			assertStored(t, db, theirs)
			assertStored(t, db, order)
		})
		subtest(t, db, "after two rollbacks", func(t *testing.T, db *testdb.DB) {
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			rollBack(t, db.DB, saver(t, repo, order))
			rollBack(t, db.DB, saver(t, repo, order))
			theirs := seed(t, db, &Order{Number: "theirs"})

			save(t, db, repo, order)
			assertStored(t, db, theirs)
			assertStored(t, db, order)
		})
		subtest(t, db, "after an insert and an update", func(t *testing.T, db *testdb.DB) {
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			rollBack(t, db.DB, func(tx *gorm.DB) {
				saver(t, repo, order)(tx)
				order.State = "paid"
				saver(t, repo, order)(tx)
			})
			theirs := seed(t, db, &Order{Number: "theirs", State: "paid", Lines: []Line{{Product: "theirs"}}})

			save(t, db, repo, order)
			assertStored(t, db, theirs)
			assertStored(t, db, order)
		})
		subtest(t, db, "another many2many target", func(t *testing.T, db *testdb.DB) {
			scope, order := cascade.Enable(cascade.Track(cascade.NewTracker())), &Order{}
			require.NoError(t, db.Scopes(scope).Create(order).Error)
			order.Tags = []Tag{{Name: "ours"}}
			rollBack(t, db.DB, func(tx *gorm.DB) { require.NoError(t, tx.Scopes(scope).Save(order).Error) })
			seed(t, db, &Tag{Name: "theirs"})

			require.NoError(t, db.Scopes(scope).Save(order).Error)
			assert.Equal(t, []string{"ours"}, db.Rows("SELECT name FROM tags JOIN order_tags ON id = tag_id WHERE order_id = ?", order.ID))
		})
		subtest(t, db, "a delete of the rolled-back root", func(t *testing.T, db *testdb.DB) {
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			rollBack(t, db.DB, saver(t, repo, order))
			theirs := seed(t, db, &Order{Number: "theirs"})

			if err := repo.Delete(t.Context(), order); err != nil {
				assert.ErrorIs(t, err, cascade.ErrConflict)
			}
			assertStored(t, db, theirs)
		})
	})
}
