package store

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/fault"
)

// AmongError is the failure of several writes that went as one statement, where the
// database has not said which of them it refused.
type AmongError struct {
	// Writes holds their positions in what Send was given.
	Writes []int
	Err    error
}

func (e *AmongError) Error() string { return e.Err.Error() }

func (e *AmongError) Unwrap() error { return e.Err }

// blame fails the wave with the statement that the database has refused.
func (w *wave) blame(members []*member, refusal error) error {
	// Of bad values and constraints, a DELETE can meet only a foreign key, whose table is another.
	const badValue, constraint, foreignKey, restrict = "22", "23", "23503", "23001"
	state, table := fault.SQLState(refusal), tableIn(refusal)
	notByDelete := strings.HasPrefix(state, badValue) || strings.HasPrefix(state, constraint) && state != foreignKey && state != restrict
	suspects := slices.DeleteFunc(slices.Clone(members), func(m *member) bool {
		if m.verb() == deletes.verb {
			return notByDelete
		}
		return table != "" && table != m.stmt.Table
	})
	if len(suspects) == 0 {
		suspects = members
	}

	// The chain has put the error as its plugins and GORM's settings would have it.
	first := suspects[0]
	among := &AmongError{Err: cmp.Or(first.failure, refusal)}
	for _, m := range suspects {
		among.Writes = append(among.Writes, m.write)
	}
	w.affected = w.affected[:first.write]
	if among.Writes = slices.Compact(among.Writes); len(among.Writes) == 1 {
		return among.Err
	}
	return among
}

// tableIn returns the table that an error of pgx or lib/pq names, or "".
func tableIn(err error) string {
	var coded interface{ SQLState() string }
	if !errors.As(err, &coded) {
		return ""
	}
	if fields := reflect.Indirect(reflect.ValueOf(coded)); fields.Kind() == reflect.Struct {
		for _, name := range []string{"TableName", "Table"} {
			if field := fields.FieldByName(name); field.Kind() == reflect.String {
				return field.String()
			}
		}
	}
	return ""
}
