package value

import "time"

// Surplus is what becomes of the digits of a time that its column does not keep.
type Surplus uint8

// The ways.
const (
	CutOrRounded Surplus = iota
	Cut
	Rounded
	// RoundedMicros is PostgreSQL's: the driver cuts a time to microseconds, and the
	// server rounds those, halves away from the year 2000.
	RoundedMicros
)

func (s Storage) sameTime(stored, next Value) bool {
	a, b := stored.Time(), next.Time()
	if s.Doubt == InDetail {
		if s.Surplus == RoundedMicros {
			a, b = a.Truncate(time.Microsecond), b.Truncate(time.Microsecond)
		}
		return a.Equal(b) && (s.Class == Instant || stored.offset() == next.offset())
	}
	switch s.Class {
	case Instant:
		return s.sameDigits(a, b)
	case WallClock:
		return s.sameDigits(wallClock(a), wallClock(b))
	case WallDate:
		return sameDay(a, b)
	case LocalDate:
		if s.Zone != nil {
			a = a.In(s.Zone)
		}
		return sameDay(a, b.In(a.Location()))
	default:
		return s.Class == Parsed && a.Equal(b)
	}
}

func (s Storage) sameDigits(stored, next time.Time) bool {
	return s.kept(stored).Equal(s.kept(next)) || s.Surplus == CutOrRounded && stored.Equal(next.Round(s.Unit()))
}

// kept returns a time with the digits that the column keeps, cut unless it is known to round.
func (s Storage) kept(t time.Time) time.Time {
	switch s.Surplus {
	case Rounded:
		return t.Round(s.Unit())
	case RoundedMicros:
		return roundMicros(t, s.Unit())
	default:
		return t.Truncate(s.Unit())
	}
}

func roundMicros(t time.Time, unit time.Duration) time.Time {
	const epoch = 2000
	if t = t.Truncate(time.Microsecond); t.UTC().Year() < epoch {
		t = t.Add(-time.Nanosecond)
	}
	return t.Round(unit)
}

// nearTime reports whether some precision, and some way to treat zones, makes stored of next.
func (s Storage) nearTime(stored, next time.Time) bool {
	if s.Class == WallDate || s.Class == LocalDate {
		return sameDay(stored, next) || next.Sub(stored).Abs() < 25*time.Hour
	}
	// The column keeps at least the digits that the stored time has.
	unit := time.Second
	for stored.Nanosecond()%int(unit) != 0 {
		unit /= 10
	}
	return next.Sub(stored).Abs() < unit || s.Class == WallClock && wallClock(next).Sub(wallClock(stored)).Abs() < unit
}

func sameDay(a, b time.Time) bool { return a.Year() == b.Year() && a.YearDay() == b.YearDay() }

func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.Add(time.Duration(offset) * time.Second)
}

// Fit returns what the column keeps of a time.
func (s Storage) Fit(t time.Time) time.Time {
	switch s.Class {
	case Instant, WallClock:
		return t.Truncate(s.Unit())
	case WallDate:
		return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
	case LocalDate:
		if s.Zone != nil {
			t = t.In(s.Zone)
		}
		return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
	default:
		return t
	}
}
