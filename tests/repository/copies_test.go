package repository_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestCopyOfATrackedStructIsTracked(t *testing.T) {
	copies := map[string]func(Order) *Order{
		"shallow": func(o Order) *Order { return &o },
		"with its own slices": func(o Order) *Order {
			o.Lines, o.Comments, o.Tags = slices.Clone(o.Lines), slices.Clone(o.Comments), slices.Clone(o.Tags)
			o.Invoice = &Invoice{o.Invoice.ID, o.ID, o.Invoice.Amount}
			return &o
		},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, copyOf := range copies {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				repo, original := trackedOrder(t, db)
				db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (?, 'theirs', 3)`, original.ID)

				order := copyOf(*original)
				order.Lines = order.Lines[1:]
				save(t, db, repo, order)
				assert.Equal(t, []string{"b|2", "theirs|3"}, storedLines(db, order))
			})
		}
	})
}

// The original has not changed since it was loaded, so it speaks about nothing.
func TestSavingTheOriginalKeepsWhatItsCopySaved(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, original := trackedOrder(t, db)
		edited := *original
		edited.State, edited.Lines = "paid", append(slices.Clone(edited.Lines), Line{Product: "c"})
		save(t, db, repo, &edited)

		save(t, db, repo, original)
		assertStored(t, db, &edited)
	})
}

func TestRootLoadedTwice(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		subtest(t, db, "each struct saves its own edits", func(t *testing.T, db *testdb.DB) {
			repo, older := trackedOrder(t, db)
			db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (?, 'theirs', 3)`, older.ID)
			newer := load(t, repo, older.ID)

			newer.Lines[0].Qty, newer.State = 7, "paid"
			save(t, db, repo, newer)
			older.Lines[1].Qty = 8
			save(t, db, repo, older)

			assert.Equal(t, []string{"a|7", "b|8", "theirs|3"}, storedLines(db, older))
			assert.Equal(t, []string{"paid"}, db.Rows("SELECT state FROM orders WHERE id = ?", older.ID))
		})
		subtest(t, db, "a copy of the older one", func(t *testing.T, db *testdb.DB) {
			repo, older := trackedOrder(t, db)
			db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (?, 'theirs', 3)`, older.ID)
			for range 20 {
				load(t, repo, older.ID)
			}

			copied := *older
			copied.State = "paid"
			save(t, db, repo, &copied)
			assert.Equal(t, []string{"a|1", "b|2", "theirs|3"}, storedLines(db, older))
		})
		subtest(t, db, "into the same struct", func(t *testing.T, db *testdb.DB) {
			tx, order := tracking(db, cascade.Aggregate), Order{ID: seed(t, db, newOrder()).ID}
			require.NoError(t, tx.First(&order).Error)
			db.SQL("UPDATE orders SET state = 'paid' WHERE id = ?", order.ID)
			require.NoError(t, tx.First(&order).Error)

			order.State = "open"
			require.NoError(t, tx.Save(&order).Error)
			assertStored(t, db, &order)
		})
	})
}

// Sorting moves each root into the struct that held another.
func TestSnapshotsFollowRootsThroughASort(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, &[]*Order{newOrder(), newOrder(), newOrder()})
		tx := tracking(db, cascade.Aggregate)
		var orders []Order
		require.NoError(t, tx.Order("id").Find(&orders).Error)
		db.SQL("UPDATE orders SET number = 'theirs'")

		slices.Reverse(orders)
		orders[0].State = "paid"
		sent := run(t, db, func() *gorm.DB { return tx.Save(&orders) })

		assert.Equal(t, 1, sent.RowsWritten())
		assert.Equal(t, []string{"1|theirs|open", "2|theirs|open", "3|theirs|paid"}, db.Dump()["orders"])
	})
}

func TestCopyOfAPartialLoadKeepsWhatALaterLoadSaw(t *testing.T) {
	narrowings := map[string]func(*gorm.DB) *gorm.DB{
		"nothing loaded": func(db *gorm.DB) *gorm.DB { return db.Omit("Invoice", "Lines", "Comments", "Tags") },
		"nothing found": func(db *gorm.DB) *gorm.DB {
			return db.Omit("Invoice", "Comments", "Tags").Preload("Lines", "qty > 9")
		},
		"some found": func(db *gorm.DB) *gorm.DB {
			return db.Omit("Invoice", "Comments", "Tags").Preload("Lines", "qty > 1")
		},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, narrow := range narrowings {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				whole, repo := seed(t, db, newOrder()), cascade.NewRepository[Order](db.DB)
				partial := *load(t, repo.Scopes(narrow), whole.ID)
				load(t, repo, whole.ID)

				partial.State, partial.Lines = "paid", slices.Clone(partial.Lines)
				save(t, db, repo, &partial)

				whole.State = "paid"
				assertStored(t, db, whole)
			})
		}
	})
}
