// Package ownership_test checks that a call loses no row that it did not speak about, and
// skips nothing that it did, on models and schemas that were not written for the plugin.
package ownership_test
