// Package values_test checks that what is stored depends neither on the number of rows, nor on
// the driver's settings, nor on what the schema was at an earlier call.
//
// The differential tests take stock GORM, one row at a time, for the truth. They are seeded:
//
//	go test ./tests/values -run AsGORM -seed 7
package values_test
