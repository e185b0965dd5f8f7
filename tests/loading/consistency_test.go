package loading_test

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/plugin/dbresolver"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// patient fails a call that waits for a lock or a connection, instead of hanging.
func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// interleave has a writer commit before each query that reader makes.
func interleave(t *testing.T, reader *gorm.DB, write func() error) {
	t.Helper()
	require.NoError(t, reader.Callback().Query().Before("gorm:query").Register("writer", func(tx *gorm.DB) { _ = tx.AddError(write()) }))
}

func checkOneState(t *testing.T, reader *gorm.DB) {
	for _, l := range loads {
		t.Run(l.name, func(t *testing.T) {
			got, err := l.run(reader)
			require.NoError(t, err)
			assert.Equal(t, []int{l.rows}, slices.Collect(maps.Values(tally(got, "Edition"))), "rows of each edition")
		})
	}
	t.Run("FindInBatches", func(t *testing.T) {
		var batch []Basket
		editions := map[int]int{}
		require.NoError(t, aggregate(reader).FindInBatches(&batch, 2, func(*gorm.DB, int) error {
			assert.Len(t, tally(batch, "Edition"), 1)
			maps.Copy(editions, tally(batch, "Edition"))
			return nil
		}).Error)
		assert.ElementsMatch(t, []int{2 * rowsInBasket, rowsInBasket}, slices.Collect(maps.Values(editions)))
	})
}

func TestLoadShowsOneState(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		writer := db.WithContext(patient(t))
		open := func(t *testing.T, opts ...testdb.Option) *gorm.DB {
			reader := db.For(t).Open(opts...)
			reader.Pool.SetMaxOpenConns(1)
			interleave(t, reader.DB, func() error { return raiseEditions(writer) })
			return reader.WithContext(patient(t))
		}

		t.Run("by default", func(t *testing.T) { checkOneState(t, open(t)) })
		t.Run("with PrepareStmt", func(t *testing.T) {
			checkOneState(t, open(t, testdb.Needs(testdb.PreparedStatements), testdb.WithGORM(gorm.Config{PrepareStmt: true})))
		})
		t.Run("on a connection", func(t *testing.T) {
			require.NoError(t, open(t).Connection(func(conn *gorm.DB) error {
				checkOneState(t, conn.Session(&gorm.Session{}))
				return nil
			}))
		})
		t.Run("in a repeatable transaction", func(t *testing.T) {
			require.NoError(t, open(t, testdb.Needs(testdb.RowLocks)).Transaction(func(tx *gorm.DB) error {
				got, err := loads[0].run(tx)
				assert.Len(t, tally(got, "Edition"), 1)
				return err
			}, &sql.TxOptions{Isolation: sql.LevelRepeatableRead}))
		})
	})
}

func TestLoadShowsOneStateOfAReplica(t *testing.T) {
	t.Parallel()
	servers := testdb.OpenReplicated(t)
	seedMarket(t, servers.Primary)
	servers.CatchUp()
	reader := servers.Primary.Open()
	replicas := []gorm.Dialector{servers.Replica.NewDialector(), servers.Replica.NewDialector()}
	require.NoError(t, reader.Use(dbresolver.Register(dbresolver.Config{Replicas: replicas})))
	interleave(t, reader.DB, func() error {
		defer servers.CatchUp()
		return raiseEditions(servers.Primary.DB)
	})
	require.NoError(t, reader.Pool.Close(), "so that nothing can be read from the primary")

	checkOneState(t, reader.DB)
}

func TestLoadDoesNotWaitForAWriter(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		reader := db.Open().WithContext(patient(t))
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			require.NoError(t, raiseEditions(tx))
			for _, l := range loads {
				got, err := l.run(reader)
				require.NoError(t, err, l.name)
				assert.Equal(t, map[int]int{0: l.rows}, tally(got, "Edition"), l.name)
			}
			return nil
		}))
	})
}

func TestLockingLoadSeesWhatItWaitedFor(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		reader := db.Open(testdb.Needs(testdb.RowLocks)).WithContext(patient(t))
		writer := db.Begin()
		defer writer.Rollback()
		require.NoError(t, raiseEditions(writer))
		committed := make(chan error)
		time.AfterFunc(100*time.Millisecond, func() { committed <- writer.Commit().Error })

		var basket Basket
		assert.NoError(t, aggregate(reader).Clauses(clause.Locking{Strength: "UPDATE"}).First(&basket, 1).Error)
		require.NoError(t, <-committed)
		assert.Equal(t, map[int]int{1: rowsInBasket}, tally(basket, "Edition"))
	})
}

