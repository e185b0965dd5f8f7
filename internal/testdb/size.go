package testdb

import (
	"flag"
	"os"
	"runtime/debug"
	"sync"
	"testing"
)

// Size returns full if CASCADE_FULL_SIZE is set, as it is in CI, and else short. It is for
// numbers that make a test more thorough, such as its rounds.
func Size(short, full int) int {
	if os.Getenv(envFullSize) != "" {
		return full
	}
	return short
}

// NeedsFullSize skips a test that means nothing when small, unless CASCADE_FULL_SIZE is set.
func NeedsFullSize(tb testing.TB) {
	tb.Helper()
	if os.Getenv(envFullSize) == "" {
		tb.Skipf("needs %s", envFullSize)
	}
}

// collectLessOften spares the tests, whose heaps are tiny, a collection every few
// milliseconds. Benchmarks keep Go's default.
var collectLessOften = sync.OnceFunc(func() {
	if bench := flag.Lookup("test.bench"); bench != nil && bench.Value.String() == "" && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
})
