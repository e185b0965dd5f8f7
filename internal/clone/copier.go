package clone

import (
	"reflect"
	"time"
)

// copier makes deep copies of the values in fields. What is shared or cyclic in the original
// is so in the copy.
type copier struct{ made map[reference]reflect.Value }

// reference is the identity of what a pointer, a map or a slice leads to.
type reference struct {
	pointer uintptr
	length  int
	of      reflect.Type
}

func referenceOf(v reflect.Value) reference {
	if v.Kind() == reflect.Slice {
		return reference{v.Pointer(), v.Len(), v.Type()}
	}
	return reference{pointer: v.Pointer(), of: v.Type()}
}

// detach replaces all that a settable value leads to by copies.
func (c copier) detach(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if isOpen(v.Type().Field(i)) {
				c.detach(v.Field(i))
			}
		}
	case reflect.Array:
		c.detachElements(v)
	case reflect.Interface:
		if !v.IsNil() {
			v.Set(c.copyOf(v.Elem()))
		}
	case reflect.Pointer, reflect.Map, reflect.Slice:
		if made, ok := c.made[referenceOf(v)]; ok {
			v.Set(made)
		} else if !v.IsNil() && !isHandle(v.Type()) {
			v.Set(c.rebuild(v))
		}
	}
}

func (c copier) detachElements(list reflect.Value) {
	if list.Type().Elem().Kind() == reflect.Uint8 {
		return
	}
	for i := range list.Len() {
		c.detach(list.Index(i))
	}
}

func (c copier) copyOf(v reflect.Value) reflect.Value {
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	c.detach(copied)
	return copied
}

// rebuild copies a pointer, a map or a slice. The copy is noted before it is filled, so that
// cycles end.
func (c copier) rebuild(v reflect.Value) (copied reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		copied = reflect.New(v.Type().Elem())
		c.made[referenceOf(v)] = copied
		copied.Elem().Set(v.Elem())
		c.detach(copied.Elem())
	case reflect.Map:
		copied = reflect.MakeMapWithSize(v.Type(), v.Len())
		c.made[referenceOf(v)] = copied
		for key, element := range v.Seq2() {
			copied.SetMapIndex(key, c.copyOf(element))
		}
	default:
		copied = reflect.MakeSlice(v.Type(), v.Len(), v.Len())
		c.made[referenceOf(v)] = copied
		reflect.Copy(copied, v)
		c.detachElements(copied)
	}
	return copied
}

// isHandle reports whether t points to a struct that cannot be copied whole, such as a
// connection. Half a copy of that would be worse than none.
func isHandle(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.Struct && hidesMemory(t)
}

// hidesMemory reports whether a value of type t may lead to memory through an unexported field.
func hidesMemory(t reflect.Type) bool {
	type step struct {
		reflect.Type
		private bool
	}
	seen := map[step]bool{}
	var hides func(step) bool
	hides = func(at step) bool {
		if seen[at] || at.Type == reflect.TypeFor[time.Time]() {
			return false
		}
		seen[at] = true
		switch at.Kind() {
		case reflect.Interface:
			return at.private
		case reflect.Pointer, reflect.Map, reflect.Slice:
			return at.private || hides(step{at.Elem(), false})
		case reflect.Array:
			return hides(step{at.Elem(), at.private})
		case reflect.Struct:
			for i := range at.NumField() {
				if field := at.Field(i); hides(step{field.Type, at.private || !isOpen(field)}) {
					return true
				}
			}
		}
		return false
	}
	return hides(step{Type: t})
}

// isOpen reports whether reflection may set a field, or the exported fields of one that is embedded.
func isOpen(field reflect.StructField) bool {
	return field.IsExported() || field.Anonymous && field.Type.Kind() == reflect.Struct
}
