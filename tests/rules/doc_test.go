// Package rules_test checks, through the public API and on every database, what a
// save, a load and a delete do under each scope.
//
// Most tests are tables of scenarios. Each starts from the same stored rows, makes
// one call, and lists every row that the call may change.
package rules_test
