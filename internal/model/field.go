// Package model describes tables and boundaries: the result of reading a GORM
// schema and its cascade tags once. Package boundary builds these types, and
// everything else only reads them.
package model

import (
	"reflect"

	"gorm.io/gorm/schema"
)

// Path leads from a struct to one of its fields, through embedded structs. As
// in GORM, a negative step -i-1 goes through the pointer in field i.
type Path []int

// PathOf returns the Path of a GORM field.
func PathOf(field *schema.Field) Path { return field.StructField.Index }

// In returns the field in row, or the zero Value if it lies behind a nil
// embedded pointer.
func (p Path) In(row reflect.Value) reflect.Value {
	for _, step := range p {
		if step >= 0 {
			row = row.Field(step)
		} else if row = row.Field(-step - 1).Elem(); !row.IsValid() {
			break
		}
	}
	return row
}

// Reach returns the field in row, and allocates nil embedded pointers on the way.
func (p Path) Reach(row reflect.Value) reflect.Value {
	for _, step := range p {
		if step >= 0 {
			row = row.Field(step)
			continue
		}
		pointer := row.Field(-step - 1)
		if pointer.IsNil() {
			pointer.Set(reflect.New(pointer.Type().Elem()))
		}
		row = pointer.Elem()
	}
	return row
}

// IsZero reports whether the field in row is unset.
func (p Path) IsZero(row reflect.Value) bool {
	field := p.In(row)
	return !field.IsValid() || field.IsZero()
}

// Copy copies the field from one struct to another of the same type.
func (p Path) Copy(to, from reflect.Value) {
	if field := p.In(from); field.IsValid() {
		p.Reach(to).Set(field)
	} else if field = p.In(to); field.IsValid() {
		field.SetZero()
	}
}
