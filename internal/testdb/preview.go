package testdb

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
)

// RequireForeseen checks that a preview lists what a report records. It first copies
// into the preview the keys and new values that unknown says it could not know.
func RequireForeseen(tb testing.TB, previewed, reported cascade.Changes, unknown func(column string, foreseen any) bool) {
	tb.Helper()
	fill := func(foreseen, actual map[string]any) {
		for column, value := range foreseen {
			if unknown(column, value) {
				foreseen[column] = actual[column]
			}
		}
	}
	require.Len(tb, previewed, len(reported), "preview:\n%v\nreport:\n%v", previewed, reported)
	for i, change := range previewed {
		fill(change.Key, reported[i].Key)
		fill(change.After, reported[i].After)
	}
	require.Equal(tb, reported.String(), previewed.String(), "the preview lists what the report records")
}
