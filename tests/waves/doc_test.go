// Package waves_test checks that writes which travel to PostgreSQL as one statement act, fail and
// show themselves to other plugins as they would one by one.
package waves_test
