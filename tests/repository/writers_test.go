package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestAnotherWritersWorkSurvives(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		db.SQL("UPDATE orders SET number = 'theirs'")
		db.SQL(`UPDATE "lines" SET product = 'renamed' WHERE product = 'a'`)
		db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (1, 'added', 3)`)
		db.SQL("INSERT INTO notes (line_id, body) VALUES (1, 'added')")
		db.SQL("INSERT INTO comments (order_id, body) VALUES (1, 'added')")
		db.SQL("INSERT INTO order_tags (order_id, tag_id) VALUES (1, 3)")
		db.SQL("DELETE FROM order_tags WHERE tag_id = 1")
		db.SQL("DELETE FROM invoices")

		order.State, order.Lines[0].Qty = "paid", 7
		order.Lines, order.Comments, order.Tags = order.Lines[:1], []Comment{}, order.Tags[:1]
		for range 2 {
			save(t, db, repo, order)
			assert.ElementsMatch(t, []string{
				"order|theirs|paid", "line|renamed|7", "line|added|3",
				"note|renamed|on a", "note|renamed|added", "comment|added", "tag|3",
			}, storedContents(db, order.ID))
		}
	})
}

func TestEditThatAnotherWriterMadeFirst(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			if edit.name == "child added" { // Two new lines are two rows.
				continue
			}
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, ours := trackedOrder(t, db)
				other := cascade.NewRepository[Order](db.DB)
				theirs := load(t, other, ours.ID)
				edit.apply(theirs)
				save(t, db, other, theirs)

				edit.apply(ours)
				if edit.name == "grandchild moved" { // It has left the parent that we know.
					require.ErrorIs(t, repo.Save(t.Context(), ours), cascade.ErrConflict)
				} else {
					save(t, db, repo, ours)
				}
				assertStored(t, db, theirs)
			})
		}
	})
}

func TestChangedRowThatIsGoneIsAConflict(t *testing.T) {
	cases := []struct {
		name, theirs, place string
		ours                func(*Order)
	}{
		{"child", "DELETE FROM comments WHERE order_id = ?", "Order.Comments[0]", func(o *Order) { o.Comments[0].Body = "x" }},
		{"has-one", "DELETE FROM invoices WHERE order_id = ?", "Order.Invoice", func(o *Order) { o.Invoice.Amount = 1 }},
		{
			"one of a batch", `DELETE FROM notes WHERE body = 'on b' AND line_id IN (SELECT id FROM "lines" WHERE order_id = ?)`,
			"Order.Lines[1].Notes[0]", func(o *Order) { o.Lines[0].Notes[0].Body, o.Lines[1].Notes[0].Body = "x", "y" },
		},
		{"moved to another order", "UPDATE comments SET order_id = 1 WHERE order_id = ?", "Order.Comments[0]", func(o *Order) { o.Comments[0].Body = "x" }},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, &Order{})
		for _, c := range cases {
			subtest(t, db, c.name, func(t *testing.T, db *testdb.DB) {
				repo, order := trackedOrder(t, db)
				db.SQL(c.theirs, order.ID)
				before := db.Dump()

				order.State = "paid"
				c.ours(order)
				err := repo.Save(t.Context(), order)

				require.ErrorIs(t, err, cascade.ErrConflict)
				assert.ErrorContains(t, err, c.place)
				assert.Equal(t, before, db.Dump())
			})
		}
	})
}

func TestRootThatIsGoneIsAConflict(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, order := trackedOrder(t, db)
				require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&Order{}, order.ID).Error)

				edit.apply(order)
				assert.ErrorIs(t, repo.Save(t.Context(), order), cascade.ErrConflict)
				assert.Empty(t, storedContents(db, order.ID))
			})
		}
	})
}

func TestRemovedChildThatAnotherWriterMovedAwayStays(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		other := seed(t, db, &Order{Number: "m"})
		db.SQL(`UPDATE "lines" SET order_id = ? WHERE product = 'b'`, other.ID)

		order.Lines = order.Lines[:1]
		save(t, db, repo, order)

		assert.Equal(t, []string{"order|m|", "line|b|2", "note|b|on b"}, storedContents(db, other.ID))
	})
}

func TestHasOneThatAnotherWriterAdded(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Order](db.DB)
		order := load(t, repo, seed(t, db, &Order{}).ID)
		db.SQL("INSERT INTO invoices (order_id, amount) VALUES (1, 5)")

		order.State = "paid"
		save(t, db, repo, order)
		assert.Equal(t, []string{"1|1|5"}, db.Dump()["invoices"], "nil does not remove it")

		order.Invoice = &Invoice{ID: 9, Amount: 6}
		require.ErrorIs(t, repo.Save(t.Context(), order), cascade.ErrConflict)

		order.Invoice = &Invoice{Amount: 7}
		save(t, db, repo, order)
		assert.Equal(t, []string{"1|1|7"}, db.Dump()["invoices"], "never two rows")
	})
}

func TestTrackedSaveCannotReachIntoAnotherAggregate(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		other := load(t, repo, seed(t, db, newOrder()).ID)

		order.Lines = append(order.Lines, other.Lines[0])
		require.ErrorIs(t, repo.Save(t.Context(), order), cascade.ErrForeignChild)
		assertStored(t, db, other)

		other.Lines = other.Lines[1:]
		assert.Equal(t, []string{"UPDATE lines"}, save(t, db, repo, order, other).Writes().Summary(), "a move within one call")
		assertStored(t, db, order)
		assertStored(t, db, other)
		assert.Empty(t, save(t, db, repo, order, other))
	})
}

func TestChangedRowThatWasSoftDeletedIsAConflict(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Post](db.DB)
		post := load(t, repo, seed(t, db, newPost()).ID)
		require.NoError(t, db.Delete(&Reply{}, post.Replies[1].ID).Error)

		post.Title = "x"
		assert.Equal(t, []string{"UPDATE posts"}, save(t, db, repo, post).Writes().Summary(), "unchanged, it stays deleted")
		post.Replies[1].Body = "x"
		assert.ErrorIs(t, repo.Save(t.Context(), post), cascade.ErrConflict)
	})
}
