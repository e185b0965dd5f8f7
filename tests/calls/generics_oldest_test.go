//go:build oldest_gorm

package calls_test

var recentGenericWrites []write
