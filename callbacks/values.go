package callbacks

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// indirect returns what v holds behind pointers and interfaces.
func indirect(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return v
}

// structsIn returns the structs of a model that v is or lists, with the zero Value
// for a nil element. It reports false if v is anything else.
func structsIn(v reflect.Value, of reflect.Type) (structs []reflect.Value, ok bool) {
	if v = indirect(v); !listsModel(v, of) {
		return nil, false
	}
	contents := model.Contents{Value: v}
	structs = make([]reflect.Value, contents.Len())
	for i := range structs {
		structs[i] = contents.At(i)
	}
	return structs, true
}

// listsModel reports whether v is a struct of a model, or a list of them.
func listsModel(v reflect.Value, of reflect.Type) bool {
	if v = indirect(v); !v.IsValid() {
		return false
	}
	t := v.Type()
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Array {
		for t = t.Elem(); t.Kind() == reflect.Pointer; {
			t = t.Elem()
		}
	}
	return t == of
}

// structs returns the structs of the call's model in its Dest or Model.
func (r *running) structs(in any) ([]reflect.Value, bool) {
	return structsIn(reflect.ValueOf(in), r.Tree.Root.ModelType)
}

// keyed returns those of them that name a row.
func (r *running) keyed(in any) (keyed []reflect.Value) {
	if structs, ok := r.structs(in); ok {
		for _, v := range structs {
			if v.IsValid() && r.Tree.Root.Key.CountSet(v) > 0 {
				keyed = append(keyed, v)
			}
		}
	}
	return keyed
}

// keepAll has the caller's structs put back if the call fails.
func (r *running) keepAll(in any) {
	structs, _ := r.structs(in)
	for _, v := range structs {
		if v.CanAddr() {
			r.Keep(r.Tree.Root.Table, v)
		}
	}
}

// requireUsable refuses the values that GORM would panic on.
func (w *write) requireUsable() error {
	stmt := w.DB.Statement
	place := cmp.Or(stmt.Table, "the call")
	if stmt.Schema != nil {
		place = stmt.Schema.Name
	}
	inserts, updates := builds(stmt, "INSERT"), builds(stmt, "UPDATE")
	_, ownSet := stmt.Clauses["SET"]
	dest := indirect(reflect.ValueOf(stmt.Dest))
	switch {
	case stmt.SQL.Len() > 0 && w.intent != call.AsCalled:
		return fault.At(fault.ErrInvalidValue, place, "the call has Raw SQL, which GORM would send in its place; name the roots with Where")
	case stmt.SQL.Len() > 0:
	case stmt.Dest == nil && (inserts || updates && !ownSet), inserts && dest.Kind() == reflect.Map && dest.IsNil():
		return fault.At(fault.ErrInvalidValue, place, "%w, not nil", gorm.ErrInvalidValue)
	case isList(stmt.Dest) && isListType(dest.Type().Elem()):
		return fault.At(fault.ErrInvalidValue, place, "the value is a %s; pass one flat list", dest.Type())
	case updates && stmt.Schema != nil && isList(stmt.Model):
		models, _ := structsIn(reflect.ValueOf(stmt.Model), stmt.Schema.ModelType)
		if i := slices.IndexFunc(models, func(v reflect.Value) bool { return !v.IsValid() }); i >= 0 {
			return fault.NilElement(fmt.Sprintf("%s[%d]", place, i))
		}
	}
	return nil
}

// requireModel refuses a value whose structs are not of the call's model. GORM would
// read their fields by the model's positions.
func (w *write) requireModel(in any) error {
	v := indirect(reflect.ValueOf(in))
	if !v.IsValid() {
		return fault.At(fault.ErrInvalidValue, w.Tree.Root.Name, "%w", gorm.ErrInvalidValue)
	}
	t := v.Type()
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if root := w.Tree.Root; t != root.ModelType && t.Kind() != reflect.Map {
		return fault.At(fault.ErrInvalidValue, root.Name, "the value is a %s, not the model; pass %s structs", v.Type(), root.Name)
	}
	return nil
}

func isList(in any) bool {
	v := indirect(reflect.ValueOf(in))
	return v.IsValid() && isListType(v.Type())
}

func isListType(t reflect.Type) bool {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Array
}

// isEmpty reports whether the call was given a list of nothing, which GORM refuses.
func (w *write) isEmpty() bool {
	dest := w.DB.Statement.Dest
	return isList(dest) && indirect(reflect.ValueOf(dest)).Len() == 0
}

// addressable returns v, or a copy of a struct that was passed by value.
func addressable(v reflect.Value) reflect.Value {
	if !v.IsValid() || v.CanAddr() {
		return v
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

// requireConditions is GORM's guard against writing a whole table by mistake.
func requireConditions(db *gorm.DB) error {
	if !hasConditions(db.Statement) && !db.AllowGlobalUpdate {
		return gorm.ErrMissingWhereClause
	}
	return nil
}

// hasConditions does not count the condition that a soft delete adds.
func hasConditions(stmt *gorm.Statement) bool {
	conditions := len(store.ConditionsOf(stmt))
	if _, ok := stmt.Clauses["soft_delete_enabled"]; ok {
		conditions--
	}
	return conditions > 0
}

// sameValue is a == b for values that may not be comparable.
func sameValue(a, b any) bool {
	x, y := reflect.ValueOf(a), reflect.ValueOf(b)
	if !x.IsValid() || !y.IsValid() {
		return x.IsValid() == y.IsValid()
	}
	if x.Type() != y.Type() {
		return false
	}
	if x.Kind() == reflect.Pointer || x.Kind() == reflect.Slice {
		return x.Pointer() == y.Pointer()
	}
	return reflect.DeepEqual(a, b)
}

// versionIn returns the version in the first of some structs that have one but no key, or NULL.
func (w *write) versionIn(candidates ...any) value.Value {
	t := w.Tree.Root.Table
	if t.Version == nil {
		return value.Value{}
	}
	for _, candidate := range candidates {
		if v := indirect(reflect.ValueOf(candidate)); v.IsValid() && v.Type() == t.ModelType && !t.HasKey(v) && !t.Version.IsZero(v) {
			return t.Version.Read(w.Context(), v)
		}
	}
	return value.Value{}
}
