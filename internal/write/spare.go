package write

import (
	"math"
	"strings"
	"time"

	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/predicate"
	"github.com/gorm-cascade/cascade/internal/value"
)

// bounds is the least and the greatest of the values that are in use. If they are integers, all
// lie a multiple of step apart.
type bounds struct {
	least, greatest value.Value
	step            int64
}

func (b *bounds) include(v value.Value) {
	if b.least.IsNull() {
		b.least, b.greatest = v, v
	}
	for distance := v.Int() - b.least.Int(); distance != 0; {
		b.step, distance = distance, b.step%distance
	}
	b.step = max(b.step, -b.step)
	if value.Compare(v, b.least) < 0 {
		b.least = v
	}
	if value.Compare(v, b.greatest) > 0 {
		b.greatest = v
	}
}

// family returns the n-th temporary value for a row that holds one, until there are no more.
type family func(used bounds, held value.Value, n int64) (v value.Value, exists bool)

// familiesFor returns the families for a column, those first that checks are likeliest to accept.
func familiesFor(c *model.Column, storage value.Storage, held value.Value) (families []family) {
	switch held.Kind() {
	case value.Int, value.Uint:
		return integers(c, storage)
	case value.Float:
		const steps = 1021 // a prime, so that few fall on a value in use
		return []family{
			func(used bounds, _ value.Value, n int64) (value.Value, bool) {
				return value.OfFloat(math.Floor(used.greatest.Float()) + float64(n+1)), true
			},
			func(used bounds, _ value.Value, n int64) (value.Value, bool) {
				return value.OfFloat(used.least.Float() + (used.greatest.Float()-used.least.Float())*float64((n+1)*(steps/3)%steps)/steps), n < steps-1
			},
			func(used bounds, _ value.Value, n int64) (value.Value, bool) {
				return value.OfFloat(math.Ceil(used.least.Float()) - float64(n+1)), true
			},
		}
	case value.Time:
		return []family{daysAfter, func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfTime(used.least.Time().AddDate(0, 0, -int(n+1))), n < maxDays
		}}
	default:
		// Each costs a savepoint, so those that surely have no values are left out.
		if texts := named(c); len(texts) > 0 {
			families = append(families, listed(texts))
		}
		if _, isDate := daysAfter(bounds{greatest: held}, held, 0); isDate {
			families = append(families, daysAfter)
		}
		return append(families, overlay(c, "0123456789"), overlay(c, "abcdefghijklmnopqrstuvwxyz"), overlay(c, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))
	}
}

const maxDays = 36500

// daysAfter gives the days after the last in use, which is a time, or a text that begins with a date.
func daysAfter(used bounds, _ value.Value, n int64) (value.Value, bool) {
	if used.greatest.Kind() == value.Time {
		return value.OfTime(used.greatest.Time().AddDate(0, 0, int(n+1))), n < maxDays
	}
	text := used.greatest.String()
	last, err := time.Parse(time.DateOnly, text[:min(len(text), len(time.DateOnly))])
	return value.OfString(last.AddDate(0, 0, int(n+1)).Format(time.DateOnly)), err == nil && n < maxDays
}

// integers gives the numbers above those in use, then those between, then those below, and then
// those above and below at the same distances, as a check on a remainder asks.
func integers(c *model.Column, storage value.Storage) []family {
	bits := 64
	for name, width := range map[string]int{"tinyint": 8, "smallint": 16, "int2": 16, "mediumint": 24, "int4": 32, "integer": 32} {
		// SQLite, whose integer has 64 bits, is the one database that gives that name.
		if strings.HasPrefix(strings.ToLower(string(c.DataType)), name) || storage.Type == name && name != "integer" {
			bits = min(bits, width)
		}
	}
	if c.Size > 0 {
		bits = min(bits, c.Size)
	}
	highest := int64(math.MaxInt64) >> (64 - bits)
	lowest := -highest - 1
	if c.Plain == value.Uint {
		highest, lowest = highest|highest<<1&math.MaxInt64, 0
	}
	return []family{
		func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfInt(used.greatest.Int() + n + 1), used.greatest.Int() < highest-n
		},
		func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfInt(used.least.Int() + n), used.least.Int()+n < used.greatest.Int()
		},
		func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfInt(used.least.Int() - n - 1), used.least.Int() > lowest+n
		},
		func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfInt(used.greatest.Int() + (n+1)*used.step), used.step > 1 && n < (highest-max(used.greatest.Int(), 0))/used.step
		},
		func(used bounds, _ value.Value, n int64) (value.Value, bool) {
			return value.OfInt(used.least.Int() - (n+1)*used.step), used.step > 1 && n < used.least.Int()/used.step
		},
	}
}

// named returns the texts that the column's checks, or its enum type, spell out.
func named(c *model.Column) []value.Value {
	texts := predicate.Parse(string(c.DataType), nil).Texts
	for _, check := range c.Table.Checks {
		if check.Mentions(c.Index) {
			texts = append(texts, check.Texts...)
		}
	}
	return group.Map(texts, value.OfString)
}

func listed(values []value.Value) family {
	return func(_ bounds, _ value.Value, n int64) (value.Value, bool) {
		if n >= int64(len(values)) {
			return value.Value{}, false
		}
		return values[n], true
	}
}

// overlay writes a counter over the start of a text. Its length and the rest stay, and with them
// whatever form a type or a check asks for.
func overlay(c *model.Column, digits string) family {
	return func(_ bounds, held value.Value, n int64) (value.Value, bool) {
		var counter []rune
		for base := int64(len(digits)); n > 0 || counter == nil; n /= base {
			counter = append(counter, rune(digits[n%base]))
		}
		if held.Kind() == value.Bytes {
			rest := held.String()
			return value.OfBytes([]byte(string(counter) + rest[min(len(counter), len(rest)):])), len(counter) <= max(len(rest), c.Size, 1)
		}
		text := []rune(held.String())
		return value.OfString(string(counter) + string(text[min(len(counter), len(text)):])), c.Size <= 0 || len(counter) <= max(len(text), c.Size)
	}
}
