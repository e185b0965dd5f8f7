// Package dropin_test runs programs written for plain GORM twice, without the plugin and
// under the drop-in default, and compares what they store, return and call.
package dropin_test
