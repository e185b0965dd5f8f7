package value

import "slices"

// Index maps keys to T. The zero Index is empty and ready to use.
type Index[T any] struct {
	// run holds the integer keys that were each the largest so far. Most come in that order,
	// and a slice takes them in a fraction of the time and room of a map.
	run    []entry[T]
	ints   map[int64]T
	others map[Key]T
	hint   int
}

type entry[T any] struct {
	item T
	n    int64
}

// Expect sizes an Index that is still empty for n keys.
func (x *Index[T]) Expect(n int) { x.hint = n }

// extends reports whether n is larger than all integer keys.
func (x *Index[T]) extends(n int64) bool { return len(x.run) == 0 || n > x.run[len(x.run)-1].n }

// inRun returns the item of a key that does not extend the run, or nil if it is not there.
func (x *Index[T]) inRun(n int64) *T {
	low, high := 0, len(x.run)-1
	// It lies no further from either end than its distance from the key there.
	if fromFirst := uint64(n - x.run[0].n); fromFirst < uint64(high) {
		high = int(fromFirst)
	}
	if toLast := uint64(x.run[high].n - n); toLast < uint64(high) {
		low = high - int(toLast)
	}
	for low < high {
		if middle := (low + high) / 2; x.run[middle].n < n {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if x.run[low].n != n {
		return nil
	}
	return &x.run[low].item
}

// Get returns what is stored under key.
func (x *Index[T]) Get(key Key) (item T, ok bool) {
	if !key.isInt() {
		item, ok = x.others[key]
	} else if !x.extends(key.n) {
		if found := x.inRun(key.n); found != nil {
			return *found, true
		}
		item, ok = x.ints[key.n]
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
	switch {
	case !key.isInt():
		if x.others == nil {
			x.others = make(map[Key]T, x.hint)
		}
		x.others[key] = item
	case x.extends(key.n):
		if len(x.run) == cap(x.run) {
			x.run = slices.Grow(x.run, max(x.hint-len(x.run), len(x.run)))
		}
		x.run = append(x.run, entry[T]{item, key.n})
	case x.inRun(key.n) != nil:
		*x.inRun(key.n) = item
	default:
		if x.ints == nil {
			x.ints = make(map[int64]T, max(0, x.hint-len(x.run)))
		}
		x.ints[key.n] = item
	}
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
	x.run = x.run[:0]
	clear(x.ints)
	clear(x.others)
}

// Indexes is an Index for each of several spaces of keys, such as tables. The zero Indexes is
// empty and ready to use.
type Indexes[Space comparable, T any] map[Space]*Index[T]

// Of returns the Index of a space, which it makes if there is none.
func (x *Indexes[Space, T]) Of(space Space) *Index[T] {
	index := (*x)[space]
	if index == nil {
		if *x == nil {
			*x = Indexes[Space, T]{}
		}
		index = &Index[T]{}
		(*x)[space] = index
	}
	return index
}

// Get returns what is stored under a key of a space.
func (x Indexes[Space, T]) Get(space Space, key Key) (item T, ok bool) {
	if index := x[space]; index != nil {
		return index.Get(key)
	}
	return item, false
}

// Has reports whether a space has the key.
func (x Indexes[Space, T]) Has(space Space, key Key) bool {
	_, ok := x.Get(space, key)
	return ok
}
