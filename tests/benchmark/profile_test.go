package benchmark

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// BenchmarkWorkload has a sub-benchmark database/workload/contender for each
// cell of the tables, to be profiled alone.
func BenchmarkWorkload(b *testing.B) {
	for _, database := range testdb.Names(b) {
		b.Run(database, func(b *testing.B) {
			a := newArena(b, database, closedBatches)
			for _, w := range allWorkloads() {
				b.Run(w.name, func(b *testing.B) {
					for by, name := range contenderNames {
						b.Run(name, func(b *testing.B) { loop(b, a, w, a.contenders[by]) })
					}
				})
			}
		})
	}
}

func loop(b *testing.B, a *arena, w workload, c contender) {
	b.ReportAllocs()
	for range b.N {
		b.StopTimer()
		j := a.prepare(b, w, c)
		b.StartTimer()
		require.NoError(b, j.call())
	}
}
