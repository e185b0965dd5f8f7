package store

import (
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// rowSource is a table whose rows travel in a few parameters.
type rowSource interface {
	// cell returns the SQL for column i.
	cell(i int) string
	write(*gorm.Statement)
}

// packedValues is the rows of an INSERT as a SELECT. A column with one value
// throughout, as timestamps have, is an ordinary parameter of any type.
type packedValues struct {
	*values
	varying model.Columns
	source  rowSource
}

// pack returns nil if the rows are too few, or have values that the journey might change.
func (v *values) pack(stmt *gorm.Statement) (packed *packedValues, err error) {
	s := v.session
	if len(v.partial) > 0 || !s.usesJSON(len(v.rows)) && !s.writesArrays(len(v.rows)) ||
		slices.ContainsFunc(v.columns, func(c *model.Column) bool { return c.Expression }) {
		return nil, nil
	}
	p := &packedValues{values: v, varying: v.columns.Where(func(c *model.Column) bool { return !s.uniform(c, v.rows) })}
	switch {
	case len(p.varying) == 0:
	case s.Dialect.Arrays:
		p.source, err = p.asArrays(stmt)
	default:
		p.source = p.asJSON()
	}
	if p.source == nil {
		return nil, err
	}
	return p, nil
}

// uniform reports whether one parameter can stand for what c has in every row.
func (s *Session) uniform(c *model.Column, rows []reflect.Value) bool {
	ctx := s.Context()
	first := c.Read(ctx, rows[0])
	return first.Kind() < value.Opaque && !c.Expression &&
		!slices.ContainsFunc(rows[1:], func(row reflect.Value) bool { return c.Read(ctx, row) != first })
}

func (p *packedValues) asArrays(stmt *gorm.Statement) (rowSource, error) {
	s := p.session
	if slices.ContainsFunc(p.varying, func(c *model.Column) bool { return !c.Standard }) {
		return nil, nil
	}
	if slices.ContainsFunc(p.varying, s.unseen) {
		if err := s.describe(stmt, p.table); err != nil {
			return nil, err
		}
	}
	ctx, table := s.Context(), new(arrayTable)
	for _, c := range p.varying {
		var cells array
		storage := s.seen(c)
		for _, row := range p.rows {
			cell := c.Read(ctx, row)
			if !s.fitsArray(storage, cell) {
				return nil, nil
			}
			cells.add(cell)
		}
		table.add(cells, storage.Type)
	}
	return table, nil
}

func (p *packedValues) asJSON() rowSource {
	ctx, list := p.session.Context(), p.session.newJSONRows(len(p.rows), len(p.varying))
	tuple := make([]value.Value, 0, len(p.varying))
	for _, row := range p.rows {
		if tuple = p.varying.Read(ctx, tuple[:0], row); slices.ContainsFunc(tuple, unfitForJSON) {
			return nil
		}
		list.add(tuple)
	}
	return list
}

func (p *packedValues) build(stmt *gorm.Statement) {
	write(stmt, "(")
	listNames(stmt, p.columns)
	write(stmt, ") SELECT ")
	for i, c := range p.columns {
		separate(stmt, i, ",")
		if at := slices.Index(p.varying, c); at >= 0 {
			write(stmt, p.source.cell(at))
		} else {
			bindColumn(stmt, c, p.rows[0])
		}
	}
	write(stmt, " FROM ")
	p.source.write(stmt)
}
