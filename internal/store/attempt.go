package store

import (
	"errors"

	"github.com/gorm-cascade/cascade/internal/fault"
)

// Attempt runs send, and takes back what it did if the database refuses a statement. That is
// then the refusal, and the transaction goes on. Any other failure is an error.
func (s *Session) Attempt(send func() error) (refusal, err error) {
	tx := TransactionOf(s.call)
	if !s.Dialect.Known || tx == nil {
		return send(), nil
	}
	// The savepoint ends with the call's own transaction or savepoint.
	exec := func(command string) error {
		_, err := tx.ExecContext(s.Context(), command+" cascade_attempt")
		return err
	}
	if err := exec("SAVEPOINT"); err != nil {
		return nil, err
	}
	refusal = send()
	if own := (*fault.Error)(nil); refusal == nil || errors.As(refusal, &own) || errors.Is(fault.MarkTransient(refusal), fault.ErrTransient) {
		return nil, refusal
	}
	if exec("ROLLBACK TO SAVEPOINT") != nil {
		return nil, refusal
	}
	return refusal, nil
}

// EnforcesKeys reports whether the foreign keys that models declare can be counted on.
func (s *Session) EnforcesKeys() bool {
	return !s.Dialect.KeysOptional && !s.call.DisableForeignKeyConstraintWhenMigrating && !s.call.IgnoreRelationshipsWhenMigrating
}
