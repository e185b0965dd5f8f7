package benchmark

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

var (
	rounds         = flag.Int("rounds", 21, "timed rounds of each workload in a table")
	workloadFilter = flag.String("workload", "", "regular expression that selects the workloads of a table")
)

const (
	// warmUpRounds fill the caches. PostgreSQL keeps a plan from its sixth use on.
	warmUpRounds = 6
	// quickFactor multiplies the rounds of a quick workload.
	quickFactor = 20
)

const tableHeader = `
| Workload | Stock ms | Plugin ms | Floor ms | Plugin, times faster | Floor, times faster | Plugin over floor | Statements | Allocations | KiB |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|
`

// BenchmarkTable prints a Markdown table of medians for each database. It
// counts its own rounds, so it is run with -benchtime 1x.
func BenchmarkTable(b *testing.B) {
	for _, database := range testdb.Names(b) {
		a := newArena(b, database, closedBatches)
		fmt.Printf("\n%s (cells of three are stock / plugin / floor)\n%s", database, tableHeader)
		for _, w := range selected(b, workloads) {
			timed := *rounds
			if w.quick {
				timed *= quickFactor
			}
			var results [contenderCount]result
			for by, medians := range compete(b, a, w, timed) {
				results[by] = result{medians, a.statements(b, w, by)}
			}
			fmt.Println(tableRow(w, results))
		}
	}
	fmt.Println()
	b.ReportMetric(0, "ns/op") // hides the time of the whole run
}

// selected returns the workloads that the flags ask for.
func selected(b *testing.B, all []workload) []workload {
	filter, err := regexp.Compile(*workloadFilter)
	require.NoError(b, err, "-workload")
	require.Positive(b, *rounds, "-rounds")
	return slices.DeleteFunc(slices.Clone(all), func(w workload) bool { return !filter.MatchString(w.name) })
}

// A sample is the cost of one call.
type sample struct {
	time               time.Duration
	allocations, bytes uint64
}

type result struct {
	sample     // the median of each field
	statements int
}

// compete runs the contenders in turn, so that a slow spell of the machine falls on all alike.
// Each round has an order of its own, or one of them would always inherit the same
// other's garbage, and might meet every collection or checkpoint.
func compete(b *testing.B, a *arena, w workload, timed int) (medians [contenderCount]sample) {
	var samples [contenderCount][]sample
	for range warmUpRounds + timed {
		for _, by := range rand.Perm(contenderCount) {
			samples[by] = append(samples[by], measure(b, a.prepare(b, w, a.contenders[by]).call))
		}
	}

	for by := range medians {
		medians[by] = medianSample(samples[by][warmUpRounds:])
	}
	return medians
}

func measure(b *testing.B, call func() error) sample {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := call()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	require.NoError(b, err)
	return sample{elapsed, after.Mallocs - before.Mallocs, after.TotalAlloc - before.TotalAlloc}
}

func medianSample(samples []sample) sample {
	return sample{
		time:        median(each(samples, func(s sample) time.Duration { return s.time })),
		allocations: median(each(samples, func(s sample) uint64 { return s.allocations })),
		bytes:       median(each(samples, func(s sample) uint64 { return s.bytes })),
	}
}

func median[T cmp.Ordered](values []T) T {
	slices.Sort(values)
	return values[len(values)/2]
}

func tableRow(w workload, results [contenderCount]result) string {
	ms := func(by int) float64 { return results[by].time.Seconds() * 1000 }
	ofEach := func(figure func(result) any) string {
		return strings.Join(each(results[:], func(r result) string { return fmt.Sprint(figure(r)) }), " / ")
	}
	return fmt.Sprintf("| %s | %.2f | %.2f | %.2f | %.2f | %.2f | %.2f | %s | %s | %s |",
		w.name, ms(byStock), ms(byPlugin), ms(byFloor),
		ms(byStock)/ms(byPlugin), ms(byStock)/ms(byFloor), ms(byPlugin)/ms(byFloor),
		ofEach(func(r result) any { return r.statements }),
		ofEach(func(r result) any { return r.allocations }),
		ofEach(func(r result) any { return (r.bytes + 512) / 1024 }))
}
