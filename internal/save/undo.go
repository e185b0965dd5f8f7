package save

import (
	"github.com/gorm-cascade/cascade/internal/model"
)

// keep has the row's struct put back if the call fails.
func (p *Plan) keep(r *row) {
	if !r.kept {
		r.kept = true
		p.Keep(r.node.Table, r.value)
	}
}

// keepColumn is keep for one column. Most were zero, such as the keys of a new row, and
// for those a bit does instead of a copy of the struct.
func (p *Plan) keepColumn(r *row, c *model.Column) {
	const bits = 32
	switch {
	case r.kept || c.Index < bits && r.filled&(1<<c.Index) != 0:
	case c.Index >= bits || c.Together != nil || !c.IsZero(r.value):
		p.keep(r)
	default:
		if r.filled == 0 {
			r.nextFilled, p.filled.first = p.filled.first, r
		}
		r.filled |= 1 << c.Index
	}
}

// filledColumns returns the columns that keepColumn knows to have been zero.
func (r *row) filledColumns() model.Columns {
	return r.node.Columns.Where(func(c *model.Column) bool { return r.filled>>c.Index&1 != 0 })
}

// filledRows lists the rows that have filled columns. It is apart from the Plan because
// an undo may outlive its call, and must not keep that alive.
type filledRows struct{ first *row }

func (f *filledRows) unfill() {
	for r := f.first; r != nil; r = r.nextFilled {
		for _, c := range r.filledColumns() {
			c.In(r.value).SetZero()
		}
	}
}
