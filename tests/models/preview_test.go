package models_test

import (
	"reflect"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// previewAndSave checks that a preview lists what the save then reports.
func (v variant) previewAndSave(value any) testdb.Statements {
	v.t.Helper()
	saveWith := func(list cascade.Option) testdb.Statements {
		return writes(v.t, v.DB, func() *gorm.DB { return v.Scopes(cascade.Aggregate(list)).Save(value) })
	}
	var previewed, reported cascade.Changes
	require.Empty(v.t, saveWith(cascade.Preview(&previewed)).String(), "a preview wrote")
	sent := saveWith(cascade.Report(&reported))

	for _, change := range slices.Concat(previewed, reported) {
		delete(change.Before, v.unforeseeable)
		delete(change.After, v.unforeseeable)
	}
	testdb.RequireForeseen(v.t, previewed, reported, isClockOrUnset)
	return sent
}

// isClockOrUnset takes any column, since these models have defaults, and keys of any name.
func isClockOrUnset(column string, foreseen any) bool {
	zeroAsText := foreseen == "0" || foreseen == "00000000-0000-0000-0000-000000000000"
	return foreseen == nil || reflect.ValueOf(foreseen).IsZero() || zeroAsText || strings.HasSuffix(column, "ted_at")
}
