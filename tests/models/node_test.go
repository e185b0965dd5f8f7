package models_test

import (
	"reflect"
	"slices"
)

// A node is an addressable row of any shape. It hides whether a relation is held
// as values, as pointers, behind a pointer or in an embedded struct.
type node struct{ reflect.Value }

func (n node) has(name string) bool {
	_, ok := n.Type().FieldByName(name)
	return ok
}

// field allocates the embedded pointers on the way to the field.
func (n node) field(name string) reflect.Value {
	declared, _ := n.Type().FieldByName(name)
	v := n.Value
	for _, i := range declared.Index {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = reflect.Indirect(v).Field(i)
	}
	return v
}

func (n node) name() string {
	if !n.IsValid() {
		return ""
	}
	return n.field("Name").String()
}

func (n node) clone() node {
	clone := reflect.New(n.Type()).Elem()
	clone.Set(n.Value)
	return node{clone}
}

func (n node) typeOf(relation string) reflect.Type {
	t := n.field(relation).Type()
	for t.Kind() != reflect.Struct {
		t = t.Elem()
	}
	return t
}

func (n node) children(relation string) []node {
	if !n.has(relation) {
		return nil
	}
	return nodesIn(n.field(relation))
}

// size counts a book and its pages.
func (n node) size() int { return 1 + len(n.children("Pages")) }

// set makes rows the content of a relation, and returns how many it now holds.
func (n node) set(relation string, rows []node) int {
	if !n.has(relation) {
		return 0
	}
	field := n.field(relation)
	field.Set(holding(field.Type(), rows))
	return len(rows)
}

func holding(t reflect.Type, rows []node) reflect.Value {
	switch t.Kind() {
	case reflect.Pointer:
		return holding(t.Elem(), rows).Addr()
	case reflect.Slice:
		list := reflect.New(t).Elem()
		list.Set(reflect.MakeSlice(t, len(rows), len(rows)))
		for i := range rows {
			list.Index(i).Set(holding(t.Elem(), rows[i:i+1]))
		}
		return list
	default:
		return rows[0].Value
	}
}

func nodesIn(v reflect.Value) (rows []node) {
	switch {
	case v.IsZero():
	case v.Kind() == reflect.Pointer:
		return nodesIn(v.Elem())
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			rows = append(rows, nodesIn(v.Index(i))...)
		}
	default:
		rows = []node{{v}}
	}
	return rows
}

// outline describes the rows of each relation, sorted. The shelves are under "".
func outline(shelves reflect.Value, describe func(parent, row node) string) map[string][]string {
	lines := map[string][]string{}
	var visit func(relation string, parent node, rows []node)
	visit = func(relation string, parent node, rows []node) {
		for _, row := range rows {
			lines[relation] = append(lines[relation], describe(parent, row))
			for _, next := range []string{"Books", "Pages", "Cover", "Tags"} {
				visit(next, row, row.children(next))
			}
		}
	}
	visit("", node{}, nodesIn(shelves))
	for _, list := range lines {
		slices.Sort(list)
	}
	return lines
}
