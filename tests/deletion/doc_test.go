// Package deletion_test tests delete behaviours, orphan rules, soft delete and
// Restore through the public API, on real databases with real foreign keys.
package deletion_test
