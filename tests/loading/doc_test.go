// Package loading_test checks what loads under Aggregate promise: one committed state,
// the same values as plain reads, and the order that the tags ask for.
package loading_test
