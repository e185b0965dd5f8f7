// Package models_test checks that every kind of model that GORM accepts is
// saved, loaded and deleted by the rules: its keys, relations, columns and names.
package models_test
