package rules_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
)

// checkPreview checks that a preview writes nothing, and lists what a report then records.
func (s *stage[V]) checkPreview(t *testing.T, m mode, sc scenario[V]) {
	t.Helper()
	var previewed, reported cascade.Changes
	sent := s.Record(func() { require.NoError(t, s.call(m, sc, s.edited(sc), cascade.Preview(&previewed)).Error, "preview") })
	require.Empty(t, sent.Writes().String(), "a preview wrote")
	require.NoError(t, s.call(m, sc, s.edited(sc), cascade.Report(&reported)).Error, "reported call")

	require.Len(t, previewed, len(reported), "preview:\n%v\nreport:\n%v", previewed, reported)
	for i, change := range previewed {
		fillUnforeseeable(change.Key, reported[i].Key)
		fillUnforeseeable(change.After, reported[i].After)
	}
	assert.Equal(t, reported.String(), previewed.String(), "the preview lists what the report records")
}

// fillUnforeseeable copies what a preview cannot know: keys yet to be generated, and the clock.
func fillUnforeseeable(previewed, reported map[string]any) {
	for column, foreseen := range previewed {
		_, isTime := foreseen.(time.Time)
		isKey := column == "id" || strings.HasSuffix(column, "_id")
		unset := foreseen == nil || foreseen == int64(0) || foreseen == uint64(0) || foreseen == ""
		if isTime && strings.HasSuffix(column, "ted_at") || isKey && unset {
			previewed[column] = reported[column]
		}
	}
}
