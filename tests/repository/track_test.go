package repository_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// modes are the two scopes that take options.
var modes = map[string]func(...cascade.Option) cascade.Scope{"Enable": cascade.Enable, "Aggregate": cascade.Aggregate}

// tracking returns a reusable handle whose calls have the mode and a new tracker.
func tracking(db *testdb.DB, mode func(...cascade.Option) cascade.Scope) *gorm.DB {
	return db.Scopes(mode(cascade.Track(cascade.NewTracker()))).Session(&gorm.Session{})
}

func TestTrackedSaveWritesOnlyTheDifference(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, order := trackedOrder(t, db)
				require.Empty(t, save(t, db, repo, order), "an unchanged value needs no statement")

				edit.apply(order)
				want := order.contents()
				assert.Equal(t, edit.writes, save(t, db, repo, order).Writes().Summary())
				assert.ElementsMatch(t, want, storedContents(db, order.ID))
				assert.Empty(t, save(t, db, repo, order), "a save renews the snapshot")
			})
		}
	})
}

func TestOneFieldAmongAThousandLinesIsOneUpdateOfOneColumn(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Order](db.DB)
		order := load(t, repo, seed(t, db, &Order{Lines: make([]Line, 1000)}).ID)

		order.Lines[499].Qty = 7
		sent := save(t, db, repo, order)

		require.Equal(t, []string{"SELECT orders", "UPDATE lines"}, sent.Summary(), "the lock and the write")
		assert.Regexp(t, `SET .qty. ?= ?7 WHERE`, sent[1].SQL)
		assert.Equal(t, 1, sent.RowsWritten())
		assert.Equal(t, []string{"500|7"}, db.Rows(`SELECT id, qty FROM "lines" WHERE qty <> 0`))
	})
}

func TestEveryLoadAndSaveTakesASnapshot(t *testing.T) {
	one := func(call func(tx *gorm.DB, dest any, conds ...any) *gorm.DB) func(*gorm.DB, int) (*Order, error) {
		return func(tx *gorm.DB, id int) (*Order, error) {
			order := new(Order)
			return order, call(tx, order, id).Error
		}
	}
	sources := map[string]func(tx *gorm.DB, id int) (*Order, error){
		"First": one((*gorm.DB).First), "Take": one((*gorm.DB).Take), "Last": one((*gorm.DB).Last),
		"Find values": func(tx *gorm.DB, _ int) (*Order, error) {
			var orders []Order
			err := tx.Order("id DESC").Find(&orders).Error
			return &orders[0], err
		},
		"FindInBatches": func(tx *gorm.DB, id int) (found *Order, err error) {
			var batch []Order
			err = tx.FindInBatches(&batch, 1, func(*gorm.DB, int) error {
				if order := batch[0]; order.ID == id {
					found = &order
				}
				return nil
			}).Error
			return found, err
		},
		"Create": func(tx *gorm.DB, _ int) (*Order, error) {
			order := newOrder()
			return order, tx.Create(order).Error
		},
		"Save of a slice": func(tx *gorm.DB, _ int) (*Order, error) {
			orders := []Order{*newOrder(), *newOrder()}
			return &orders[1], tx.Save(&orders).Error
		},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, source := range sources {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				tx := tracking(db, cascade.Aggregate)
				order, err := source(tx, seed(t, db, newOrder()).ID)
				require.NoError(t, err)
				db.SQL(`UPDATE "lines" SET product = 'theirs' WHERE id = ?`, order.Lines[0].ID)

				order.Lines[0].Qty = 7
				require.NoError(t, tx.Save(order).Error)
				assert.Equal(t, []string{"b|2", "theirs|7"}, storedLines(db, order))
			})
		}
	})
}

func TestTrackUnderEnable(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		tx, id := tracking(db, cascade.Enable), seed(t, db, newOrder()).ID
		var order Order
		require.NoError(t, tx.Preload("Lines").Preload("Invoice").Preload("Tags").First(&order, id).Error)
		require.Nil(t, order.Comments, "a tracker does not make Enable load")
		db.SQL(`UPDATE "lines" SET qty = 9`)
		db.SQL("INSERT INTO order_tags (order_id, tag_id) VALUES (?, 3)", id)

		order.Invoice, order.Tags = nil, order.Tags[:1]
		order.Lines = []Line{order.Lines[1], {Product: "c"}}
		require.NoError(t, tx.Save(&order).Error)

		assert.Equal(t, []string{"a|9", "b|9", "c|0"}, storedLines(db, &order))
		assert.Equal(t, 1, db.Count("invoices"))
		assert.Equal(t, []string{"1", "3"}, db.Rows("SELECT tag_id FROM order_tags ORDER BY 1"))
	})
}

