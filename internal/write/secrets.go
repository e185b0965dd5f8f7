package write

import (
	"context"
	"strings"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// redacted is a database's error, worded without the secrets that it quotes.
type redacted struct {
	message string
	cause   error
}

func (e *redacted) Error() string { return e.message }

func (e *redacted) Unwrap() error { return e.cause }

// withoutSecrets hides in an error the values that the jobs give to secret columns.
func withoutSecrets(ctx context.Context, err error, jobs []job) error {
	if err == nil {
		return nil
	}
	message := err.Error()
	for _, j := range jobs {
		for _, c := range j.batch.Table.Secret {
			if arg, set := j.batch.Set[c.DBName]; set {
				message = hide(message, value.Of(arg).String())
			}
			for _, op := range j.batch.Ops {
				if op.Struct.IsValid() {
					message = hide(message, c.Read(ctx, op.Struct).String())
				}
			}
		}
	}
	if message == err.Error() {
		return err
	}
	return &redacted{message, err}
}

// hide also finds a secret that the database has cut short.
func hide(message, secret string) string {
	const telling = 8
	for n := len(secret); n > 0 && n >= min(len(secret), telling); n-- {
		if n <= len(message) && strings.Contains(message, secret[:n]) {
			return strings.ReplaceAll(message, secret[:n], model.Redacted)
		}
	}
	return message
}
