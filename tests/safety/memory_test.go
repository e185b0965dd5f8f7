package safety_test

import (
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A tracker holds on to its roots, so a root that is collected shows that the
// snapshots have gone too, and not just the handle on them.
func TestTrackerIsCollected(t *testing.T) {
	uses := map[string]func(db *gorm.DB, cart *Cart) error{
		"load": func(db *gorm.DB, cart *Cart) error { return db.First(cart, 1).Error },
		"save": func(db *gorm.DB, cart *Cart) error { return db.Save(cart).Error },
		"save in a transaction": func(db *gorm.DB, cart *Cart) error {
			return db.Transaction(func(tx *gorm.DB) error { return tx.Save(cart).Error })
		},
		"create in batches": func(db *gorm.DB, cart *Cart) error {
			return db.CreateInBatches([]*Cart{cart, stampedCart(0, "other")}, 1).Error
		},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 1)
		for name, use := range uses {
			track := func(t *testing.T) (*cascade.Tracker, weak.Pointer[Cart]) {
				tracker, cart := cascade.NewTracker(), stampedCart(0, "new")
				require.NoError(t, use(db.Scopes(cascade.Aggregate(cascade.Track(tracker))), cart))
				return tracker, weak.Make(cart)
			}

			t.Run(name+"/dropped", func(t *testing.T) {
				tracker, root := track(t)
				runtime.GC()
				require.NotNil(t, root.Value(), "a live tracker holds the root")
				runtime.KeepAlive(tracker)
				requireCollected(t, weak.Make(tracker))
				requireCollected(t, root)
			})
			t.Run(name+"/cleared", func(t *testing.T) {
				tracker, root := track(t)
				tracker.Clear()
				requireCollected(t, root)
				runtime.KeepAlive(tracker)
			})
		}
	})
}

// requireCollected allows many cycles, since pools and cleanups take more than one.
func requireCollected[T any](t *testing.T, pointer weak.Pointer[T]) {
	t.Helper()
	for cycles := 0; pointer.Value() != nil; cycles++ {
		require.Less(t, cycles, 200, "the %T is still reachable", (*T)(nil))
		runtime.GC()
		runtime.Gosched()
	}
}