func TestTrackWithGenerics(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		scope := cascade.Aggregate(cascade.Track(cascade.NewTracker()))
		id := seed(t, db, newOrder()).ID
		order, err := gorm.G[Order](db.DB, scope).Where("id = ?", id).First(t.Context())
		require.NoError(t, err)
		db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (?, 'theirs', 3)`, id)
		db.SQL("UPDATE orders SET number = 'theirs'")

		order.State, order.Lines = "paid", order.Lines[:1]
		_, err = gorm.G[Order](db.DB, scope).Where("id = ?", id).Updates(t.Context(), order)
		require.NoError(t, err)

		assert.Equal(t, []string{"a|1", "theirs|3"}, storedLines(db, &order))
		assert.Equal(t, []string{"theirs|paid"}, db.Rows("SELECT number, state FROM orders"))

		db.SQL("UPDATE orders SET state = 'sent'")
		assert.Empty(t, run(t, db, func() *gorm.DB { return db.Scopes(scope).Save(&order) }).Writes())
	})
}

func TestColumnUpdatesKeepTheSnapshotTrue(t *testing.T) {
	updates := map[string]func(*gorm.DB) *gorm.DB{
		"Update":          func(tx *gorm.DB) *gorm.DB { return tx.Update("state", "paid") },
		"Updates(map)":    func(tx *gorm.DB) *gorm.DB { return tx.Updates(map[string]any{"State": "paid"}) },
		"Updates(struct)": func(tx *gorm.DB) *gorm.DB { return tx.Updates(Order{State: "paid"}) },
		"UpdateColumn":    func(tx *gorm.DB) *gorm.DB { return tx.UpdateColumn("state", "paid") },
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, update := range updates {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				tx, order := tracking(db, cascade.Aggregate), newOrder()
				require.NoError(t, tx.Create(order).Error)
				order.Number, order.Lines[0].Qty = "unsaved", 7

				assert.Equal(t, []string{"UPDATE orders"}, run(t, db, func() *gorm.DB { return update(tx.Model(order)) }).Writes().Summary())
				require.Equal(t, []string{"n|paid"}, db.Rows("SELECT number, state FROM orders WHERE id = ?", order.ID))

				order.State = "open"
				require.NoError(t, tx.Save(order).Error)
				assertStored(t, db, order)
			})
		}
	})
}

// An explicit assignment speaks about the column, whatever the snapshot says.
func TestUpdateToTheSnapshotsValueIsWritten(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		tx, order := tracking(db, cascade.Aggregate), newOrder()
		require.NoError(t, tx.Create(order).Error)
		db.SQL("UPDATE orders SET state = 'theirs'")

		require.NoError(t, tx.Model(order).Update("state", "open").Error)
		assertStored(t, db, order)
	})
}

func TestNarrowedSaveLeavesTheRestUnsaved(t *testing.T) {
	narrowed := map[string]func(*gorm.DB, *Order) *gorm.DB{
		"Select a column":       func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Select("Number").Save(o) },
		"Select a relation":     func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Select("Lines").Save(o) },
		"Omit a relation":       func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Omit("Lines", "Tags").Save(o) },
		"Omit a child's column": func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Omit("Lines.Qty").Save(o) },
		"Updates skips zeros":   func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Updates(o) },
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, partial := range narrowed {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				tx, order := tracking(db, cascade.Aggregate), newOrder()
				require.NoError(t, tx.Create(order).Error)
				order.Number, order.State, order.Tags = "m", "", order.Tags[:1]
				order.Lines[0].Qty = 0
				order.Lines = append(order.Lines, Line{Product: "c", Qty: 3})
				want := order.contents()

				require.NoError(t, partial(tx, order).Error)
				require.NotSubset(t, storedContents(db, order.ID), want)
				require.NoError(t, tx.Save(order).Error)
				assert.ElementsMatch(t, want, storedContents(db, order.ID))
			})
		}
	})
}

// Enable keeps a child that the list leaves out, so Aggregate has yet to remove it.
func TestTrackerSharedBetweenModes(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		track, order := cascade.Track(cascade.NewTracker()), newOrder()
		require.NoError(t, db.Scopes(cascade.Aggregate(track)).Create(order).Error)

		order.Lines = order.Lines[:1]
		require.NoError(t, db.Scopes(cascade.Enable(track)).Save(order).Error)
		require.Len(t, storedLines(db, order), 2)
		require.NoError(t, db.Scopes(cascade.Aggregate(track)).Save(order).Error)
		assertStored(t, db, order)
	})
}

func TestTrackerLenAndClear(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, &[]*Order{newOrder(), newOrder()})
		tracker := cascade.NewTracker()
		repo := cascade.NewRepository[Order](db.DB, cascade.Track(tracker))
		order := load(t, repo, 1)
		load(t, repo, 1)
		load(t, repo, 2)
		load(t, cascade.NewRepository[Tag](db.DB, cascade.Track(tracker)), 1)
		assert.Equal(t, 3, tracker.Len())

		tracker.Clear()
		assert.Zero(t, tracker.Len())
		db.SQL("UPDATE orders SET state = 'theirs'")
		save(t, db, repo, order)
		assertStored(t, db, order)
	})
}

func TestNilTrackerIsRefused(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		err := db.Scopes(cascade.Aggregate(cascade.Track(nil))).Create(newOrder()).Error
		require.ErrorIs(t, err, cascade.ErrInvalidValue)
		assert.ErrorContains(t, err, "NewTracker")
		assert.Zero(t, db.Count("orders"))
	})
}

func TestTrackerIsSafeForConcurrentUse(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		tracker := cascade.NewTracker()
		repo := cascade.NewRepository[Order](db.DB, cascade.Track(tracker))
		shared := seed(t, db, newOrder())

		var workers sync.WaitGroup
		for i := range 8 {
			workers.Go(func() {
				order, err := repo.First(t.Context(), shared.ID)
				if assert.NoError(t, err) {
					order.Comments = append(order.Comments, Comment{Body: fmt.Sprint(i)})
					assert.NoError(t, repo.Save(t.Context(), order, newOrder()))
					assert.Positive(t, tracker.Len())
				}
			})
		}
		workers.Wait()

		assert.Len(t, db.Rows("SELECT id FROM comments WHERE order_id = ?", shared.ID), 9)
		assert.Equal(t, 9, tracker.Len())
	})
}
