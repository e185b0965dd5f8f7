package model

import "reflect"

// Rule is a cascade tag given in code.
type Rule struct {
	Model reflect.Type
	Field string
	Tag   string
}
