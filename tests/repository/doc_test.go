// Package repository_test covers snapshots, the Repository, versions, named
// boundaries and change reports through the public API, on every database.
package repository_test