func TestHooksRunWhenTheConnectionIsFree(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		reader := db.Open()
		reader.Pool.SetMaxOpenConns(1)
		ctx, calls := patient(t), 0
		hook := func(tx *gorm.DB) error {
			calls++
			return errors.Join(
				tx.Session(&gorm.Session{NewDB: true, Context: ctx}).Exec("UPDATE buyers SET edition = edition + 1").Error,
				reader.WithContext(ctx).First(&Buyer{}).Error,
			)
		}
		hooked := reader.WithContext(context.WithValue(ctx, hookKey{}, hook))

		var baskets []Basket
		require.NoError(t, aggregate(hooked).Preload("Buyer").Preload("Items").Preload("Labels").Find(&baskets).Error)
		assert.Equal(t, map[int]int{1: basketCount * (rowsInBasket + 1)}, tally(baskets, "Found"))
		const shared = 3 // the buyer and the labels
		assert.Equal(t, basketCount*(rowsInBasket-2)+shared, calls)

		var basket Basket
		stale := Basket{Buyer: &Buyer{}}
		require.NoError(t, aggregate(hooked).First(&basket, 1).Error)
		require.NoError(t, aggregate(hooked).Preload("Items.Parts").First(&stale, 1).Error)
		assert.Equal(t, map[int]int{1: rowsInBasket}, tally(basket, "Found"))
		assert.Equal(t, map[int]int{0: 1, 1: rowsInBasket}, tally(stale, "Found"))

		errRefused := errors.New("refused")
		refusing := context.WithValue(ctx, hookKey{}, func(tx *gorm.DB) error {
			if tx.Statement.Table == "buyers" {
				return errRefused
			}
			return nil
		})
		assert.ErrorIs(t, aggregate(reader.WithContext(refusing)).Preload("Buyer").First(&Basket{}).Error, errRefused)
	})
}

func TestFailedLoadGivesItsConnectionBack(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		preloading := func(fn any) *gorm.DB { return aggregate(db.DB).Preload("Items", fn) }
		assert.ErrorIs(t, preloading("id > 0").First(&Basket{}, 99).Error, gorm.ErrRecordNotFound)
		assert.ErrorContains(t, preloading("id > 0").First(&Basket{}, "absent = 1").Error, "absent")
		assert.ErrorContains(t, preloading("absent = 1").First(&Basket{}).Error, "absent")
		assert.ErrorContains(t, aggregate(db.DB).First(&Basket{}, "absent = 1").Error, "absent")
		assert.Panics(t, func() { preloading(func(*gorm.DB) *gorm.DB { panic("in a Preload") }).First(&Basket{}) })
		assert.Zero(t, db.Pool.Stats().InUse)

		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		cancelling := preloading(func(db *gorm.DB) *gorm.DB { cancel(); return db })
		assert.ErrorIs(t, cancelling.WithContext(ctx).First(&Basket{}).Error, context.Canceled)

		// A connection that had stayed in its snapshot would not see this.
		require.NoError(t, raiseEditions(db.Open().DB))
		for _, l := range loads {
			got, err := l.run(db.DB)
			require.NoError(t, err, l.name)
			assert.Equal(t, map[int]int{1: l.rows}, tally(got, "Edition"), l.name)
		}
	})
}

func TestRepeatedLargeLoadShowsOneState(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		const more = 2500
		require.NoError(t, db.CreateInBatches(slices.Repeat([]Part{{ItemID: 1}}, more), 500).Error)
		reader, writer := db.Open(), db.WithContext(patient(t))
		interleave(t, reader.DB, func() error { return raiseEditions(writer) })
		// The second load knows from the first that it is large, and reads table by table.
		for range 2 {
			var baskets []Basket
			require.NoError(t, aggregate(reader.DB).Find(&baskets).Error)
			assert.Equal(t, []int{basketCount*rowsInBasket + more}, slices.Collect(maps.Values(tally(baskets, "Edition"))))
		}
	})
}
