// Package value holds column values in the form a database driver sees them.
// They are immutable and unboxed, which makes them cheap to keep in a snapshot,
// to compare and to use as map keys.
package value

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Kind is the type of a Value.
type Kind uint8

// The kinds follow [database/sql/driver.Value].
const (
	Null Kind = iota
	Bool
	Int
	Uint // only above math.MaxInt64, so that equal numbers have equal kinds
	Float
	String
	Bytes
	Time
	Opaque // no driver form: a fingerprint that can be compared but not bound
	Broken // its Valuer failed: equal to nothing, so the write reports the cause
)

// Value is one column of one row. The zero Value is NULL.
type Value struct {
	head
	n int64
	s string
}

// head is apart because the compiler keeps a struct in registers only if it has at most four
// fields and four words. Values are passed around for every cell.
type head struct {
	kind Kind
	// The offset east of UTC is split so that it fits beside the kind.
	zoneSeconds int8
	zoneMinutes int16
	nanos       int32
}

// OfBool returns the Value of b.
func OfBool(b bool) Value {
	if b {
		return Value{head: head{kind: Bool}, n: 1}
	}
	return Value{head: head{kind: Bool}}
}

// OfInt returns the Value of n.
func OfInt(n int64) Value { return Value{head: head{kind: Int}, n: n} }

// OfUint returns the Value of n.
func OfUint(n uint64) Value {
	if n > math.MaxInt64 {
		return Value{head: head{kind: Uint}, n: int64(n)}
	}
	return OfInt(int64(n))
}

// OfFloat returns the Value of f.
func OfFloat(f float64) Value { return Value{head: head{kind: Float}, n: int64(math.Float64bits(f))} }

// OfString returns the Value of s.
func OfString(s string) Value { return Value{head: head{kind: String}, s: s} }

// OfBytes returns the Value of a copy of b. A nil slice is NULL.
func OfBytes(b []byte) Value {
	if b == nil {
		return Value{}
	}
	return Value{head: head{kind: Bytes}, s: string(b)}
}

// OfTime returns the Value of t.
func OfTime(t time.Time) Value {
	_, offset := t.Zone()
	return Value{head: head{kind: Time, zoneMinutes: int16(offset / 60), zoneSeconds: int8(offset % 60), nanos: int32(t.Nanosecond())}, n: t.Unix()}
}

// Kind returns the type of v.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is NULL.
func (v Value) IsNull() bool { return v.kind == Null }

// IsText reports whether v is a String or Bytes.
func (v Value) IsText() bool { return v.kind == String || v.kind == Bytes }

// IsZero reports whether v is NULL or the zero of its kind.
func (v Value) IsZero() bool {
	if v.kind == Time {
		return v.Time().IsZero()
	}
	return v.n == 0 && v.s == ""
}

// Int returns the number in a Bool, Int or Uint.
func (v Value) Int() int64 { return v.n }

// Float returns the number in a Float.
func (v Value) Float() float64 { return math.Float64frombits(uint64(v.n)) }

// Time returns the instant in a Time, at the offset it was given with.
func (v Value) Time() time.Time {
	t, offset := time.Unix(v.n, int64(v.nanos)), v.offset()
	if offset == 0 {
		return t.UTC()
	}
	if _, local := t.Zone(); local == offset {
		return t
	}
	return t.In(time.FixedZone("", offset))
}

func (v Value) offset() int { return int(v.zoneMinutes)*60 + int(v.zoneSeconds) }

// IsUTC reports whether v is a Time whose wall clock is that of UTC.
func (v Value) IsUTC() bool { return v.kind == Time && v.offset() == 0 }

// Driver returns v as a query argument.
func (v Value) Driver() any {
	switch v.kind {
	case Bool:
		return v.n != 0
	case Int:
		return v.n
	case Uint:
		return uint64(v.n)
	case Float:
		return v.Float()
	case String, Opaque:
		return v.s
	case Bytes:
		return []byte(v.s)
	case Time:
		return v.Time()
	default:
		return nil
	}
}

// String returns the text of v, unquoted.
func (v Value) String() string {
	switch v.kind {
	case Null:
		return "NULL"
	case Int:
		return strconv.FormatInt(v.n, 10)
	case String, Bytes, Opaque, Broken:
		return v.s
	default:
		return fmt.Sprint(v.Driver())
	}
}

// As converts between the kinds that the two ends of a foreign key may have,
// such as an integer id and the string column of a polymorphic owner.
func (v Value) As(kind Kind) Value {
	switch {
	case kind == String && (v.kind == Int || v.kind == Uint):
		return OfString(v.String())
	case kind == Int && v.kind == String:
		if n, err := strconv.ParseInt(v.s, 10, 64); err == nil {
			return OfInt(n)
		}
	}
	return v
}

// Compare gives values a stable order, in which rows are locked and inserted.
func Compare(a, b Value) int {
	if a.kind == Float && b.kind == Float {
		return cmp.Compare(a.Float(), b.Float())
	}
	return cmp.Or(cmp.Compare(a.n, b.n), cmp.Compare(a.nanos, b.nanos), strings.Compare(a.s, b.s))
}
