package model

import (
	"time"

	"github.com/gorm-cascade/cascade/internal/value"
)

// SoftDelete describes how a table marks its deleted rows.
type SoftDelete struct {
	// State is the column that queries test, and Live its value in a live row.
	State *Column
	Live  value.Value
	// Written is every column that a delete sets.
	Written Columns
	// Clock is the column that records when, or nil if there is only a flag.
	Clock *Column
	// Tick is the unit of a Clock that counts from 1970, and 0 for a time.
	Tick time.Duration
	// Marks returns what a delete at the given time sets, in the order of Written.
	Marks func(at time.Time) []value.Value
}

// isLive reports whether state, a value of the State column, marks a live row.
func (s *SoftDelete) isLive(state value.Value) bool {
	if state.Kind() == value.Time && s.Live.Kind() == value.String {
		// A zeroValue tag gives a date as text, in a zone that only the server knows.
		const widestZone = 15 * time.Hour
		for _, layout := range []string{time.DateTime, time.DateOnly, time.RFC3339} {
			if live, err := time.Parse(layout, s.Live.String()); err == nil {
				return state.Time().Sub(live).Abs() < widestZone
			}
		}
	}
	return state == s.Live || state.IsZero() && (s.Live.IsZero() || state.IsNull())
}

// Unit returns the smallest difference between two marks that the Clock keeps, given its storage.
func (s *SoftDelete) Unit(clock value.Storage) time.Duration { return max(s.Tick, clock.Unit()) }

// When returns the time in a value of the Clock column.
func (s *SoftDelete) When(mark value.Value) time.Time {
	if mark.Kind() == value.Time {
		return mark.Time()
	}
	return time.Unix(0, mark.Int()*int64(s.Tick))
}
