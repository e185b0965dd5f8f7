package rules_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// checkPreview checks that a preview writes nothing, and lists what a report then records.
func (s *stage[V]) checkPreview(t *testing.T, m mode, sc scenario[V]) {
	t.Helper()
	var previewed, reported cascade.Changes
	sent := s.Record(func() { require.NoError(t, s.call(m, sc, s.edited(sc), cascade.Preview(&previewed)).Error, "preview") })
	require.Empty(t, sent.Writes().String(), "a preview wrote")
	require.NoError(t, s.call(m, sc, s.edited(sc), cascade.Report(&reported)).Error, "reported call")
	testdb.RequireForeseen(t, previewed, reported, isClockOrNewKey)
}

func isClockOrNewKey(column string, foreseen any) bool {
	_, isTime := foreseen.(time.Time)
	isKey := column == "id" || strings.HasSuffix(column, "_id")
	unset := foreseen == nil || foreseen == int64(0) || foreseen == uint64(0) || foreseen == ""
	return isTime && strings.HasSuffix(column, "ted_at") || isKey && unset
}
