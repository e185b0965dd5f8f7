package model

import (
	"iter"
	"reflect"
)

// Contents returns what the relation holds in owner. It reports false for nil,
// which means "not loaded", and for a zero struct held by value.
func (e *Edge) Contents(owner reflect.Value) (Contents, bool) {
	field := e.In(owner)
	byValue := field.Kind() == reflect.Struct
	for field.Kind() == reflect.Pointer {
		field = field.Elem()
	}
	if !field.IsValid() || byValue && field.IsZero() || field.Kind() == reflect.Slice && field.IsNil() {
		return Contents{}, false
	}
	return Contents{field}, true
}

// Children yields the addressable structs that the relation holds in owner. A many2many has none.
func (e *Edge) Children(owner reflect.Value) iter.Seq[reflect.Value] {
	return func(yield func(reflect.Value) bool) {
		if e.Kind == ManyToMany {
			return
		}
		contents, _ := e.Contents(owner)
		for i := range contents.Len() {
			if child := contents.At(i); child.CanAddr() && !yield(child) {
				return
			}
		}
	}
}

// Fill makes the relation hold the rows in owner: pointers to them, or copies. A
// list of none is empty, not nil.
func (e *Edge) Fill(owner reflect.Value, rows []reflect.Value) {
	field := e.Reach(owner)
	if e.Single() {
		field.SetZero()
		if len(rows) > 0 {
			hold(field, rows[0])
		}
		return
	}
	FillList(field, rows)
}

// FillList replaces a slice, or a pointer to one, by a new one that holds the rows.
func FillList(field reflect.Value, rows []reflect.Value) {
	for field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	if len(rows) == 0 {
		field.Set(reflect.MakeSlice(field.Type(), 0, 0))
		return
	}
	field.SetZero()
	field.Grow(len(rows))
	field.SetLen(len(rows))
	for i, row := range rows {
		hold(field.Index(i), row)
	}
}

func hold(slot, row reflect.Value) {
	for slot.Kind() == reflect.Pointer && slot.Type().Elem() != row.Type() {
		slot.Set(reflect.New(slot.Type().Elem()))
		slot = slot.Elem()
	}
	if slot.Kind() == reflect.Pointer {
		row = row.Addr()
	}
	slot.Set(row)
}

// Contents is a struct, or a list of structs or of pointers to them.
type Contents struct{ reflect.Value }

// Len returns the number of structs.
func (c Contents) Len() int {
	switch c.Kind() {
	case reflect.Invalid:
		return 0
	case reflect.Struct:
		return 1
	default:
		return c.Value.Len()
	}
}

// At returns struct i, or the zero Value for a nil element.
func (c Contents) At(i int) reflect.Value {
	if c.Kind() == reflect.Struct {
		return c.Value
	}
	element := c.Index(i)
	for element.Kind() == reflect.Pointer {
		element = element.Elem()
	}
	return element
}

// Address is the identity of a struct in memory. The type is part of it because
// a struct and its first field start at the same place.
type Address struct {
	pointer uintptr
	of      reflect.Type
}

// AddressOf returns the Address of an addressable struct. It is unique for as
// long as the caller holds on to row.
func AddressOf(row reflect.Value) Address { return Address{row.Addr().Pointer(), row.Type()} }
