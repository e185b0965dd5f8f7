// Package targets_test checks the options and tags that say what a save does with the rows that
// an aggregate points at: InsertTargets, KeepLinks, VerifyTargets and own.
package targets_test
