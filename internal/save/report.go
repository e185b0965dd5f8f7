package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// writtenRow is a row whose entry in the report is filled in at the end, when its
// deferred keys are known.
type writtenRow struct {
	row     *row
	columns model.Columns
	change  int
}

func (p *Plan) noteWritten(r *row, columns model.Columns) {
	r.written = true
	if p.Reports() || p.needsWitnesses() {
		p.written = append(p.written, writtenRow{r, columns, len(p.Changes)})
	}
	if p.Reports() {
		p.Changes = append(p.Changes, call.Change{})
	}
}

func (p *Plan) completeReport() {
	for i := 0; p.Reports() && i < len(p.written); i++ {
		w := p.written[i]
		r := w.row
		op, before := call.Inserted, []value.Value(nil)
		if r.stored != nil {
			op, before = call.Updated, r.stored.Values
		}
		p.Changes[w.change] = p.Describe(op, r.node.Table, p.place(r), w.columns, before, p.valuesAfter(r))
		if r.root && p.assigning != nil {
			p.assigning.describe(&p.Changes[w.change])
		}
	}
}

// valuesAfter returns the row as it is stored once written.
func (p *Plan) valuesAfter(r *row) []value.Value {
	ctx := p.Context()
	if r.stored == nil {
		values := r.node.Values(ctx, r.value)
		for i, c := range r.node.Columns {
			if !inserts(r, c) && !r.node.Generated.Has(c) {
				values[i] = value.Value{}
			}
		}
		return values
	}
	if len(r.changed) == 0 && (len(r.places) == 0 || !r.places[0].edge.FollowsKey) {
		return r.stored.Values
	}
	values := slices.Clone(r.stored.Values)
	columns := r.changed
	if len(r.places) > 0 {
		columns = columns.With(r.places[0].edge.Parent.From...)
	}
	for _, c := range columns {
		values[c.Index] = c.Read(ctx, r.value)
	}
	return values
}
