// Package benchmark measures the plugin against careful stock GORM and against
// the floor, which is hand-written set-based SQL. A test checks that all three
// leave the same tables and the same values.
//
// To print the table, for each database that the environment names:
//
//	go test ./tests/benchmark -run '^$' -bench Table -benchtime 1x
//
// After the package, -rounds sets the number of rounds and -workload takes a
// regular expression that selects workloads.
//
// To profile one contender (the focus leaves out the setup between calls):
//
//	go test ./tests/benchmark -run '^$' -bench Workload/sqlite/small-edit/plugin -cpuprofile cpu.out
//	go tool pprof -top -cum -focus benchmark.plugin cpu.out
//
// To see what the plugin costs a call that does not use it:
//
//	go test ./tests/benchmark -run '^$' -bench Overhead
//
// # Method
//
// The contenders take turns on the same tables, which also hold 1,000 orders of
// 20 lines that no call touches. Each call gets fresh rows, which are inserted
// before its clock starts and removed after it stops. GORM and the drivers have
// their default settings, and nothing is logged. Statement counts leave out
// BEGIN and COMMIT, and allocations are those of Go, not of SQLite's C code.
package benchmark
