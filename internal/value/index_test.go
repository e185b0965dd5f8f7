package value_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade/internal/value"
)

func TestIndexIsAMapWhateverTheOrderOfItsKeys(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var index value.Index[int]
		index.Expect(rapid.IntRange(0, 20).Draw(t, "hint"))
		want, last := map[int64]int{}, int64(0)
		for item := range rapid.IntRange(1, 60).Draw(t, "keys") {
			last = rapid.OneOf(
				rapid.Just(last+1), rapid.Int64Range(-20, 80), rapid.SampledFrom([]int64{math.MinInt64, math.MaxInt64}),
			).Draw(t, "key")
			index.Put(value.OfInt(last).Key(), item)
			want[last] = item
		}
		for n := range want {
			for _, near := range []int64{n - 1, n, n + 1} {
				item, found := index.Get(value.OfInt(near).Key())
				wanted, present := want[near]
				require.Equal(t, present, found, near)
				require.Equal(t, wanted, item, near)
			}
		}
		index.Clear()
		require.False(t, index.Has(value.OfInt(last).Key()))
	})
}
