package model

import "reflect"

// Rule is a cascade tag given in code.
type Rule struct {
	Model reflect.Type
	Field string
	Tag   string
}

// ExplicitOwnership is the one rule for all models: a has-one or has-many is inside only
// if it says so.
var ExplicitOwnership = Rule{Tag: "explicit"}
