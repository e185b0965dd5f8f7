package boundary

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
)

// readTags returns the settings of each field of s. A setting in the field's own
// tag wins over the same setting given in code.
func readTags(s *schema.Schema, rules []model.Rule) (map[*schema.Field]tag, error) {
	tags := map[*schema.Field]tag{}
	if s.ModelType.Name() == "" && slices.ContainsFunc(s.Fields, isJoinOwner) {
		return tags, nil
	}
	add := func(field *schema.Field, text string) error {
		parsed, err := parseTag(text)
		if err != nil {
			return invalid(s, field, err)
		}
		if tags[field] == nil {
			tags[field] = tag{}
		}
		maps.Copy(tags[field], parsed)
		return nil
	}

	for _, rule := range rules {
		for _, field := range s.Fields {
			if !isEmbeddedFrom(s, field, rule) {
				continue
			}
			if err := add(field, rule.Tag); err != nil {
				return nil, err
			}
		}
	}
	for _, rule := range rules {
		if rule.Model != s.ModelType {
			continue
		}
		i := slices.IndexFunc(s.Fields, func(f *schema.Field) bool { return fieldName(f) == rule.Field })
		if i < 0 {
			return nil, fault.At(fault.ErrInvalidModel, s.Name+"."+rule.Field, "a rule in Config names no such field; use one of: %s", list(group.Map(s.Fields, fieldName)))
		}
		if err := add(s.Fields[i], rule.Tag); err != nil {
			return nil, err
		}
	}
	for _, field := range s.Fields {
		if err := add(field, field.Tag.Get("cascade")); err != nil {
			return nil, err
		}
	}
	return tags, rejectUnreadTags(s, s.ModelType, "")
}

// isEmbeddedFrom reports whether a rule for a struct that s embeds names this field.
func isEmbeddedFrom(s *schema.Schema, field *schema.Field, rule model.Rule) bool {
	t := s.ModelType
	for i := 0; t != nil && i < len(field.BindNames)-1; i++ {
		embedded, ok := t.FieldByName(field.BindNames[i])
		if !ok {
			return false
		}
		if t = structType(embedded.Type); t == rule.Model {
			return field.Name == rule.Field || strings.Join(field.BindNames[i+1:], ".") == rule.Field
		}
	}
	return false
}

// isJoinOwner spots the field that marks a join struct made by GORM. Its other
// fields copy their tags from the columns they refer to, ours included.
func isJoinOwner(field *schema.Field) bool {
	return field.Tag == `gorm:"-"` && field.FieldType.Kind() == reflect.Struct
}

// rejectUnreadTags finds tags where GORM has no field for them: on an embedded
// struct itself, or on an unexported field.
func rejectUnreadTags(s *schema.Schema, t reflect.Type, prefix string) error {
	for i := range t.NumField() {
		field := t.Field(i)
		name := prefix + field.Name
		if slices.ContainsFunc(s.Fields, func(f *schema.Field) bool { return f.BindName() == name }) {
			continue
		}
		if field.Tag.Get("cascade") != "" {
			return fault.At(fault.ErrInvalidModel, s.Name+"."+name, "a cascade tag has no meaning on an embedded struct or an unexported field; move it to a column or a relation")
		}
		if inner := structType(field.Type); field.IsExported() && inner != nil {
			if err := rejectUnreadTags(s, inner, name+"."); err != nil {
				return err
			}
		}
	}
	return nil
}
