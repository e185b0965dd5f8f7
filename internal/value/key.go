package value

import (
	"encoding/binary"
	"strings"
)

// Key is a comparable stand-in for a tuple of values. Distinct tuples of one
// width never share a Key.
type Key struct {
	n int64
	// m is the second of two integers, or else the kind, beneath a time's microseconds. A field
	// for the kind would make the struct too large for registers.
	m int64
	s string
}

const (
	intPair = "\xff"     // the s of two integers
	encoded = Broken + 1 // the kind of any other tuple
)

func (k Key) isInt() bool { return k.m == int64(Int) && k.s == "" }

// Key returns the Key of the tuple that holds only v. Times count to the
// microsecond, the finest that a server keeps.
func (v Value) Key() Key {
	if v.kind == Bytes {
		v.kind = String
	}
	return Key{n: v.n, m: int64(v.nanos/1000)<<8 | int64(v.kind), s: v.s}
}

// KeyOf returns the Key of a tuple.
func KeyOf(tuple []Value) Key {
	switch {
	case len(tuple) == 1:
		return tuple[0].Key()
	case len(tuple) == 2 && tuple[0].kind == Int && tuple[1].kind == Int:
		return Key{n: tuple[0].n, m: tuple[1].n, s: intPair}
	}
	buf := make([]byte, 0, 128)
	for _, v := range tuple {
		part := v.Key()
		buf = binary.AppendVarint(buf, part.n)
		buf = binary.AppendVarint(buf, part.m)
		buf = binary.AppendUvarint(buf, uint64(len(part.s)))
		buf = append(buf, part.s...)
	}
	return Key{m: int64(encoded), s: string(buf)}
}

// FoldedKeyOf is KeyOf without case and trailing spaces. Tuples that share a
// folded key may be one key to the database, depending on the collation.
func FoldedKeyOf(tuple []Value) Key {
	folded := make([]Value, 0, 4)
	for _, v := range tuple {
		v.s = strings.ToLower(strings.TrimRight(v.s, " "))
		folded = append(folded, v)
	}
	return KeyOf(folded)
}
