package remove

import (
	"math"
	"slices"

	"github.com/gorm-cascade/cascade/internal/value"
)

// packed is a list of tuples that takes a quarter of the room for as long as all
// values are integers or NULL, as most keys are. A removal may hold millions.
type packed struct {
	width  int
	ints   []int64
	others value.Tuples // all tuples, from the first other value on
}

const packedNull = math.MinInt64

func (p *packed) len() int {
	if len(p.ints) == 0 {
		return p.others.Len()
	}
	return len(p.ints) / p.width
}

func (p *packed) add(tuple []value.Value) {
	p.width = len(tuple)
	unpackable := func(v value.Value) bool { return !v.IsNull() && (v.Kind() != value.Int || v.Int() == packedNull) }
	if p.others.Len() > 0 || slices.ContainsFunc(tuple, unpackable) {
		for row := range len(p.ints) / p.width {
			earlier := make([]value.Value, p.width)
			for i := range earlier {
				earlier[i] = p.at(row, i)
			}
			p.others.Add(earlier...)
		}
		p.ints = nil
		p.others.Add(tuple...)
		return
	}
	for _, v := range tuple {
		n := v.Int()
		if v.IsNull() {
			n = packedNull
		}
		p.ints = append(p.ints, n)
	}
}

func (p *packed) at(row, column int) value.Value {
	if len(p.ints) == 0 {
		return p.others.At(row)[column]
	}
	if n := p.ints[row*p.width+column]; n != packedNull {
		return value.OfInt(n)
	}
	return value.Value{}
}
