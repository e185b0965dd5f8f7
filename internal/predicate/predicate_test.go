package predicate_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gorm-cascade/cascade/internal/predicate"
	"github.com/gorm-cascade/cascade/internal/value"
)

var (
	names = []string{"place", "state", "open", "deleted_at"}
	row   = []value.Value{value.OfInt(3), value.OfString("it's"), value.OfBool(true), {}}
)

func TestOutcomes(t *testing.T) {
	for sql, want := range map[string]predicate.Truth{
		"place >= 0":                       predicate.True,
		"place < 2.5":                      predicate.False,
		"place BETWEEN -1 AND 3 AND open":  predicate.True,
		"place NOT IN (1, 3)":              predicate.False,
		`"state" = 'it''s'`:                predicate.True,
		"length(`state`) <> 4":             predicate.False,
		"NOT open OR (deleted_at IS NULL)": predicate.True,
		"open IS NOT TRUE":                 predicate.False,
		"deleted_at > 0":                   predicate.Null,
		"deleted_at > 0 AND place = 4":     predicate.False,
		"state > 1":                        predicate.Unknown,
		"place % 2 = 1":                    predicate.Unknown,
		"place = 4 AND state LIKE 'a%'":    predicate.Unknown,
		"(place = 3":                       predicate.Unknown,
		"other = 1":                        predicate.Unknown,
		"":                                 predicate.Unknown,
	} {
		assert.Equal(t, want, predicate.Parse(sql, names).Of(row), sql)
	}
}

func TestColumnsAreFoundInWhatCannotBeRead(t *testing.T) {
	assert.Equal(t, []int{1, 0}, predicate.Parse(`coalesce("state", 'open') || place || state`, names).Columns)
}
