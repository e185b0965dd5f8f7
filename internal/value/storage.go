package value

import (
	"encoding/json"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Class is a family of column types that do not keep a value as it was given.
type Class uint8

// The classes. A column of any other type is Exact.
const (
	Exact     Class = iota
	Instant         // a time, kept to Digits fractional digits
	WallClock       // the same, but the zone is dropped rather than converted
	WallDate        // the calendar day in the value's own zone
	LocalDate       // the calendar day in the connection's zone
	Decimal         // rounded to Digits places, or not at all when Digits < 0
	Single          // a 32-bit float
	JSON            // spacing and key order are not kept
	UUID            // case is not kept
	Padded          // trailing spaces are not kept
	Parsed          // kept, but the driver reads the text back as a time
)

// Doubt says how much of a Storage is a guess.
type Doubt uint8

// The degrees of doubt.
const (
	NoDoubt  Doubt = iota
	InDetail       // the Class is right, but not all that happens to a time is known
	InKind         // only the model's tags say so
)

// Storage describes what a column does to the values written to it. The zero
// Storage takes only identical values for the same.
type Storage struct {
	// Type is the database's name for the column's type, without its modifiers. It is
	// empty unless the column has been seen to have a type that the dialect knows.
	Type   string
	Class  Class
	Digits int
	// Surplus is what becomes of a time's digits beyond Digits.
	Surplus Surplus
	// Zone is the connection's, for a LocalDate. If nil, the stored value's is taken.
	Zone  *time.Location
	Doubt Doubt

	// Equatable says that the column has been seen to have a type with an exact SQL
	// equality, so that a value read from it finds its row again.
	Equatable bool
	// Verbatim says that the driver has been seen to pass values on as they are stored.
	Verbatim bool
}

// Unit returns the smallest difference in time that the column keeps.
func (s Storage) Unit() time.Duration {
	switch s.Class {
	case Instant, WallClock:
		unit := time.Second
		for range min(s.Digits, 9) {
			unit /= 10
		}
		return unit
	case WallDate, LocalDate:
		return 24 * time.Hour
	default:
		return time.Nanosecond
	}
}

// Rounds reports whether the column may store less of a value than it is given.
func (s Storage) Rounds() bool {
	return s.Class != Exact && s.Class != UUID && s.Class != Padded && s.Class != Parsed
}

// Same reports whether writing next over stored is sure to leave the column as it is.
func (s Storage) Same(stored, next Value) bool {
	switch {
	case stored.kind == Broken || next.kind == Broken:
		return false
	case stored == next:
		return true
	case stored.kind == Null || next.kind == Null:
		return false
	case stored.IsText() && next.IsText() && stored.s == next.s:
		return true
	case s.Doubt == InKind:
		return false
	case stored.kind == Time && next.kind == Time:
		return s.sameTime(stored, next)
	}
	switch s.Class {
	case Decimal:
		return sameNumber(stored.String(), next.String(), s.Digits)
	case Single:
		return stored.kind == Float && next.kind == Float && float32(stored.Float()) == float32(next.Float())
	case JSON:
		a, okA := decodeJSON(stored.String())
		b, okB := decodeJSON(next.String())
		return okA && okB && sameJSON(a, b)
	case WallDate, LocalDate, Parsed:
		// A string field gets a day back as the midnight that begins it.
		return stored.kind == String && next.kind == String && strings.HasPrefix(stored.s, next.s+"T00:00:00")
	case UUID:
		return stored.kind == String && next.kind == String && strings.EqualFold(stored.s, next.s)
	case Padded:
		return stored.kind == String && next.kind == String && strings.TrimRight(stored.s, " ") == strings.TrimRight(next.s, " ")
	default:
		return false
	}
}

// MayBeSame reports whether Same could turn out true once the doubt is removed.
func (s Storage) MayBeSame(stored, next Value) bool {
	if s.Doubt == InDetail && stored.kind == Time && next.kind == Time {
		return s.nearTime(stored.Time(), next.Time())
	}
	s.Doubt = NoDoubt
	return s.Same(stored, next)
}

func sameNumber(a, b string, digits int) bool {
	x, okX := parseNumber(a)
	y, okY := parseNumber(b)
	if !okX || !okY {
		return false
	}
	return x.Cmp(y) == 0 || digits >= 0 && x.FloatString(digits) == y.FloatString(digits)
}

// parseNumber refuses notations that only Go knows, and huge exponents, which would
// take a long time to expand.
func parseNumber(text string) (*big.Rat, bool) {
	const maxExponent = 400
	if strings.Trim(text, "0123456789+-.eE") != "" {
		return nil, false
	}
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		if exponent, err := strconv.Atoi(text[at+1:]); err != nil || exponent > maxExponent || exponent < -maxExponent {
			return nil, false
		}
	}
	return new(big.Rat).SetString(text)
}

func decodeJSON(text string) (document any, ok bool) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	ok = json.Valid([]byte(text)) && decoder.Decode(&document) == nil
	return document, ok
}

func sameJSON(a, b any) bool {
	switch x := a.(type) {
	case map[string]any:
		y, ok := b.(map[string]any)
		return ok && maps.EqualFunc(x, y, sameJSON)
	case []any:
		y, ok := b.([]any)
		return ok && slices.EqualFunc(x, y, sameJSON)
	case json.Number:
		y, ok := b.(json.Number)
		return ok && (x == y || sameNumber(string(x), string(y), -1))
	default:
		return a == b
	}
}
