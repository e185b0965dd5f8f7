package load

import (
	"context"
	"encoding/json"
	"reflect"
	"strings"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// arrayKeys returns the keys in an owner's array column, which is a Go slice, or
// else the text of a PostgreSQL array or of a JSON list.
func arrayKeys(ctx context.Context, link *model.Reference, owner reflect.Value) (keys [][]value.Value, err error) {
	column, target := link.From[0], link.To[0]
	if field := reflect.Indirect(column.In(owner)); field.Kind() == reflect.Slice && field.Type().Elem().Kind() != reflect.Uint8 {
		for i := range field.Len() {
			keys = append(keys, []value.Value{wholeNumber(value.Of(field.Index(i).Interface()))})
		}
		return keys, nil
	}

	stored := column.Read(ctx, owner)
	if stored.IsZero() {
		return nil, nil
	}
	elements, ok := splitList(strings.TrimSpace(stored.String()))
	for _, element := range elements {
		key := value.OfString(element)
		if target.IsInteger() {
			key = key.As(value.Int)
			ok = ok && key.Kind() == value.Int
		}
		keys = append(keys, []value.Value{key})
	}
	if !ok {
		return nil, fault.At(fault.ErrInvalidValue, link.Holder.Name+"."+column.Name, "%q is not an array or a JSON list of keys of %s; correct the stored value", stored, link.Referenced.Name)
	}
	return keys, nil
}

// wholeNumber undoes what decoding JSON into []any does to an integer.
func wholeNumber(v value.Value) value.Value {
	if v.Kind() == value.Float && v.Float() == float64(int64(v.Float())) {
		return value.OfInt(int64(v.Float()))
	}
	return v
}

// splitList returns the elements of a list that are not null.
func splitList(text string) (elements []string, ok bool) {
	if inner, found := strings.CutPrefix(text, "{"); found {
		inner, ok = strings.CutSuffix(inner, "}")
		return splitArray(inner), ok && !strings.HasPrefix(inner, "{")
	}
	var list []json.RawMessage
	if json.Unmarshal([]byte(text), &list) != nil {
		return nil, false
	}
	for _, raw := range list {
		element := string(raw)
		if element == "null" {
			continue
		}
		if raw[0] == '{' || raw[0] == '[' || raw[0] == '"' && json.Unmarshal(raw, &element) != nil {
			return nil, false
		}
		elements = append(elements, element)
	}
	return elements, true
}

// splitArray splits what is between the braces of a PostgreSQL array.
func splitArray(text string) (elements []string) {
	var (
		element          []byte
		quoted, inQuotes bool
	)
	for i := 0; i <= len(text); i++ {
		switch {
		case i == len(text) || text[i] == ',' && !inQuotes:
			if bare := strings.TrimSpace(string(element)); quoted {
				elements = append(elements, string(element))
			} else if bare != "" && !strings.EqualFold(bare, "NULL") {
				elements = append(elements, bare)
			}
			element, quoted = element[:0], false
		case text[i] == '"':
			quoted, inQuotes = true, !inQuotes
		case text[i] == '\\' && i+1 < len(text):
			i++
			element = append(element, text[i])
		default:
			element = append(element, text[i])
		}
	}
	return elements
}
