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

// Index maps keys to T. Integer keys, the usual kind, get a smaller and faster
// map of their own. The zero Index is empty and ready to use.
type Index[T any] struct {
	ints   map[int64]T
	others map[Key]T
	hint   int
}

// Expect sizes an Index that is still empty for n keys.
func (x *Index[T]) Expect(n int) { x.hint = n }

// Get returns what is stored under key.
func (x *Index[T]) Get(key Key) (item T, ok bool) {
	if key.isInt() {
		item, ok = x.ints[key.n]
	} else {
		item, ok = x.others[key]
	}
	return item, ok
}

// Has reports whether key is present.
func (x *Index[T]) Has(key Key) bool {
	_, ok := x.Get(key)
	return ok
}

// Put stores item under key.
func (x *Index[T]) Put(key Key, item T) {
	if key.isInt() {
		if x.ints == nil {
			x.ints = make(map[int64]T, x.hint)
		}
		x.ints[key.n] = item
		return
	}
	if x.others == nil {
		x.others = make(map[Key]T, x.hint)
	}
	x.others[key] = item
}

// Add stores item unless key is present, and reports whether it did.
func (x *Index[T]) Add(key Key, item T) bool {
	if x.Has(key) {
		return false
	}
	x.Put(key, item)
	return true
}

// Clear empties the Index and keeps its memory.
func (x *Index[T]) Clear() {
	clear(x.ints)
	clear(x.others)
}
