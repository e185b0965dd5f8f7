// Package lists_test checks lists that keep their order, lists of roots that are synced, and
// what a report says of them.
package lists_test
