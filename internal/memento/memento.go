// Package memento puts a value back as it was, in place and to any depth. It needs no notice
// of a change, so it also takes back what a hook did to structs other than its own.
package memento

import (
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Memento holds a shallow copy of every struct, list and map that some values lead to.
type Memento struct {
	parts []part
	seen  map[identity]bool
}

type part struct{ live, copy reflect.Value }

type identity struct {
	address uintptr
	length  int
	of      reflect.Type
}

// Of returns a Memento of the values. It follows exported fields, but not those that GORM
// ignores, nor SQL expressions and subqueries: such may lead to anything in the program.
func Of(values ...any) *Memento {
	m := &Memento{seen: map[identity]bool{}}
	for _, v := range values {
		m.visit(reflect.ValueOf(v))
	}
	m.seen = nil
	return m
}

func (m *Memento) visit(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		if !v.CanInterface() {
			return
		}
		if _, isSQL := v.Interface().(clause.Expression); !isSQL {
			m.visit(v.Elem())
		}
	case reflect.Pointer:
		if v.Type() != reflect.TypeFor[*gorm.DB]() && m.isNew(v, 0) {
			copied := reflect.New(v.Type().Elem()).Elem()
			copied.Set(v.Elem())
			m.parts = append(m.parts, part{v.Elem(), copied})
			m.visit(v.Elem())
		}
	case reflect.Slice:
		if m.isNew(v, v.Len()) {
			// The field itself may be given another slice before it is put back.
			live := v.Slice(0, v.Len())
			m.parts = append(m.parts, part{live, reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v)})
			m.visitElements(v)
		}
	case reflect.Array:
		m.visitElements(v)
	case reflect.Map:
		if m.isNew(v, 0) {
			copied := reflect.MakeMapWithSize(v.Type(), v.Len())
			for key, element := range v.Seq2() {
				copied.SetMapIndex(key, element)
				m.visit(element)
			}
			m.parts = append(m.parts, part{reflect.ValueOf(v.Interface()), copied})
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); (field.IsExported() || field.Anonymous) && !isIgnored(field) {
				m.visit(v.Field(i))
			}
		}
	}
}

func isIgnored(field reflect.StructField) bool {
	tag := field.Tag.Get("gorm")
	return tag == "-" || tag == "-:all"
}

func (m *Memento) visitElements(list reflect.Value) {
	if kind := list.Type().Elem().Kind(); kind <= reflect.Complex128 || kind == reflect.String {
		return
	}
	for i := range list.Len() {
		m.visit(list.Index(i))
	}
}

func (m *Memento) isNew(v reflect.Value, length int) bool {
	id := identity{v.Pointer(), length, v.Type()}
	if v.IsNil() || !v.CanInterface() || m.seen[id] {
		return false
	}
	m.seen[id] = true
	return true
}

// Restore puts back what has changed. The rest is not written to, since other goroutines may
// be reading it.
func (m *Memento) Restore() {
	// Inner parts first, so that an outer one is compared with what it held.
	for _, p := range slices.Backward(m.parts) {
		if !reflect.DeepEqual(p.live.Interface(), p.copy.Interface()) {
			p.restore()
		}
	}
}

func (p part) restore() {
	switch {
	case p.live.CanSet():
		p.live.Set(p.copy)
	case p.live.Kind() == reflect.Slice:
		reflect.Copy(p.live, p.copy)
	default:
		p.live.Clear()
		for key, element := range p.copy.Seq2() {
			p.live.SetMapIndex(key, element)
		}
	}
}
