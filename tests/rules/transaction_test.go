package rules_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// failLate edits the shop so that a save deletes, updates, moves and inserts rows
// before its last link breaks a foreign key.
func failLate(s *shop) {
	editEverywhere(s)
	s.A.Customer = &Customer{ID: customer2}
	s.A.Ext = &Extension{Text: "wrap"}
	s.C = newOrder()
	s.C.Lines = append(s.C.Lines, s.A.Lines[2])
	s.A.Lines = s.A.Lines[:1]
	s.C.Lines[0].Tags[0].ID = unusedKey
}

func TestFailedCallChangesNothing(t *testing.T) {
	failing := func(call func(*gorm.DB, any) *gorm.DB) func(*gorm.DB, *shop) *gorm.DB {
		return func(db *gorm.DB, s *shop) *gorm.DB { return call(db, allOrders(s)) }
	}
	scenarios := []shopScenario{
		{name: "Save", edit: failLate, call: failing((*gorm.DB).Save), err: gorm.ErrForeignKeyViolated, place: "Order[2].Lines[0].Tags[0]"},
		{
			name: "Save in a session without transactions",
			edit: failLate, err: gorm.ErrForeignKeyViolated,
			call: failing(func(db *gorm.DB, roots any) *gorm.DB {
				return db.Session(&gorm.Session{SkipDefaultTransaction: true}).Save(roots)
			}),
		},
		{
			name: "Create",
			edit: func(s *shop) { s.C = newOrder(); s.C.Lines[1].Name = "a" },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Create(&s.C) },
			err:  gorm.ErrDuplicatedKey,
		},
		{
			name: "Updates",
			edit: func(s *shop) { editEverywhere(s); s.A.Lines[1] = &Line{Name: "d", Tags: []*Tag{{ID: unusedKey}}} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Updates(&s.A) },
			err:  gorm.ErrForeignKeyViolated,
		},
		{
			name: "Delete",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Omit("Ext").Delete(&s.A) },
			err:  gorm.ErrForeignKeyViolated,
		},
		{
			name: "a cancelled context",
			edit: editEverywhere, err: context.Canceled,
			call: failing(func(db *gorm.DB, roots any) *gorm.DB {
				ctx, cancel := context.WithCancel(context.Background())
				cancel()
				return db.WithContext(ctx).Save(roots)
			}),
		},
	}
	for name, config := range map[string]gorm.Config{
		"by default":             {TranslateError: true},
		"SkipDefaultTransaction": {TranslateError: true, SkipDefaultTransaction: true},
	} {
		t.Run(name, func(t *testing.T) { shops.run(t, underAggregate, scenarios, testdb.WithGORM(config)) })
	}
}

func TestFailedBatchTakesBackEarlierBatches(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{{
		name: "CreateInBatches",
		edit: func(s *shop) { s.A, s.B, s.C = newOrder(), Order{Name: "M"}, newOrder() },
		call: func(db *gorm.DB, s *shop) *gorm.DB { return db.CreateInBatches(allOrders(s), 2) },
		err:  gorm.ErrDuplicatedKey,
	}})
}

func TestFailedValueCanBeSavedAgain(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		order := newOrder()
		order.Tags = append(order.Tags, Tag{Name: "web"})
		order.Lines[1].Name = "c"
		require.ErrorIs(t, s.Scopes(cascade.Enable()).Save(&order).Error, gorm.ErrDuplicatedKey)

		order.Lines[1].Name = "n"
		changed := s.changes(func() { require.NoError(t, s.Scopes(cascade.Enable()).Save(&order).Error) })
		assert.ElementsMatch(t, append([]string{"+ tags web", "+ order_tags N|web"}, insertedWithNewOrder...), changed)
	})
}

func TestInsideTheCallersTransaction(t *testing.T) {
	save := func(tx *gorm.DB, edit func(*shop)) error {
		value := newShop()
		edit(value)
		return tx.Scopes(cascade.Aggregate()).Save(allOrders(value)).Error
	}
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		s.run(t, "a rollback takes the call back", func(t *testing.T, s *stage[shop]) {
			abort := errors.New("abort")
			assert.Empty(t, s.changes(func() {
				require.ErrorIs(t, s.Transaction(func(tx *gorm.DB) error {
					assert.NoError(t, save(tx, editEverywhere))
					assert.NoError(t, tx.Scopes(cascade.Aggregate()).Delete(&Order{}, orderB).Error)
					return abort
				}), abort)
			}))
		})
		s.run(t, "a failed call leaves the transaction usable", func(t *testing.T, s *stage[shop]) {
			changed := s.changes(func() {
				require.NoError(t, s.Transaction(func(tx *gorm.DB) error {
					assert.NoError(t, tx.Create(&Customer{Name: "before"}).Error)
					assert.ErrorIs(t, save(tx, failLate), gorm.ErrForeignKeyViolated)
					return save(tx, func(s *shop) { s.B.Lines[0].Qty = 5 })
				}))
			})
			assert.ElementsMatch(t, []string{"+ customers before", "~ order_lines B|x|5"}, changed)
		})
		s.run(t, "a scope set before Begin holds for each call", func(t *testing.T, s *stage[shop]) {
			changed := s.changes(func() {
				require.NoError(t, s.Scopes(cascade.Aggregate()).Session(&gorm.Session{}).Transaction(func(tx *gorm.DB) error {
					return errors.Join(tx.Save(ptr(tellingEdit())).Error, tx.Delete(&Order{}, orderB).Error)
				}))
			})
			assert.ElementsMatch(t, slices.Concat(goneWithOrderB, byAggregate), changed)
		})
		s.run(t, "DisableNestedTransaction sets no savepoint", func(t *testing.T, s *stage[shop]) {
			tx := s.Session(&gorm.Session{DisableNestedTransaction: true}).Begin()
			defer tx.Rollback()
			value := newShop()
			value.C.Lines = []*Line{{Name: "d", Tags: []*Tag{{ID: unusedKey}}}}
			require.ErrorIs(t, tx.Scopes(cascade.Aggregate()).Save(&value.C).Error, gorm.ErrForeignKeyViolated)

			// Nothing was taken back: the line is still there, or the database has
			// given up the whole transaction.
			var lines int64
			err := tx.Model(&Line{}).Where("name = 'd'").Count(&lines).Error
			assert.True(t, err != nil || lines == 1, "the call was rolled back to a savepoint")
		})
	})
}

func TestOneConnectionIsEnough(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		s.Pool.SetMaxOpenConns(1)
		db := s.Scopes(cascade.Aggregate()).WithContext(t.Context())
		changed := s.changes(func() {
			var order Order
			require.NoError(t, db.First(&order, orderB).Error)
			require.NoError(t, db.Delete(&order).Error)
			require.Error(t, db.Save([]*Order{nil}).Error)
			require.NoError(t, db.Save(ptr(tellingEdit())).Error)
		})
		assert.Len(t, changed, len(goneWithOrderB)+len(byAggregate))
		assert.Zero(t, s.Pool.Stats().InUse)
	})
}
