package model

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Column is a struct field that maps to a column, with its accessors resolved.
type Column struct {
	*schema.Field
	Path
	Table *Table
	Index int // position in Table.Columns, and in a row of values
	// Quoted is DBName as SQL has it.
	Quoted string

	// Plain is the kind of a field that is a bool, number, string or time.Time,
	// or a pointer to one. It is Null for a type with conversions of its own.
	Plain value.Kind
	// Expression says that the field's type renders itself as SQL.
	Expression bool
	// Standard says that a driver has no more to go by than the Value that Read gives.
	// It may spell a float32 in its own way, and calls methods such as String.
	Standard bool
	// Managed says that the field's type adds clauses to every UPDATE, as an
	// optimistic lock does. Such a column is left to its type.
	Managed bool
	// HoldsNull says that the Go type tells NULL from zero.
	HoldsNull bool

	// Together lists the columns of the struct, embedded by pointer, that this one is in.
	Together Columns

	direct   bool // plain, not a pointer, and not embedded: the commonest kind
	pointer  bool
	declared value.Storage
}

var (
	timeType       = reflect.TypeFor[time.Time]()
	scannerType    = reflect.TypeFor[sql.Scanner]()
	valuerType     = reflect.TypeFor[driver.Valuer]()
	expressionType = reflect.TypeFor[gorm.Valuer]()
)

// NewColumn resolves the accessors of a field of t.
func NewColumn(t *Table, field *schema.Field, index int, declared value.Storage) *Column {
	methods := reflect.PointerTo(field.IndirectFieldType)
	c := &Column{
		Field: field, Path: PathOf(field), Table: t, Index: index,
		Expression: methods.Implements(expressionType),
		pointer:    field.FieldType.Kind() == reflect.Pointer,
		declared:   declared,
	}
	converts := field.Serializer != nil || c.Expression || methods.Implements(valuerType) || methods.Implements(scannerType)
	if !converts && (!c.pointer || field.FieldType.Elem() == field.IndirectFieldType) {
		c.Plain = plainKind(field.IndirectFieldType)
	}
	c.direct = c.Plain != value.Null && !c.pointer && len(c.Path) == 1
	switch c.Plain {
	case value.Null:
		c.Standard = !c.Expression && (field.Serializer != nil || field.FieldType.Implements(valuerType))
	case value.Time:
		c.Standard = true
	default:
		c.Standard = methods.NumMethod() == 0 && field.IndirectFieldType.Kind() != reflect.Float32
	}
	c.HoldsNull = c.pointer || c.Plain == value.Null && zeroIsNull(field.FieldType)
	return c
}

func plainKind(t reflect.Type) value.Kind {
	switch zero := reflect.Zero(t); {
	case t == timeType:
		return value.Time
	case t.Kind() == reflect.Bool:
		return value.Bool
	case t.Kind() == reflect.String:
		return value.String
	case zero.CanInt():
		return value.Int
	case zero.CanUint():
		return value.Uint
	case zero.CanFloat():
		return value.Float
	default:
		return value.Null
	}
}

func zeroIsNull(t reflect.Type) bool { return value.Of(reflect.Zero(t).Interface()).IsNull() }

// IsInteger reports whether the field is a plain integer, or a pointer to one.
func (c *Column) IsInteger() bool { return c.Plain == value.Int || c.Plain == value.Uint }

// AllowsNull reports whether the model lets the column be NULL.
func (c *Column) AllowsNull() bool { return !c.NotNull && !c.PrimaryKey }

// IsClock reports whether GORM sets the column to the time of an insert or an update.
func (c *Column) IsClock() bool { return c.AutoCreateTime > 0 || c.AutoUpdateTime > 0 }

// Storage returns what the model's tags say that the column does to values. Only a call
// can know what the table in front of it really does.
func (c *Column) Storage() value.Storage { return c.declared }

// Read returns the column's value in row.
func (c *Column) Read(ctx context.Context, row reflect.Value) value.Value {
	var field reflect.Value
	switch {
	case c.direct:
		field = row.Field(c.Path[0])
	case c.Plain == value.Null:
		return value.Of(c.Arg(ctx, row))
	default:
		if field = c.In(row); c.pointer && field.IsValid() {
			field = field.Elem()
		}
		if !field.IsValid() {
			return value.Value{}
		}
	}
	switch c.Plain {
	case value.Int:
		return value.OfInt(field.Int())
	case value.Uint:
		return value.OfUint(field.Uint())
	case value.String:
		return value.OfString(field.String())
	case value.Float:
		return value.OfFloat(field.Float())
	case value.Bool:
		return value.OfBool(field.Bool())
	default:
		t, _ := reflect.TypeAssert[time.Time](field)
		return value.OfTime(t)
	}
}

