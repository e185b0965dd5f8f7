package save

import (
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// markTouched notes the changes for the roots' versions, and reports whether
// there are any.
func (p *Plan) markTouched() (found bool) {
	for _, r := range p.updates {
		if len(r.changed) > 0 {
			r.touch()
			found = true
		}
	}
	for _, b := range p.batches {
		for _, r := range b.rows {
			r.touch()
			found = true
		}
	}
	return found
}

func (p *Plan) raiseVersions() {
	version := p.Node.Version
	for _, r := range p.roots {
		if version != nil && r.touched && r.stored != nil && !r.dropped {
			r.edit().raised = true
			p.compare(r)
		}
	}
}

// checkVersion compares the version in the struct with that of the stored row. A
// zero version is not checked if it is optional.
func (p *Plan) checkVersion(r *row, current []value.Value, optional bool) error {
	c := r.node.Version
	if c == nil {
		return nil
	}
	has, is := c.Read(p.Context(), r.value), current[c.Index]
	if has.Int() != is.Int() && (!optional || !has.IsZero()) {
		return fault.Stale(p.place(r), has, is)
	}
	r.edit().version = is
	return nil
}

// raiseRobbed raises the version of the aggregates that adopted rows have left.
func (p *Plan) raiseRobbed() error {
	if len(p.robbed) == 0 {
		return nil
	}
	t := p.Node.Table
	raise := store.Assignment{Table: t, Filter: store.Filter{Columns: t.Key}, Set: map[string]any{t.Version.DBName: store.Increment(t.Version)}, Unscoped: true}
	for _, root := range p.robbed {
		raise.Keys.Add(t.Key.Pick(nil, root.values)...)
		after := append([]value.Value(nil), root.values...)
		after[t.Version.Index] = value.OfInt(after[t.Version.Index].Int() + 1)
		p.Record(call.Updated, t, t.Name, model.Columns{t.Version}, root.values, after)
	}
	if p.Preview {
		return nil
	}
	_, err := p.Assign(raise)
	return fault.During("raising the version of the former", t.Name, err)
}
