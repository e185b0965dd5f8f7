package model

import (
	"context"
	"reflect"
	"slices"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/predicate"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Table is a model without its relations.
type Table struct {
	*schema.Schema
	// Quoted is the name of the table as SQL has it.
	Quoted string

	Columns   Columns
	Readable  Columns
	Key       Columns   // the primary key
	Natural   Columns   // tagged cascade:"key"
	Generated Columns   // filled by the database when left zero
	Touched   Columns   // autoUpdateTime
	Stamped   Columns   // set in a new struct when left zero: defaults, times, the version
	Secret    Columns   // never shown in a report or an error
	Uniques   []Columns // of the Indexes that hold for all rows and whole values
	Indexes   []*Index
	Checks    []*predicate.Predicate
	Version   *Column
	Soft      *SoftDelete
	Embedded  []Path // structs embedded by pointer

	// Identity tells rows apart by Key. It is nil without a primary key.
	Identity *Identity
}

// Identity is a way to tell the rows of a table apart. Its address names a
// space of keys.
type Identity struct {
	Columns Columns
	// Loose says that several rows may share these columns' values: the table
	// has no key at all, and its rows are matched by content.
	Loose bool
}

// Column returns the column of that name in the database, or nil.
func (t *Table) Column(dbName string) *Column {
	if i := slices.Index(t.DBNames, dbName); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// New returns a new, addressable zero struct of the model.
func (t *Table) New() reflect.Value { return reflect.New(t.ModelType).Elem() }

// NewSlice returns n new zero structs of the model.
func (t *Table) NewSlice(n int) reflect.Value {
	return reflect.MakeSlice(reflect.SliceOf(t.ModelType), n, n)
}

// Distinguishing returns the columns that tell rows apart, as far as any do.
func (t *Table) Distinguishing() Columns {
	if len(t.Key) > 0 {
		return t.Key
	}
	return t.Readable
}

// Values returns every column's value in a struct.
func (t *Table) Values(ctx context.Context, row reflect.Value) []value.Value {
	return t.Columns.Read(ctx, make([]value.Value, 0, len(t.Columns)), row)
}

// Struct returns a new struct that holds a full row of values.
func (t *Table) Struct(ctx context.Context, values []value.Value) (reflect.Value, error) {
	row := t.New()
	for _, c := range t.Columns {
		if v := values[c.Index]; v.Kind() < value.Opaque {
			if err := c.Write(ctx, row, v); err != nil {
				return row, err
			}
		}
	}
	return row, nil
}

// HasKey reports whether a struct names a row. One part of a composite key may
// be zero, unless the database is to generate it.
func (t *Table) HasKey(row reflect.Value) bool {
	set := false
	for _, c := range t.Key {
		if !c.IsZero(row) {
			set = true
		} else if t.Generated.Has(c) {
			return false
		}
	}
	return set
}

// Live reports whether a full row of values is not soft-deleted.
func (t *Table) Live(row []value.Value) bool {
	return t.Soft == nil || t.Soft.isLive(row[t.Soft.State.Index])
}

// HasCreateHooks reports whether inserting a row calls the model.
func (t *Table) HasCreateHooks() bool {
	return t.BeforeSave || t.BeforeCreate || t.AfterCreate || t.AfterSave
}

// HasUpdateHooks reports whether updating a row calls the model.
func (t *Table) HasUpdateHooks() bool {
	return t.BeforeSave || t.BeforeUpdate || t.AfterUpdate || t.AfterSave
}

// HasDeleteHooks reports whether deleting a row calls the model.
func (t *Table) HasDeleteHooks() bool { return t.BeforeDelete || t.AfterDelete }

// Managed returns the columns whose types take part in every UPDATE.
func (t *Table) Managed() Columns { return t.Columns.Where(func(c *Column) bool { return c.Managed }) }
