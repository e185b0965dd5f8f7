package dialect

import (
	"reflect"

	"gorm.io/gorm"
)

// AlwaysPrepares reports whether the driver is known to prepare every statement that has
// parameters, as MySQL's does without interpolateParams. The setting is read by
// reflection because the library imports no driver.
func AlwaysPrepares(db *gorm.DB) bool {
	if Of(db) != &mysql {
		return false
	}
	v := reflect.ValueOf(db.Dialector)
	for _, name := range []string{"Config", "DSNConfig", "InterpolateParams"} {
		if v = reflect.Indirect(v); v.Kind() != reflect.Struct {
			return false
		}
		field, ok := v.Type().FieldByName(name)
		if !ok || len(field.Index) > 1 {
			return false
		}
		v = v.Field(field.Index[0])
	}
	return v.Kind() == reflect.Bool && !v.Bool()
}
