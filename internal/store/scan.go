package store

import (
	"context"
	"database/sql"
	"reflect"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// scanner reads a result set into structs or into values, without the pointer
// that GORM allocates for every cell.
type scanner struct {
	ctx   context.Context
	table *model.Table
	// Both are by position in the result. A column is nil if it is not the table's.
	columns model.Columns
	dests   []any
	// converted holds the columns whose types scan for themselves.
	converted []convertedCell

	row    reflect.Value // the struct being filled, or
	values []value.Value // the values being filled
	order  int64         // the last value of the orderAlias column
}

// orderAlias names an extra column by which a result is to be sorted.
const orderAlias = "cascade_order"

type convertedCell struct {
	column   *model.Column
	position int
}

func (s *Session) newScanner(t *model.Table, rows gorm.Rows) (*scanner, error) {
	names, err := rows.Columns()
	return s.scannerFor(t, names), err
}

// scannerFor returns a scanner that ignores the result's columns which are not those of t.
func (s *Session) scannerFor(t *model.Table, names []string) *scanner {
	sc := &scanner{ctx: s.Context(), table: t, columns: make(model.Columns, len(names)), dests: make([]any, len(names))}
	cells := make([]plainCell, len(names))
	for i, name := range names {
		c := columnNamed(t, name)
		switch sc.columns[i] = c; {
		case name == orderAlias:
			sc.dests[i] = &sc.order
		case name == surveyAlias:
			sc.dests[i] = &s.survey
		case c == nil || !c.Readable && !c.PrimaryKey:
			sc.dests[i] = ignoredCell{}
		case c.Plain == value.Null:
			sc.converted = append(sc.converted, convertedCell{c, i})
		default:
			cells[i] = plainCell{sc, c}
			sc.dests[i] = &cells[i]
		}
	}
	return sc
}

// columnNamed returns the column that GORM would scan a result's column into, or nil.
func columnNamed(t *model.Table, name string) *model.Column {
	if c := t.Column(name); c != nil {
		return c
	}
	if field := t.LookUpField(name); field != nil {
		return t.Column(field.DBName)
	}
	return nil
}

// scanStruct reads the current row into a zero struct.
func (sc *scanner) scanStruct(rows gorm.Rows, row reflect.Value) error {
	sc.row = row
	for _, cell := range sc.converted {
		sc.dests[cell.position] = cell.column.NewValuePool.Get()
	}
	if err := rows.Scan(sc.dests...); err != nil {
		return err
	}
	for _, cell := range sc.converted {
		if err := cell.column.Set(sc.ctx, row, sc.dests[cell.position]); err != nil {
			return err
		}
		cell.column.NewValuePool.Put(sc.dests[cell.position])
	}
	return nil
}

// appendStruct reads the current row into a new element of a slice, which expects some number of them.
func (sc *scanner) appendStruct(rows gorm.Rows, structs reflect.Value, expected int) error {
	n := structs.Len()
	if n == structs.Cap() {
		structs.Grow(max(n, expected, 1))
	}
	structs.SetLen(n + 1)
	err := sc.scanStruct(rows, structs.Index(n))
	if err != nil {
		structs.SetLen(n)
	}
	return err
}

// scanValues reads the current row into a full row of values. Converted columns
// pass through their Go type, so that they come out as a struct's would.
func (sc *scanner) scanValues(rows gorm.Rows, values []value.Value) error {
	sc.values = values
	if len(sc.converted) > 0 && !sc.row.IsValid() {
		sc.row = sc.table.New()
	} else if sc.row.IsValid() {
		sc.row.SetZero()
	}
	if err := sc.scanStruct(rows, sc.row); err != nil {
		return err
	}
	for _, cell := range sc.converted {
		values[cell.column.Index] = cell.column.Read(sc.ctx, sc.row)
	}
	return nil
}

type ignoredCell struct{}

func (ignoredCell) Scan(any) error { return nil }

type plainCell struct {
	scanner *scanner
	column  *model.Column
}

// Scan implements sql.Scanner.
func (cell *plainCell) Scan(src any) error {
	sc, c := cell.scanner, cell.column
	v, err := plainValue(c, src)
	switch {
	case err != nil:
		return err
	case sc.values != nil:
		sc.values[c.Index] = v
		return nil
	case v.IsNull():
		return nil
	}
	if t, ok := src.(time.Time); ok && c.Plain == value.Time {
		// A Value has the offset but not the location.
		*c.Target(sc.row).Addr().Interface().(*time.Time) = t
		return nil
	}
	return c.SetPlain(c.Target(sc.row), v)
}

func plainValue(c *model.Column, src any) (value.Value, error) {
	switch x := src.(type) {
	case nil:
		return value.Value{}, nil
	case int64:
		if c.IsInteger() {
			return value.OfInt(x), nil
		}
	case string:
		if c.Plain == value.String {
			return value.OfString(x), nil
		}
	case []byte:
		if c.Plain == value.String {
			return value.OfString(string(x)), nil
		}
		// MySQL sends numbers as text unless the statement was prepared.
		if c.IsInteger() {
			if n, err := strconv.ParseInt(string(x), 10, 64); err == nil {
				return value.OfInt(n), nil
			}
		}
	}
	switch c.Plain {
	case value.Int:
		return convert(src, value.OfInt)
	case value.Uint:
		return convert(src, value.OfUint)
	case value.Bool:
		return convert(src, value.OfBool)
	case value.String:
		return convert(src, value.OfString)
	case value.Time:
		return convert(src, value.OfTime)
	}
	if c.IndirectFieldType.Kind() == reflect.Float32 {
		return convert(src, func(f float32) value.Value { return value.OfFloat(float64(f)) })
	}
	return convert(src, value.OfFloat)
}

// convert applies the rules of database/sql.
func convert[T any](src any, of func(T) value.Value) (value.Value, error) {
	if x, ok := src.(T); ok {
		return of(x), nil
	}
	var holder sql.Null[T]
	err := holder.Scan(src)
	return of(holder.V), err
}