// Arg returns the column's value in row as GORM would bind it.
func (c *Column) Arg(ctx context.Context, row reflect.Value) any {
	arg, _ := c.ValueOf(ctx, row)
	return arg
}

// Convert returns v, taken from the other end of a foreign key, in this
// column's kind.
func (c *Column) Convert(v value.Value) value.Value {
	switch c.Plain {
	case value.String, value.Int:
		return v.As(c.Plain)
	case value.Uint:
		return v.As(value.Int)
	default:
		return v
	}
}

// Holds is Comparer.Holds by the declared storage.
func (c *Column) Holds(ctx context.Context, stored, next value.Value, row reflect.Value) bool {
	return Declared(ctx).Holds(c, stored, next, row)
}

// loadsAs reports whether loading stored would give the field what it has in row.
func (c *Column) loadsAs(ctx context.Context, stored, next value.Value, row reflect.Value) bool {
	if c.Plain != value.Null {
		// A NULL loads as zero, so saving that zero is no edit.
		return stored.IsNull() && !c.pointer && next.IsZero()
	}
	// An encoding may differ each time, as a cipher's does: compare decoded.
	field := c.In(row)
	if !field.IsValid() || stored.Kind() >= value.Opaque || next.Kind() >= value.Opaque {
		return false
	}
	decoded := reflect.New(row.Type()).Elem()
	return c.Write(ctx, decoded, stored) == nil && reflect.DeepEqual(c.Reach(decoded).Interface(), field.Interface())
}

// Write sets the column in row to v. It replaces a pointer rather than write
// through it, because other structs may share the pointer.
func (c *Column) Write(ctx context.Context, row reflect.Value, v value.Value) error {
	if v.IsNull() {
		if field := c.In(row); field.IsValid() {
			field.SetZero()
		}
		return nil
	}
	if c.Plain != value.Null {
		return c.SetPlain(c.Target(row), c.Convert(v))
	}
	c.Reach(row).SetZero()
	if c.Serializer != nil {
		holder := c.NewValuePool.Get()
		defer c.NewValuePool.Put(holder)
		if err := holder.(sql.Scanner).Scan(v.Driver()); err != nil {
			return err
		}
		return c.Set(ctx, row, holder)
	}
	if reflect.PointerTo(c.IndirectFieldType).Implements(scannerType) {
		return c.Target(row).Addr().Interface().(sql.Scanner).Scan(v.Driver())
	}
	if c.IndirectFieldType.Kind() == reflect.Array && v.IsText() {
		reflect.Copy(c.Target(row), reflect.ValueOf([]byte(v.String())))
		return nil
	}
	return c.Set(ctx, row, v.Driver())
}

// Target returns where a value that is not NULL goes in row: the field, or a
// new variable that the field points to.
func (c *Column) Target(row reflect.Value) reflect.Value {
	field := c.Reach(row)
	for field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	return field
}

// SetPlain stores v in the Target of a plain column.
func (c *Column) SetPlain(target reflect.Value, v value.Value) error {
	switch kind := v.Kind(); {
	case c.Plain == value.Int && kind == value.Int && !target.OverflowInt(v.Int()):
		target.SetInt(v.Int())
	case c.Plain == value.Uint && (kind == value.Uint || kind == value.Int && v.Int() >= 0) && !target.OverflowUint(uint64(v.Int())):
		target.SetUint(uint64(v.Int()))
	case c.Plain == value.String && v.IsText():
		target.SetString(v.String())
	case c.Plain == value.Float && kind == value.Float:
		target.SetFloat(v.Float())
	case c.Plain == value.Bool && kind == value.Bool:
		target.SetBool(v.Int() != 0)
	case c.Plain == value.Time && kind == value.Time:
		*target.Addr().Interface().(*time.Time) = v.Time()
	default:
		return fmt.Errorf("%s does not fit field %s of type %s", v, c.Name, c.FieldType)
	}
	return nil
}

// Clock returns now as an autoCreateTime or autoUpdateTime column keeps it.
func (c *Column) Clock(now time.Time) value.Value {
	switch max(c.AutoCreateTime, c.AutoUpdateTime) {
	case schema.UnixNanosecond:
		return value.OfInt(now.UnixNano())
	case schema.UnixMillisecond:
		return value.OfInt(now.UnixMilli())
	case schema.UnixSecond:
		if c.GORMDataType != schema.Time {
			return value.OfInt(now.Unix())
		}
	}
	return value.OfTime(now)
}
