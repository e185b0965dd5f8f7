// Package group holds the few slice functions that the stages share and the standard
// library lacks.
package group

// By splits items by key, and keeps their order. Those of a key mostly lie together, and are
// then not copied.
func By[T any, K comparable](items []T, keyOf func(T) K) (groups [][]T) {
	positions := map[K]int{}
	for len(items) > 0 {
		key, n := keyOf(items[0]), 1
		for n < len(items) && keyOf(items[n]) == key {
			n++
		}
		if at, ok := positions[key]; ok {
			groups[at] = append(groups[at], items[:n]...)
		} else {
			positions[key], groups = len(groups), append(groups, items[:n:n])
		}
		items = items[n:]
	}
	return groups
}

// Where returns a new slice of the items that pass the test, or nil.
func Where[T any](items []T, test func(T) bool) (passed []T) {
	for i, item := range items {
		if test(item) {
			if passed == nil {
				passed = make([]T, 0, len(items)-i)
			}
			passed = append(passed, item)
		}
	}
	return passed
}

// Split returns the items that pass the test and those that do not, in their order. If one of
// the two is empty, the other is items itself.
func Split[T any](items []T, test func(T) bool) (passed, failed []T) {
	for _, same := range By(items, test) {
		if test(same[0]) {
			passed = same
		} else {
			failed = same
		}
	}
	return passed, failed
}

// Map returns f of each item.
func Map[T, U any](items []T, f func(T) U) []U {
	mapped := make([]U, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return mapped
}

// Distinct keeps the first of equal items, in place.
func Distinct[T comparable](items []T) []T {
	seen := make(map[T]bool, len(items))
	kept := items[:0]
	for _, item := range items {
		if !seen[item] {
			seen[item] = true
			kept = append(kept, item)
		}
	}
	return kept
}
