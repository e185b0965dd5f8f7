package safety_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A unit runs a piece of work in the way that an application would.
type unit func(work func(tx *gorm.DB) error) error

// eachUnit runs test with calls on their own, and inside callers' transactions.
// Those have read before the call, which on MySQL fixes their snapshot.
func eachUnit(t *testing.T, test func(*testing.T, *testdb.DB, unit)) {
	t.Run("own transaction", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			test(t, db, func(work func(*gorm.DB) error) error { return work(db.DB) })
		})
	})
	t.Run("caller's transaction", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			db.Migrate(&Entry{})
			test(t, db, func(work func(*gorm.DB) error) error {
				// There MySQL shows the latest rows only to a locking read, which
				// locks their neighbours too.
				return retryingMySQLDeadlocks(func() error {
					return db.Transaction(func(tx *gorm.DB) error {
						if err := tx.Exec("SELECT COUNT(*) FROM entries").Error; err != nil {
							return err
						}
						return work(tx)
					})
				})
			})
		})
	})
}

// retryingMySQLDeadlocks does what the manual asks of callers where MySQL's locks
// are beyond the plugin's control. A deadlock anywhere else fails the test.
func retryingMySQLDeadlocks(work func() error) (err error) {
	const attempts = 50
	for attempt := range attempts {
		if err = work(); !errors.Is(err, &mysql.MySQLError{Number: 1213}) {
			return err
		}
		// Losers that came back at once would lock the gap that the winner waits for, without end.
		time.Sleep(rand.N(4 * time.Millisecond << min(attempt, 8)))
	}
	return fmt.Errorf("after %d attempts: %w", attempts, err)
}

func TestSavesOfOneAggregateNeverInterleave(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 1)
		race(t, func(writer, round int) error {
			err := do(func(tx *gorm.DB) error {
				return tx.Scopes(aggregate).Save(stampedCart(1, stampOf(writer, round))).Error
			})
			return errors.Join(err, checkWhole(db))
		})
		assert.Len(t, db.Rows("SELECT id FROM carts WHERE stamp LIKE ?", fmt.Sprint("%.", rounds-1)), 1, "some writer's last save stands")
		assert.Equal(t, 1, db.Count("coupons"))
	})
}

func TestSameRootsInOppositeOrder(t *testing.T) {
	// The larger number is past the one at which statements change their form.
	for _, roots := range []int{2, 9} {
		t.Run(fmt.Sprint(roots, " roots"), func(t *testing.T) {
			eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
				storeCarts(t, db, roots)
				race(t, func(writer, round int) error {
					return do(func(tx *gorm.DB) error {
						carts := make([]*Cart, roots)
						for i := range carts {
							carts[i] = stampedCart(int64(i+1), stampOf(writer, round))
						}
						if writer%2 == 1 {
							slices.Reverse(carts)
						}
						return tx.Scopes(aggregate).Save(carts).Error
					})
				})
				require.NoError(t, checkWhole(db))
				assert.Len(t, db.Rows(liveStamps), roots)
				assert.Len(t, db.Rows("SELECT DISTINCT stamp FROM carts"), 1)
			})
		})
	}
}

func TestSaveAgainstHardDelete(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 2*rounds)
		var deleted atomic.Int64
		race(t, func(writer, round int) error {
			ids := []int64{int64(2*round + 1), int64(2*round + 2)}
			if writer%2 == 1 {
				slices.Reverse(ids)
			}
			var gone int64
			err := do(func(tx *gorm.DB) error {
				if writer%7 == round {
					result := tx.Scopes(aggregate).Unscoped().Delete(&Cart{}, ids)
					gone = result.RowsAffected
					return result.Error
				}
				stamp := stampOf(writer, round)
				return cascade.NewRepository[Cart](tx).Update(t.Context(), stampedCart(ids[0], stamp), stampedCart(ids[1], stamp))
			})
			if deleted.Add(gone); errors.Is(err, gorm.ErrRecordNotFound) {
				err = nil
			}
			return errors.Join(err, checkWhole(db))
		})
		assert.EqualValues(t, 2*rounds, deleted.Load(), "each cart is deleted once")
		for table, rows := range db.Dump() {
			assert.Empty(t, rows, table)
		}
	})
}

func TestSaveAgainstSoftDeleteAndRestore(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 1)
		race(t, func(writer, round int) error {
			err := do(func(tx *gorm.DB) error {
				switch (writer + round) % 4 {
				case 0:
					return tx.Scopes(aggregate).Delete(&Cart{}, 1).Error
				case 1:
					return cascade.Restore(tx, &Cart{}, 1).Error
				default:
					return tx.Scopes(aggregate).Save(stampedCart(1, stampOf(writer, round))).Error
				}
			})
			if errors.Is(err, gorm.ErrRecordNotFound) {
				err = nil
			}
			return errors.Join(err, checkWhole(db))
		})
		require.NoError(t, cascade.Restore(db.DB, &Cart{}, 1).Error)
		require.NoError(t, checkWhole(db))
		assert.Len(t, db.Rows(liveStamps), 1)
	})
}

