package save

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// set stores values in the row's struct, where they differ.
func (p *Plan) set(r *row, columns model.Columns, values ...value.Value) error {
	ctx := p.Context()
	for i, c := range columns {
		has := c.Read(ctx, r.value)
		if has == values[i] || values[i].IsNull() && c.IsZero(r.value) {
			continue
		}
		p.keepColumn(r, c)
		if err := c.Write(ctx, r.value, values[i]); err != nil {
			return fault.At(fault.ErrInvalidModel, p.place(r)+"."+c.Name, "%w; give it the type of the column that it refers to", err)
		}
	}
	return nil
}

// outside wraps a struct that the call fills in but does not write.
func outside(node *model.Node, v reflect.Value) *row { return &row{node: node, value: v, root: true} }

func (p *Plan) setOne(r *row, c *model.Column, v value.Value) error {
	return p.set(r, model.Columns{c}, v)
}

// clear zeroes columns in the row's struct.
func (p *Plan) clear(r *row, columns model.Columns) {
	for _, c := range columns {
		if !c.IsZero(r.value) {
			p.keep(r)
			c.In(r.value).SetZero()
		}
	}
}

// keyFor returns the foreign key that points at r through ref, as r will be stored.
func (p *Plan) keyFor(ref *model.Reference, r *row) []value.Value {
	return p.putKeyFor(make([]value.Value, len(ref.To)), ref, r)
}

func (p *Plan) putKeyFor(key []value.Value, ref *model.Reference, r *row) []value.Value {
	for i, c := range ref.To {
		if r.stored == nil || r.changed.Has(c) {
			key[i] = c.Read(p.Context(), r.value)
		} else {
			key[i] = r.stored.Values[c.Index]
		}
	}
	return ref.From.Convert(key)
}

// point fills the foreign key of a member of c.
func (p *Plan) point(r *row, c *collection) error {
	parent := &c.edge.Parent
	for _, fixed := range parent.Fixed {
		if err := p.setOne(r, fixed.Column, fixed.Value); err != nil {
			return err
		}
	}
	return p.set(r, parent.From, c.key...)
}

// namesNoRow reports whether a foreign key cannot refer to anything.
func namesNoRow(key []value.Value) bool { return value.AnyNull(key) || value.AllZero(key) }

// fillKeys sets the foreign keys that point at rows which this call has inserted.
func (p *Plan) fillKeys(r *row) error {
	for _, c := range r.places {
		if c.owner.stored != nil || !c.owner.written {
			continue
		}
		if !c.keyFinal {
			if c.key, c.keyFinal = p.putKeyFor(c.key, &c.edge.Parent, c.owner), true; namesNoRow(c.key) && !p.Preview {
				return p.noParentKey(c)
			}
		}
		if err := p.point(r, c); err != nil {
			return err
		}
	}
	for _, w := range r.info().waits {
		if w.on.written {
			if err := p.set(r, w.ref.From, p.keyFor(w.ref, w.on)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// nullable returns the columns that surely can take the NULL which cuts ref.
func nullable(ref *model.Reference) model.Columns {
	return ref.Clearable().Where(func(c *model.Column) bool { return c.HoldsNull && c.Updatable })
}

// fitTimes cuts the times in the rows' keys to the precision of their columns, so that
// a key in memory equals the stored one.
func (p *Plan) fitTimes(rows []*row) error {
	if len(rows) == 0 {
		return nil
	}
	t := rows[0].node.Table
	times := t.Key.With(t.Natural...).Where(func(c *model.Column) bool { return c.Plain == value.Time })
	if err := p.Observe(t, times); err != nil {
		return fault.During("reading", t.Name, err)
	}
	for _, c := range times {
		if class := p.Storage(c).Class; class != value.Instant && class != value.WallClock {
			continue
		}
		for _, r := range rows {
			if v := c.Read(p.Context(), r.value); !v.IsZero() {
				if err := p.setOne(r, c, value.OfTime(v.Time().Truncate(p.Storage(c).Unit()))); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
