package save

import (
	"errors"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

func (p *Plan) insert(rows []*row) error {
	for _, r := range rows {
		r.keyGiven = r.node.HasKey(r.value)
		if err := p.fillKeys(r); err != nil {
			return err
		}
	}
	if rows = p.distinctLinks(rows); len(rows) == 0 {
		return nil
	}
	amendment, err := p.hookInserted(rows)
	if err != nil {
		return err
	}

	if _, err := p.parkWaiting(rows); err != nil {
		return err
	}

	// Rows that lack the same foreign keys share a statement.
	omitted := map[*row]model.Columns{}
	for _, r := range rows {
		columns, err := p.deferKeys(r)
		if err != nil {
			return err
		}
		if len(columns) > 0 {
			omitted[r] = columns
		}
		if err := p.stampNew(r); err != nil {
			return err
		}
	}
	for _, same := range groupBy(rows, func(r *row) string { return omitted[r].String() }) {
		columns := same[0].node.Columns.Where(func(c *model.Column) bool { return inserts(same[0], c) && !omitted[same[0]].Has(c) })
		if err := p.sendInsert(same, columns, amendment); err != nil {
			return err
		}
		reported := same[0].node.Columns.Where(func(c *model.Column) bool { return inserts(same[0], c) || same[0].node.Generated.Has(c) })
		for _, r := range same {
			p.noteWritten(r, reported)
		}
	}
	return nil
}

// inserts reports whether c is written when r is inserted. Select cannot leave out
// what ties a row to its parent, nor what GORM sets by itself.
func inserts(r *row, c *model.Column) bool {
	switch {
	case !c.Creatable:
		return false
	case !r.node.Choice(c).Excluded():
		return true
	}
	tied := slices.ContainsFunc(r.places, func(place *collection) bool { return place.edge.Parent.Sets(c) })
	automatic := c.PrimaryKey || c.AutoCreateTime > 0 || c.AutoUpdateTime > 0 || c == r.node.Version
	return tied || automatic && r.node.Choice(c) != model.Omitted
}

// stampNew sets what GORM sets in a new row, and the first version.
func (p *Plan) stampNew(r *row) error {
	t, ctx := r.node.Table, p.Context()
	for _, c := range t.Generated {
		if c.IsZero(r.value) || !inserts(r, c) {
			p.keepColumn(r, c)
		}
	}
	for _, c := range t.Stamped {
		if !c.IsZero(r.value) || !inserts(r, c) {
			continue
		}
		p.keepColumn(r, c)
		var err error
		switch {
		case c.DefaultValueInterface != nil:
			err = c.Set(ctx, r.value, c.DefaultValueInterface)
		case c == t.Version:
			err = c.Write(ctx, r.value, value.OfInt(1))
		default:
			err = c.Set(ctx, r.value, p.Now())
		}
		if err != nil {
			return fault.During("setting", p.place(r)+"."+c.Name, err)
		}
	}
	return nil
}

func (p *Plan) sendInsert(rows []*row, columns model.Columns, amendment call.Amendment) (err error) {
	if p.Preview {
		return nil
	}
	first := rows[0]
	if first.root && p.upserting {
		for _, r := range rows {
			p.keep(r)
		}
		p.upserted, err = p.Upsert()
		return err
	}
	in := store.Insertion{
		Table: first.node.Table, Rows: structsOf(rows), Columns: columns, Clauses: amendment.Clauses,
		OwnStatement: first.root && p.OwnsInsert && len(rows) == len(p.Request.Roots),
		Protect:      func(v reflect.Value) { p.Keep(first.node.Table, v) },
		Place:        func(i int) string { return p.place(rows[i]) },
	}
	if first.info().namedBy != nil && len(first.node.Natural) > 0 {
		err = p.insertShared(in, rows)
	} else {
		err = p.Insert(in)
	}
	if errors.Is(err, fault.ErrInvalidValue) {
		return err
	}
	return fault.During("inserting", p.placeOfAll(rows), err)
}
