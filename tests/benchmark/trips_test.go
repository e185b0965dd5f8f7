package benchmark

import (
	"flag"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

var latency = flag.Duration("latency", 2*time.Millisecond, "what BenchmarkNetwork adds to each round trip")

// mostTrips is what the plugin may take for each of the requests.
var mostTrips = map[string]map[string]int{
	testdb.Postgres: {"load-one": 1, "find-one": 1, "insert-one": 5, "small-edit": 6, "tracked-edit-one": 4, "delete-one": 5},
	testdb.MySQL:    {"load-one": 1, "find-one": 6, "insert-one": 11, "small-edit": 13, "tracked-edit-one": 5, "delete-one": 11},
}

func TestRoundTrips(t *testing.T) {
	for _, database := range testdb.Names(t) {
		t.Run(database, func(t *testing.T) {
			if database == testdb.SQLite {
				t.Skip("has no server")
			}
			r := &relay{tb: t}
			a := newArena(t, database, 0, r.options()...)
			// A query that has found much is read table by table, but only until it finds little.
			large := workload{stored: hundredOrders, prepare: prepareLoad}
			require.NoError(t, a.prepare(t, large, a.contenders[byPlugin]).call())
			assert.Greater(t, r.count(t, a, large, byPlugin), mostTrips[a.db.Name]["find-one"])

			for _, w := range requests {
				trips := r.count(t, a, w, byPlugin)
				t.Logf("%s: %d", w.name, trips)
				assert.Positive(t, trips, w.name)
				assert.LessOrEqual(t, trips, mostTrips[a.db.Name][w.name], w.name)
			}
		})
	}
}

// count returns the round trips of a call on a warm pool. It takes the least of a few
// calls, since drivers prepare on first use, and ping a connection that has been idle.
func (r *relay) count(tb testing.TB, a *arena, w workload, by int) int {
	const calls = 4
	least := math.MaxInt
	for range calls {
		j := a.prepare(tb, w, a.contenders[by])
		r.trips.Store(0)
		require.NoError(tb, j.call())
		least = min(least, int(r.trips.Load()))
	}
	return least
}

const networkHeader = `
| Request | Stock trips | Plugin trips | Floor trips | Stock ms | Plugin ms | Floor ms | Plugin, times faster |
|---|--:|--:|--:|--:|--:|--:|--:|
`

// BenchmarkNetwork prints a Markdown table for each database that has a server: the
// round trips of each request, and its median time when each trip is delayed.
func BenchmarkNetwork(b *testing.B) {
	for _, database := range testdb.Names(b) {
		if database == testdb.SQLite {
			continue
		}
		r := &relay{tb: b, latency: *latency}
		a := newArena(b, database, closedBatches, r.options()...)
		fmt.Printf("\n%s, with %v added to each round trip\n%s", database, *latency, networkHeader)
		for _, w := range selected(b, requests) {
			medians := compete(b, a, w, *rounds)
			ms := func(by int) float64 { return medians[by].time.Seconds() * 1000 }
			fmt.Printf("| %s | %d | %d | %d | %.1f | %.1f | %.1f | %.2f |\n", w.name,
				r.count(b, a, w, byStock), r.count(b, a, w, byPlugin), r.count(b, a, w, byFloor),
				ms(byStock), ms(byPlugin), ms(byFloor), ms(byStock)/ms(byPlugin))
		}
	}
	fmt.Println()
	b.ReportMetric(0, "ns/op") // hides the time of the whole run
}