// Each writer has carts of its own, whose rows lie next to the others' in every index.
func TestNeighbouringAggregates(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 0)
		db.SQL("INSERT INTO tags (name) VALUES ('go'), ('sql')")
		race(t, func(writer, round int) error {
			var id int64
			save := func(stamp string, tags ...Tag) func(*gorm.DB) error {
				return func(tx *gorm.DB) error {
					cart := stampedCart(id, stamp)
					cart.Tags = tags
					err := tx.Scopes(aggregate).Save(cart).Error
					id = cart.ID
					return err
				}
			}
			return errors.Join(
				do(save("new", Tag{Name: "go"})),
				do(save(stampOf(writer, round), Tag{Name: "sql"})),
				do(func(tx *gorm.DB) error { return tx.Scopes(aggregate).Delete(&Cart{}, id).Error }),
				do(func(tx *gorm.DB) error {
					if round == 0 {
						return cascade.Restore(tx, &Cart{}, id).Error
					}
					return tx.Scopes(aggregate).Unscoped().Delete(&Cart{}, id).Error
				}),
			)
		})
		require.NoError(t, checkWhole(db))
		assert.Len(t, db.Rows(liveStamps), writers)
		assert.Equal(t, writers, db.Count("carts"))
		assert.Equal(t, []string{fmt.Sprint("sql|", writers)}, db.Rows("SELECT name, COUNT(*) FROM cart_tags JOIN tags ON id = tag_id GROUP BY name"))
	})
}

// Counter keeps its count in a child, which only the root's version guards.
type Counter struct {
	ID      int64
	Version int `cascade:"version"`
	Tally   Tally
}

type Tally struct {
	ID, CounterID int64
	N             int
}

func TestVersionedCounterLosesNoIncrement(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		db.Migrate(&Counter{}, &Tally{})
		require.NoError(t, db.Scopes(aggregate).Create(&Counter{Tally: Tally{N: 1}}).Error)
		race(t, func(writer, _ int) error {
			for {
				err := do(func(tx *gorm.DB) error {
					scope := []cascade.Scope{enable, aggregate, cascade.Aggregate(cascade.Track(cascade.NewTracker()))}[writer%3]
					var counter Counter
					if err := tx.Scopes(scope).Preload("Tally").First(&counter).Error; err != nil {
						return err
					}
					counter.Tally.N++
					return tx.Scopes(scope).Save(&counter).Error
				})
				if !errors.Is(err, cascade.ErrConflict) {
					return err
				}
			}
		})
		const want = 1 + writers*rounds
		assert.Equal(t, []string{fmt.Sprint(want, "|", want)}, db.Rows("SELECT version, n FROM counters, tallies"))
	})
}

func TestRacingInsertsOfOneNaturalKey(t *testing.T) {
	for _, tags := range []int{1, 9} {
		t.Run(fmt.Sprint(tags, " tags"), func(t *testing.T) {
			eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
				storeCarts(t, db, 0)
				var carts [writers][rounds]Cart
				race(t, func(writer, round int) error {
					return do(func(tx *gorm.DB) error {
						cart := &carts[writer][round]
						*cart = Cart{}
						for i := range tags {
							cart.Tags = append(cart.Tags, Tag{Name: stampOf((writer+i)%tags, round)})
						}
						return tx.Scopes(enable).Save(cart).Error
					})
				})

				var links []string
				for writer := range carts {
					for _, cart := range carts[writer] {
						for _, tag := range cart.Tags {
							links = append(links, fmt.Sprint(cart.ID, "|", tag.ID, "|", tag.Name))
						}
					}
				}
				assert.Equal(t, tags*rounds, db.Count("tags"))
				assert.ElementsMatch(t, links, db.Rows("SELECT cart_id, tag_id, name FROM cart_tags JOIN tags ON id = tag_id"))
			})
		})
	}
}

// Each writer has an overlapping choice of names, so that it finds some of its
// targets stored, waits for others and inserts the rest. MySQL's check for a
// duplicate locks gaps in the unique index, so no order of insertion is safe there.
func TestRacingInsertsOfOverlappingNaturalKeys(t *testing.T) {
	const names, each = 12, 5
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 0)
		race(t, func(writer, round int) error {
			save := func(tx *gorm.DB) error {
				var cart Cart
				for i := range each {
					cart.Tags = append(cart.Tags, Tag{Name: stampOf((writer+5*i)%names, round)})
				}
				return tx.Scopes(enable).Save(&cart).Error
			}
			return retryingMySQLDeadlocks(func() error { return do(save) })
		})
		assert.Equal(t, names*rounds, db.Count("tags"))
		assert.Equal(t, each*writers*rounds, db.Count("cart_tags"))
	})
}

// No writer has seen what the others add, and none may remove or double it.
func TestTrackedWritersKeepEachOthersRows(t *testing.T) {
	eachUnit(t, func(t *testing.T, db *testdb.DB, do unit) {
		storeCarts(t, db, 1)
		db.SQL("INSERT INTO tags (name) VALUES ('go')")
		race(t, func(writer, round int) error {
			return do(func(tx *gorm.DB) error {
				repo := cascade.NewRepository[Cart](tx)
				cart, err := repo.First(t.Context(), 1)
				if err != nil {
					return err
				}
				cart.Items = append(cart.Items, Item{Stamp: stampOf(writer, round)})
				cart.Tags = []Tag{{Name: "go"}}
				return repo.Save(t.Context(), cart)
			})
		})
		const added = writers * rounds
		assert.Equal(t, []string{fmt.Sprint(added+2, "|", added+1)}, db.Rows(liveItems))
		assert.Equal(t, 1, db.Count("cart_tags"))
	})
}
