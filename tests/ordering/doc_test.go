// Package ordering_test checks that a save reaches any end state that the unique indexes allow,
// and that it knows one row when it meets it twice or under another spelling.
package ordering_test
