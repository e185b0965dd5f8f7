package change

import (
	"iter"
	"math"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Filter selects rows by their keys.
type Filter = model.Filter

// Rows is a set of rows of one table, mostly named by the keys of their parents, so that a
// large delete need not load them.
type Rows struct {
	Filter
	// Read holds some columns of every row, beginning with the Form's Key, or is nil.
	Read *Packed
	// Part, if set, selects rows of Read in place of the Filter.
	Part []int32
	// Count is how many rows the statement should affect, or 0 if that is not known.
	Count int
	// Locked says that the rows are known to be there.
	Locked bool
	// Unenforced says that no foreign key would object if the rows stayed.
	Unenforced bool
	// Siblings, if it has columns, finds the rows again should their own keys not.
	Siblings Filter
	// Component is that of the table, for a Delete.
	Component *Component
	// Hint is added to an error.
	Hint string

	// Each holds the rows one by one, where hooks or a report need them.
	Each []*Op
	// Shown lists structs that are to get what the operation sets.
	Shown []reflect.Value
	// Affected is how many rows the database counted.
	Affected int64
}

// Pin has the Filter name the rows that were read one by one, by their own key.
func (r *Rows) Pin(key model.Columns) {
	r.Filter = Filter{Columns: key}
	r.Read.AddKeys(&r.Filter, len(key[0].Table.Columns), nil)
}

// Component is one table, or several that refer to each other.
type Component struct {
	model.Component
	// Parents lists the foreign keys that hold children. The others are mere pointers.
	Parents []*model.Reference
	// ChecksKeysLast says that one statement may delete rows which refer to each other.
	ChecksKeysLast bool
}

// Packed is some columns of many rows. It takes a quarter of the room of tuples for as
// long as all values are integers or NULL, as most keys are. A delete may hold millions.
type Packed struct {
	Columns model.Columns
	ints    []int64
	others  value.Tuples // all rows, from the first other value on
}

const packedNull = math.MinInt64

// Len returns the number of rows.
func (p *Packed) Len() int { return len(p.ints)/len(p.Columns) + p.others.Len() }

// Add appends the columns of a full row of values.
func (p *Packed) Add(row []value.Value) {
	unpackable := func(c *model.Column) bool {
		v := row[c.Index]
		return !v.IsNull() && (v.Kind() != value.Int || v.Int() == packedNull)
	}
	if p.others.Len() > 0 || slices.ContainsFunc(p.Columns, unpackable) {
		if len(p.ints) > 0 {
			var unpacked value.Tuples
			for _, earlier := range p.All(len(row)) {
				unpacked.Add(p.Columns.Pick(nil, earlier)...)
			}
			p.ints, p.others = nil, unpacked
		}
		var buf [4]value.Value
		p.others.Add(p.Columns.Pick(buf[:0], row)...)
		return
	}
	for _, c := range p.Columns {
		n := row[c.Index].Int()
		if row[c.Index].IsNull() {
			n = packedNull
		}
		p.ints = append(p.ints, n)
	}
}

// Unpack puts the columns of row i into a full row of values, and returns that.
func (p *Packed) Unpack(i int, row []value.Value) []value.Value {
	for j, c := range p.Columns {
		if len(p.ints) == 0 {
			row[c.Index] = p.others.At(i)[j]
		} else if n := p.ints[i*len(p.Columns)+j]; n != packedNull {
			row[c.Index] = value.OfInt(n)
		} else {
			row[c.Index] = value.Value{}
		}
	}
	return row
}

// AddKeys adds some columns of the rows at the positions in part, or else of all, to a Filter.
func (p *Packed) AddKeys(f *Filter, width int, part []int32) {
	n := len(part)
	if part == nil {
		n = p.Len()
	}
	f.Keys.Grow(n, len(f.Columns))
	row, buf := make([]value.Value, width), make([]value.Value, 0, len(f.Columns))
	for i := range n {
		if part != nil {
			i = int(part[i])
		}
		f.Keys.Add(f.Columns.Pick(buf, p.Unpack(i, row))...)
	}
}

// All yields each row as a full row of that many values, in a buffer that it reuses.
func (p *Packed) All(width int) iter.Seq2[int, []value.Value] {
	return func(yield func(int, []value.Value) bool) {
		row := make([]value.Value, width)
		for i := range p.Len() {
			if !yield(i, p.Unpack(i, row)) {
				return
			}
		}
	}
}
