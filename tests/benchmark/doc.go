// Package benchmark measures the plugin against careful stock GORM and against
// the floor, which is hand-written set-based SQL. A test checks that all three
// leave the same tables and the same values.
//
// To print the tables, for each database that the environment names:
//
//	go test ./tests/benchmark -run '^$' -bench 'Network|Table' -benchtime 1x
//
// Network counts the round trips of requests for one small aggregate, and times
// them through a relay that delays each trip. Table times larger workloads on
// loopback. After the package, -rounds sets the number of rounds, -latency the
// delay, and -workload takes a regular expression that selects workloads.
//
// To run them on a newer SQLite driver than the oldest that is supported:
//
//	dir=$(mktemp -d) && cp go.mod go.sum "$dir"
//	go get -modfile "$dir/go.mod" github.com/mattn/go-sqlite3@v1.14.53
//	CASCADE_DATABASES=sqlite go test -modfile "$dir/go.mod" ./tests/benchmark -run '^$' -bench Table -benchtime 1x
//
// To profile one contender (the focus leaves out the setup between calls):
//
//	go test ./tests/benchmark -run '^$' -bench Workload/sqlite/small-edit/plugin -cpuprofile cpu.out
//	go tool pprof -top -cum -focus benchmark.plugin cpu.out
//
// To see how Sync, and the matching of keyless or shared children, grow with the rows:
//
//	go test ./tests/benchmark -run '^$' -bench 'Sync|Matching|Sharing' -benchtime 1x
//
// To see what the plugin costs a call that does not use it:
//
//	go test ./tests/benchmark -run '^$' -bench Overhead
//
// # Method
//
// The contenders take turns, in random order, on the same tables, which also hold
// 1,000 orders of 20 lines that no call touches. Each call gets fresh rows, which
// are inserted before its clock starts and removed after it stops. GORM and the
// drivers have their default settings, and nothing is logged. Round trips are
// counted on the wire with a warm pool, so they include transaction control and
// prepares. Statement counts are of GORM's log, which has an entry for each table
// and none for BEGIN and COMMIT. Allocations are those of Go, not of SQLite's C code.
package benchmark
