package value_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gorm-cascade/cascade/internal/value"
)

func TestIndexTellsTuplesOfOneWidthApart(t *testing.T) {
	distinct := []value.Value{
		{}, value.OfBool(false), value.OfBool(true), value.OfUint(math.MaxUint64), value.OfFloat(0),
		value.OfInt(-1), value.OfInt(0), value.OfInt(1), value.OfInt(int64(value.Int)), value.OfInt(int64(value.String)),
		value.OfString(""), value.OfString("1"), value.OfString("\xff"),
		value.OfTime(time.Unix(1, 0)), value.OfTime(time.Unix(1, 1000)),
	}
	var ones, pairs, triples value.Index[struct{}]
	for _, a := range distinct {
		assert.True(t, ones.Add(a.Key(), struct{}{}), a)
		for _, b := range distinct {
			assert.True(t, pairs.Add(value.KeyOf([]value.Value{a, b}), struct{}{}), "%v, %v", a, b)
			for _, c := range distinct {
				assert.True(t, triples.Add(value.KeyOf([]value.Value{a, b, c}), struct{}{}), "%v, %v, %v", a, b, c)
			}
			assert.True(t, pairs.Has(value.KeyOf([]value.Value{a, b})))
		}
	}
}
