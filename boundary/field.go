package boundary

import (
	"reflect"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// structType returns the struct behind pointers and slices, or nil.
func structType(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	return t
}

func fieldName(field *schema.Field) string { return strings.Join(field.EmbeddedBindNames, ".") }

func invalid(s *schema.Schema, field *schema.Field, problem error) error {
	return fault.At(fault.ErrInvalidModel, s.Name+"."+fieldName(field), "%w", problem)
}

// modelName leaves out the type arguments of a generic model.
func modelName(s *schema.Schema) string {
	name, _, _ := strings.Cut(s.Name, "[")
	return name
}

// splitName parts a field's name before its last word, in lower case: "homeplan" and "id".
func splitName(c *model.Column) (stem, last string) {
	words := strings.Split(schema.NamingStrategy{}.ColumnName("", c.Name), "_")
	return strings.Join(words[:len(words)-1], ""), words[len(words)-1]
}
