package value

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
