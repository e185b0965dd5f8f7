package fault

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// MarkTransient returns err, made to match ErrTransient too if the database says in it that
// nothing was done and that the call may succeed next time.
func MarkTransient(err error) error {
	if !hasTransientCause(err) || errors.Is(err, ErrTransient) {
		return err
	}
	return fmt.Errorf("%w, worth another try: %w", ErrTransient, err)
}

func hasTransientCause(err error) bool {
	switch wrapper := err.(type) { //nolint:errorlint // errors.As cannot look for a type that is not imported
	case nil:
		return false
	case interface{ Unwrap() error }:
		return isTransient(err) || hasTransientCause(wrapper.Unwrap())
	case interface{ Unwrap() []error }:
		return slices.ContainsFunc(wrapper.Unwrap(), hasTransientCause)
	default:
		return isTransient(err)
	}
}

var (
	transientStates = []string{
		"40001", // serialization failure
		"40P01", // deadlock
		"55P03", // lock timeout, or NOWAIT
	}
	transientMySQLNumbers = []uint64{
		1020, // a row has changed since the snapshot
		1205, // lock timeout
		1213, // deadlock, and Galera's certification failure
		3101, // group replication's certification failure
		3572, // NOWAIT
	}
	transientSQLiteCodes = []int64{
		5, // SQLITE_BUSY
		6, // SQLITE_LOCKED
	}
)

// isTransient knows the drivers' errors by their methods and exported fields, because the
// library imports no driver.
func isTransient(err error) bool {
	v := reflect.Indirect(reflect.ValueOf(err))
	if !v.IsValid() {
		return false
	}
	if stated, ok := err.(interface{ SQLState() string }); ok {
		return slices.Contains(transientStates, stated.SQLState())
	}
	switch t := v.Type(); {
	case t.Kind() != reflect.Struct:
		return false
	case t.Name() == "MySQLError":
		number := v.FieldByName("Number")
		return number.CanUint() && slices.Contains(transientMySQLNumbers, number.Uint())
	case strings.Contains(t.PkgPath(), "sqlite"):
		code := v.FieldByName("Code")
		if method := reflect.ValueOf(err).MethodByName("Code"); method.IsValid() && method.Type().NumIn() == 0 && method.Type().NumOut() == 1 {
			code = method.Call(nil)[0]
		}
		const primary = 0xff // of an extended code
		switch {
		case code.CanInt():
			return slices.Contains(transientSQLiteCodes, code.Int()&primary)
		case code.CanUint():
			return slices.Contains(transientSQLiteCodes, int64(code.Uint()&primary))
		}
	}
	return false
}
