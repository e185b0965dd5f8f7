// Package safety_test shows that the plugin loses nothing when things go wrong:
// under faults, among concurrent writers, and at its limits.
package safety_test
