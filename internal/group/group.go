// Package group holds the few slice functions that the stages share and the standard
// library lacks.
package group

// By splits items by key, and keeps their order.
func By[T any, K comparable](items []T, keyOf func(T) K) (groups [][]T) {
	if len(items) == 0 {
		return nil
	}
	// Mostly all have one key, and then nothing is copied.
	uniform := 1
	for first := keyOf(items[0]); uniform < len(items) && keyOf(items[uniform]) == first; {
		uniform++
	}
	groups = append(groups, items[:uniform:uniform])
	if uniform == len(items) {
		return groups
	}
	positions := map[K]int{keyOf(items[0]): 0}
	for _, item := range items[uniform:] {
		key := keyOf(item)
		at, ok := positions[key]
		if !ok {
			at, groups = len(groups), append(groups, nil)
			positions[key] = at
		}
		groups[at] = append(groups[at], item)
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
