package safety_test

import (
	"fmt"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// BenchmarkGrowth reports time and allocated memory for each row of one aggregate.
// Growth is linear if both stay level from the smaller size to the larger.
func BenchmarkGrowth(b *testing.B) {
	calls := []struct {
		name string
		// prepare is given an unsaved cart, and returns the call to measure.
		prepare func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB
	}{
		{"insert", func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB {
			return func() *gorm.DB { return db.Scopes(aggregate).Save(cart) }
		}},
		{"save", func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB {
			return editedSave(b, db, cart, aggregate)
		}},
		{"tracked save", func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB {
			return editedSave(b, db, cart, cascade.Aggregate(cascade.Track(cascade.NewTracker())))
		}},
		{"load", func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB {
			require.NoError(b, db.Scopes(aggregate).Create(cart).Error)
			return func() *gorm.DB { return db.Scopes(aggregate).First(&Cart{}, cart.ID) }
		}},
		{"delete", func(b *testing.B, db *gorm.DB, cart *Cart) func() *gorm.DB {
			require.NoError(b, db.Scopes(aggregate).Create(cart).Error)
			return func() *gorm.DB { return hardDelete(db.Scopes(aggregate), &Cart{ID: cart.ID}) }
		}},
	}
	for _, name := range testdb.Names(b) {
		for _, call := range calls {
			for _, rows := range []int{10_000, 100_000} {
				b.Run(fmt.Sprintf("%s/%s/rows=%d", name, call.name, rows), func(b *testing.B) {
					var allocated uint64
					b.StopTimer()
					for range b.N {
						db := testdb.Open(b, name)
						db.Migrate(&Cart{}, &Coupon{}, &Item{}, &Extra{}, &Tag{})
						allocated += measure(b, call.prepare(b, db.DB, largeCart(rows)))
					}
					total := float64(b.N * rows)
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/total, "ns/row")
					b.ReportMetric(float64(allocated)/total, "B/row")
				})
			}
		}
	}
}

// measure times call, and returns how many bytes it allocated.
func measure(b *testing.B, call func() *gorm.DB) uint64 {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	b.StartTimer()
	err := call().Error
	b.StopTimer()
	runtime.ReadMemStats(&after)
	require.NoError(b, err)
	return after.TotalAlloc - before.TotalAlloc
}

// largeCart has that many rows beneath it, half of them on each level.
func largeCart(rows int) *Cart {
	cart := &Cart{Items: make([]Item, rows/2)}
	for i := range cart.Items {
		cart.Items[i] = newItem(i)
	}
	return cart
}

func newItem(i int) Item {
	return Item{Stamp: strconv.Itoa(i), Extras: []Extra{{Stamp: strconv.Itoa(i)}}}
}

// editedSave stores the cart, then edits a tenth of its rows and replaces another tenth.
func editedSave(b *testing.B, db *gorm.DB, cart *Cart, scope cascade.Scope) func() *gorm.DB {
	require.NoError(b, db.Scopes(scope).Create(cart).Error)
	for i := 0; i < len(cart.Items); i += 10 {
		cart.Items[i].Stamp += " edited"
		cart.Items[i].Extras[0].Stamp += " edited"
		cart.Items[i+1] = newItem(i)
	}
	return func() *gorm.DB { return db.Scopes(scope).Save(cart) }
}
