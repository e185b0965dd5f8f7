// Package waves_test checks that the way in which writes travel does not show. Those that go to
// PostgreSQL as one statement, and those that stay prepared on SQLite, act, fail and show themselves
// to other plugins as they would one by one.
package waves_test
