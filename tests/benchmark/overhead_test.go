package benchmark

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// plainCalls go through each of GORM's callback chains, and add no row.
var plainCalls = []struct {
	name string
	call func(db *gorm.DB, order *Order) *gorm.DB
}{
	{"first", func(db *gorm.DB, o *Order) *gorm.DB { return db.First(&Order{}, o.ID) }},
	{"update", func(db *gorm.DB, o *Order) *gorm.DB { return db.Model(&Order{ID: o.ID}).Update("total", 1) }},
	{"save", func(db *gorm.DB, o *Order) *gorm.DB { return db.Save(o) }},
	{"delete", func(db *gorm.DB, o *Order) *gorm.DB { return db.Delete(&Order{}, -o.ID) }},
}

// BenchmarkOverhead compares a call that has no scope on a handle with the
// plugin and on one without. The two alternate and share their connections.
func BenchmarkOverhead(b *testing.B) {
	for _, database := range testdb.Names(b) {
		b.Run(database, func(b *testing.B) {
			a := newArena(b, database, 0)
			orders := shape{orders: 1, lines: 2, tags: 2}.build(open)
			require.NoError(b, a.setup.insert(orders))
			without, with := reopen(b, a.db), reopen(b, a.db)
			require.NoError(b, with.Use(cascade.New()))

			for _, c := range plainCalls {
				b.Run(c.name, func(b *testing.B) {
					reportOverhead(b,
						func() error { return c.call(without, &orders[0]).Error },
						func() error { return c.call(with, &orders[0]).Error })
				})
			}
		})
	}
}

// reopen returns a handle on the same connections, with callbacks of its own.
func reopen(b *testing.B, db *testdb.DB) *gorm.DB {
	handle, err := gorm.Open(db.Dialector, &gorm.Config{Logger: logger.Discard})
	require.NoError(b, err)
	return handle
}

func reportOverhead(b *testing.B, without, with func() error) {
	calls := [...]func() error{without, with}
	var samples [len(calls)][]sample
	for round := 0; b.Loop(); round++ {
		for turn := range calls {
			i := (round + turn) % len(calls)
			samples[i] = append(samples[i], measure(b, calls[i]))
		}
	}

	base, loaded := medianSample(samples[0]), medianSample(samples[1])
	b.ReportMetric(float64(base.time), "ns/op")
	b.ReportMetric(100*(float64(loaded.time)/float64(base.time)-1), "extra-time-%")
	b.ReportMetric(float64(loaded.allocations)-float64(base.allocations), "extra-allocs")
	b.ReportMetric(float64(loaded.bytes)-float64(base.bytes), "extra-B")
}
