package value

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
)

// Of returns the Value of anything that can be a query argument.
func Of(arg any) Value {
	switch x := arg.(type) {
	case nil:
		return Value{}
	case int64:
		return OfInt(x)
	case string:
		return OfString(x)
	case []byte:
		return OfBytes(x)
	case time.Time:
		return OfTime(x)
	case driver.Valuer:
		return ofValuer(x)
	default:
		return ofReflected(reflect.ValueOf(arg))
	}
}

func ofValuer(valuer driver.Valuer) Value {
	if v := reflect.ValueOf(valuer); v.Kind() == reflect.Pointer && v.IsNil() {
		return Value{}
	}
	arg, err := valuer.Value()
	if err != nil {
		return Value{head: head{kind: Broken}, s: err.Error()}
	}
	if reflect.TypeOf(arg) == reflect.TypeOf(valuer) {
		return ofReflected(reflect.ValueOf(arg))
	}
	return Of(arg)
}

var timeType = reflect.TypeFor[time.Time]()

func ofReflected(v reflect.Value) Value {
	switch kind := v.Kind(); {
	case kind == reflect.Pointer:
		if v.IsNil() {
			return Value{}
		}
		return Of(v.Elem().Interface())
	case kind == reflect.Bool:
		return OfBool(v.Bool())
	case v.CanInt():
		return OfInt(v.Int())
	case v.CanUint():
		return OfUint(v.Uint())
	case v.CanFloat():
		return OfFloat(v.Float())
	case kind == reflect.String:
		return OfString(v.String())
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		return OfBytes(v.Bytes())
	case kind == reflect.Array && v.Type().Elem().Kind() == reflect.Uint8:
		addressable := reflect.New(v.Type()).Elem()
		addressable.Set(v)
		return OfBytes(addressable.Bytes())
	case v.CanConvert(timeType):
		return OfTime(v.Convert(timeType).Interface().(time.Time))
	default:
		return fingerprint(v.Interface())
	}
}

// fingerprint needs both forms: JSON looks through pointers, and the Go syntax
// shows unexported fields.
func fingerprint(arg any) Value {
	text := fmt.Sprintf("%#v", arg)
	if encoded, err := json.Marshal(arg); err == nil {
		text += string(encoded)
	}
	return Value{head: head{kind: Opaque}, s: text}
}
