package cascade

import (
	"fmt"
	"reflect"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Config configures the plugin. The zero Config is valid.
type Config struct {
	// Default is the scope of calls that have none. Nil means [Stock]. It never
	// applies to association mode, preloads or migrations.
	Default Scope

	// MaxDepth is how many levels may lie beneath a root. Zero means 1000.
	MaxDepth int

	// MaxParams is how many parameters one statement may have. Zero means the limit
	// of PostgreSQL, MySQL or SQLite, and 999 for any other database.
	MaxParams int

	// Rules gives cascade tags to models that cannot be edited.
	Rules []Rule

	// Explicit makes ownership opt-in. A has-one or has-many is then inside a boundary only
	// if it says so: with own, onDelete, orphan or breakThen in its cascade tag, or with
	// GORM's constraint:OnDelete:CASCADE on either side. The others are as under break.
	// Join rows stay inside. [Describe] gives the reason for each relation.
	Explicit bool

	// OnChanges, if set, is told what each call under [Enable] or [Aggregate] wrote, a
	// [Restore] too. It runs once, after the last write and inside the transaction. Its error
	// rolls the call back. Each batch of CreateInBatches is a call.
	//
	// What it writes through tx commits with the call, is left to GORM whatever Default
	// says, and does not call it again. Tx has the call's context and Set values.
	//
	// It is not called for a [Preview], or for a call that wrote nothing. Nor does it hear of
	// what GORM writes by itself: association mode, Raw, Exec, writes with no model, and
	// updates and deletes of a model that has no primary key.
	//
	// With it, an update or delete by condition first reads the rows that it matches.
	OnChanges func(tx *gorm.DB, changes Changes) error

	// Retries is how many more times a call is made after [ErrTransient], each time after a
	// longer, random pause, and from the value as it was passed. Hooks run again. A call
	// inside the caller's transaction is never retried, nor is a batch of CreateInBatches
	// in the transaction that GORM begins for them. The context can end a pause. Zero means none.
	Retries int
}

// Rule gives one field the settings of a cascade tag. Where the field's own tag has
// the same setting, the tag wins. A rule for an embedded struct holds in every model
// that embeds it.
//
//	cascade.Rule{Model: &Order{}, Field: "Payments", Tag: "onDelete:restrict"}
type Rule struct {
	// Model is a struct of the model, or a pointer to one.
	Model any
	// Field is the name of a column's or a relation's field. For one in a named
	// embedded struct it is a dotted path.
	Field string
	// Tag is what would stand between the quotes of cascade:"...".
	Tag string
}

func readRules(rules []Rule) ([]model.Rule, error) {
	read := make([]model.Rule, len(rules))
	for i, rule := range rules {
		t := reflect.TypeOf(rule.Model)
		for t != nil && t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t == nil || t.Kind() != reflect.Struct {
			return nil, fault.At(ErrInvalidModel, fmt.Sprintf("Config.Rules[%d]", i), "Model is %T; pass a struct, such as &Order{}", rule.Model)
		}
		read[i] = model.Rule{Model: t, Field: rule.Field, Tag: rule.Tag}
	}
	return read, nil
}
