package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestAttachAddsCommentsWithoutReadingTheOthers(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, unloaded := range map[string][]Comment{"nil": nil, "empty": {}} {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				order := &Order{ID: seed(t, db, &Order{Comments: make([]Comment, 1000)}).ID, Comments: unloaded}
				repo := cascade.NewRepository[Order](db.DB)
				assert.Empty(t, db.Record(func() { require.NoError(t, repo.Attach(order)) }))

				order.Comments = append(order.Comments, Comment{Body: "a"}, Comment{Body: "b"})
				assert.Equal(t, []string{"SELECT orders", "INSERT comments"}, save(t, db, repo, order).Summary())
				assert.Len(t, db.Rows("SELECT id FROM comments WHERE order_id = ?", order.ID), 1002)

				order.Comments = []Comment{}
				save(t, db, repo, order)
				assert.Len(t, db.Rows("SELECT id FROM comments WHERE order_id = ?", order.ID), 1000)
			})
		}
	})
}

func TestAttachedValueIsComparedWithItsSnapshot(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, order := cascade.NewRepository[Order](db.DB), seed(t, db, newOrder())
				require.NoError(t, repo.Attach(order))

				edit.apply(order)
				assert.Equal(t, edit.writes, save(t, db, repo, order).Writes().Summary())
				assertStored(t, db, order)
			})
		}
	})
}

func TestAttachTakesKeylessChildrenAsNew(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := cascade.NewRepository[Order](db.DB), seed(t, db, newOrder())
		order.Lines = append(order.Lines, Line{Product: "c"})
		require.NoError(t, repo.Attach(order))

		save(t, db, repo, order)
		assertStored(t, db, order)
	})
}

func TestStoredRowsThatTheSnapshotNeverHeld(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, stored := cascade.NewRepository[Order](db.DB), seed(t, db, newOrder())
		order := &Order{ID: stored.ID}
		require.NoError(t, repo.Attach(order))

		order.Lines = []Line{{ID: stored.Lines[1].ID, Product: "b", Qty: 7, Notes: []Note{}}}
		order.Tags = []Tag{{ID: 2}, {ID: 3}}
		save(t, db, repo, order)

		stored.Lines[1].Qty, stored.Tags = 7, append(stored.Tags, Tag{ID: 3})
		assertStored(t, db, stored)
	})
}

func TestFilteredPreloadIsSafeWhenTracked(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		tx, order := tracking(db, cascade.Aggregate), Order{ID: seed(t, db, newOrder()).ID}
		require.NoError(t, tx.Preload("Lines", "product = ?", "b").Preload("Tags", "name = ?", "go").
			Preload("Invoice", "amount > 99").First(&order).Error)

		order.Lines, order.Tags = []Line{}, []Tag{}
		require.NoError(t, tx.Save(&order).Error)

		assert.ElementsMatch(t, []string{"order|n|open", "invoice|10", "line|a|1", "note|a|on a", "comment|first", "tag|2"},
			storedContents(db, order.ID))
	})
}

func TestUnloadedColumnsAreNotOverwritten(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		tx, order := tracking(db, cascade.Aggregate), Order{ID: seed(t, db, newOrder()).ID}
		require.NoError(t, tx.Omit("Number").First(&order).Error)
		require.Empty(t, order.Number)

		order.State = "paid"
		require.NoError(t, tx.Save(&order).Error)
		assert.Equal(t, []string{"1|n|paid"}, db.Dump()["orders"])
	})
}

func TestNilSliceIsIgnoredAndStaysInTheSnapshot(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		order.Lines, order.Tags, order.State = nil, nil, "paid"
		assert.Equal(t, []string{"UPDATE orders"}, save(t, db, repo, order).Writes().Summary())

		order.Lines, order.Tags = []Line{}, []Tag{}
		save(t, db, repo, order)
		assertStored(t, db, order)
	})
}
