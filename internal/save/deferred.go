package save

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// deferredKey is a foreign key that was inserted as NULL, because its target was
// not there yet.
type deferredKey struct {
	row *row
	wait
}

// deferKeys leaves for later the foreign keys whose targets do not exist yet. It
// returns the columns that cannot show their NULL, and have to be left out.
func (p *Plan) deferKeys(r *row) (omitted model.Columns, err error) {
	for ref, on := range p.awaited(r) {
		columns := ref.Clearable()
		if namesItself(r, on) || len(columns) == 0 && ref.Names(on.value) {
			// Only a deferred constraint accepts the latter, which is for the database to say.
			if err := p.set(r, ref.From, p.keyFor(ref, on)...); err != nil {
				return nil, err
			}
			continue
		}
		if len(columns) == 0 {
			return nil, fault.At(fault.ErrInvalidValue, p.place(r), "new rows refer to each other in a cycle, and %s cannot be NULL meanwhile; make it nullable, or save one row first", ref.From)
		}
		if certain := nullable(ref); len(certain) > 0 {
			columns = certain
		}
		p.clear(r, columns)
		omitted = omitted.With(columns.Where(func(c *model.Column) bool { return !c.HoldsNull })...)
		p.deferred = append(p.deferred, deferredKey{r, wait{ref, on}})
	}
	return omitted, nil
}

// writeDeferred sets the foreign keys that had to wait for their targets.
func (p *Plan) writeDeferred() error {
	ctx := p.Context()
	for _, keys := range groupBy(p.deferred, func(d deferredKey) *model.Reference { return d.ref }) {
		first := keys[0].row
		edits := store.Edits{Table: first.node.Table, Key: first.identity().Columns, Unscoped: true}
		for _, d := range keys {
			match := edits.Key.Read(ctx, nil, d.row.value)
			if err := p.set(d.row, d.ref.From, p.keyFor(d.ref, d.on)...); err != nil {
				return err
			}
			edits.Rows = append(edits.Rows, store.Edit{Row: d.row.value, Columns: d.ref.Clearable(), Match: match})
		}
		if p.Preview {
			continue
		}
		if _, err := p.Edit(edits); err != nil {
			return fault.During("linking", p.place(first), err)
		}
	}
	return nil
}
