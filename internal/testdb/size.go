package testdb

import (
	"flag"
	"os"
	"runtime/debug"
	"sync"
	"testing"
)

// FullSize reports whether CASCADE_FULL_SIZE is set, as it is in CI.
func FullSize() bool { return os.Getenv(envFullSize) != "" }

// Size chooses a number that makes a test more thorough, such as its rounds.
func Size(short, full int) int {
	if FullSize() {
		return full
	}
	return short
}

// NeedsFullSize skips a test that means nothing when small, unless the run is at [FullSize].
func NeedsFullSize(tb testing.TB) {
	tb.Helper()
	if !FullSize() {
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
