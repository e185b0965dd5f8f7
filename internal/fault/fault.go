// Package fault defines the plugin's errors. Every layer reports through it, so
// that each message reads "what: where: why; what to do".
package fault

import (
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"
)

// The sentinels. Package cascade re-exports and documents them.
var (
	ErrConflict         = errors.New("cascade: conflict")
	ErrForeignChild     = errors.New("cascade: foreign child")
	ErrUnsavedReference = errors.New("cascade: unsaved reference")
	ErrRestricted       = errors.New("cascade: restricted")
	ErrTooDeep          = errors.New("cascade: too deep")
	ErrInvalidModel     = errors.New("cascade: invalid model")
	ErrInvalidValue     = errors.New("cascade: invalid value")
	ErrTransient        = errors.New("cascade: transient failure")
)

// Error is a refusal by the plugin, with its place as data.
type Error struct {
	// Kind is the sentinel that the error matches, such as ErrForeignChild.
	Kind error
	// Place is where the fault is: a path of Go field names such as "Order.Lines[2].Ext",
	// a model's name, or the option or setting that is wrong.
	Place string

	detail error
}

func (e *Error) Error() string { return fmt.Sprintf("%v: %s: %v", e.Kind, e.Place, e.detail) }

// Unwrap lets errors.Is and errors.As find the kind and the cause.
func (e *Error) Unwrap() []error { return []error{e.Kind, e.detail} }

// At returns an error that matches kind and names the place, such as
// "Order.Lines[2]". The message states the problem and then the remedy.
func At(kind error, place, format string, args ...any) error {
	return &Error{kind, place, fmt.Errorf(format, args...)}
}

// During adds what the plugin was doing, and where, to an error from the
// driver, GORM or a hook. It returns nil for nil.
func During(action, place string, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("cascade: %s %s: %w", action, place, cause)
}

// TooDeep reports a graph that goes on below the configured depth.
func TooDeep(place string, limit int) error {
	const shown = 60
	if len(place) > 2*shown {
		place = place[:shown] + "..." + place[len(place)-shown:]
	}
	return At(ErrTooDeep, place, "the graph is more than %d levels deep; raise Config.MaxDepth or end the boundary with a break tag", limit)
}

// Stale reports a value whose version is not the stored one.
func Stale(place string, has, stored fmt.Stringer) error {
	return At(ErrConflict, place, "the value has version %s but the row is at %s; load it again and repeat the change", has, stored)
}

// NoPrimaryKey reports a root that cannot be locked or told from others.
func NoPrimaryKey(place string) error {
	return At(ErrInvalidModel, place, "a root needs a primary key for this call; add one, or use the Stock scope")
}

// Unconditional refuses a Sync that would take in the whole table.
func Unconditional(place string) error {
	return At(ErrInvalidValue, place, `%w: with no condition or an empty key list, Sync would delete every root that is not in the list; say which roots it stands for, or "1 = 1" for all`, gorm.ErrMissingWhereClause)
}

// NilElement refuses a list with a nil in it.
func NilElement(place string) error {
	return At(ErrInvalidValue, place, "%w: the element is nil; remove it from the slice", gorm.ErrInvalidData)
}

// Ambiguous refuses a natural key that several stored rows have.
func Ambiguous(place string, rows int, key string) error {
	return At(ErrInvalidValue, place, "%d stored rows have the natural key %s; give the primary key, or add a unique index", rows, key)
}

// SQLState returns the SQLSTATE of a PostgreSQL error, or "".
func SQLState(err error) string {
	var stated interface{ SQLState() string }
	if errors.As(err, &stated) {
		return stated.SQLState()
	}
	return ""
}

// IsBadData reports whether the database says in err that a value does not fit its type.
func IsBadData(err error) bool { return strings.HasPrefix(SQLState(err), "22") }
