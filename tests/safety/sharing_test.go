package safety_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// In these tests most of the judging is the race detector's.

func TestSharedRepository(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 0)
		ctx, tracker := t.Context(), cascade.NewTracker()
		repo := cascade.NewRepository[Cart](db.DB, cascade.Track(tracker)).Scopes(func(db *gorm.DB) *gorm.DB { return db.Order("id") })

		race(t, func(writer, round int) error {
			cart := stampedCart(0, "new")
			if err := repo.Insert(ctx, cart); err != nil {
				return err
			}
			cart, err := repo.First(ctx, cart.ID)
			if err != nil {
				return err
			}
			*cart = *stampedCart(cart.ID, stampOf(writer, round))
			var report cascade.Changes
			err = errors.Join(repo.Save(ctx, cart), repo.With(cascade.Report(&report)).Save(ctx, cart))
			assert.Empty(t, report, "a second save")
			assert.Positive(t, tracker.Len())
			return errors.Join(err, repo.Detach(cart), repo.Attach(cart), repo.Delete(ctx, cart), repo.Restore(ctx, cart))
		})

		require.NoError(t, checkWhole(db))
		assert.Len(t, db.Rows(liveStamps), writers*rounds)
		assert.Equal(t, writers*rounds, tracker.Len())
	})
}

// Each writer's struct has its own snapshot, though all are of one root.
func TestSharedTrackerOfOneRoot(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 1)
		session := db.Scopes(cascade.Aggregate(cascade.Track(cascade.NewTracker()))).Session(&gorm.Session{})
		var carts [writers]Cart

		race(t, func(writer, round int) error {
			cart := &carts[writer]
			if round == 0 {
				if err := session.First(cart).Error; err != nil {
					return err
				}
			}
			cart.Items = append(cart.Items, Item{Stamp: stampOf(writer, round)})
			return session.Save(cart).Error
		})

		const added = writers * rounds
		assert.Equal(t, []string{fmt.Sprint(added+2, "|", added+1)}, db.Rows(liveItems))
	})
}

func TestTrackerClearedDuringSaves(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, writers)
		repo := cascade.NewRepository[Cart](db.DB)

		race(t, func(writer, round int) error {
			cart, err := repo.First(t.Context(), writer+1)
			if err != nil {
				return err
			}
			if writer%4 == 0 {
				repo.Clear()
			}
			*cart = *stampedCart(cart.ID, stampOf(writer, round))
			return errors.Join(repo.Save(t.Context(), cart), checkWhole(db))
		})

		assert.Len(t, db.Rows("SELECT id FROM carts WHERE stamp LIKE ?", fmt.Sprint("%.", rounds-1)), writers)
	})
}

// A new handle has parsed no model. Each writer meets the models by another call.
func TestFirstUseOfAModel(t *testing.T) {
	uses := []func(*gorm.DB) error{
		func(db *gorm.DB) error { return db.Scopes(aggregate).Create(stampedCart(0, "new")).Error },
		func(db *gorm.DB) error { return db.Scopes(aggregate).Save(stampedCart(1, "saved")).Error },
		func(db *gorm.DB) error { return db.Scopes(aggregate).Find(&[]Cart{}).Error },
		func(db *gorm.DB) error { return db.Scopes(aggregate).Find(&[]Item{}).Error },
		func(db *gorm.DB) error { return db.Scopes(enable).Delete(&Cart{}, 2).Error },
		func(db *gorm.DB) error { return cascade.Restore(db, &Cart{}, 2).Error },
		func(db *gorm.DB) error { return cascade.Check(db, &Cart{}) },
		func(db *gorm.DB) error { return cascade.NewRepository[Cart](db).Attach(&Cart{ID: 1}) },
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 2)
		var handles [rounds]*gorm.DB
		for i := range handles {
			handle, err := gorm.Open(db.Dialector, &gorm.Config{Logger: db.Logger})
			require.NoError(t, err)
			require.NoError(t, handle.Use(cascade.New()))
			handles[i] = handle
		}

		race(t, func(writer, round int) error { return uses[(writer+round)%len(uses)](handles[round]) })

		require.NoError(t, checkWhole(db))
		assert.Equal(t, 2+writers*rounds/len(uses), db.Count("carts"))
	})
}
