package models_test

import (
	"reflect"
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

	require.Len(v.t, previewed, len(reported), "preview:\n%v\nreport:\n%v", previewed, reported)
	for i, change := range previewed {
		fillUnforeseeable(change.Key, reported[i].Key)
		fillUnforeseeable(change.After, reported[i].After)
		for _, columns := range []map[string]any{change.Before, change.After, reported[i].Before, reported[i].After} {
			delete(columns, v.unforeseeable)
		}
	}
	require.Equal(v.t, reported.String(), previewed.String())
	return sent
}

// fillUnforeseeable copies the times, and what a hook or the database supplied.
func fillUnforeseeable(previewed, reported map[string]any) {
	for column, foreseen := range previewed {
		zeroAsText := foreseen == "0" || foreseen == "00000000-0000-0000-0000-000000000000"
		if foreseen == nil || reflect.ValueOf(foreseen).IsZero() || zeroAsText || strings.HasSuffix(column, "ted_at") {
			previewed[column] = reported[column]
		}
	}
}
