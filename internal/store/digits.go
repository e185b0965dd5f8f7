package store

import (
	"errors"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// LearnDigits makes sure that the storage of a time column has its true precision,
// once for each column. Like a result set's column types, this concerns the schema and
// not rows, so it does not go through GORM's callbacks.
func (s *Session) LearnDigits(t *model.Table, c *model.Column) error {
	storage := c.Storage()
	if s.Dialect.DigitsQuery == "" || storage.Measured || storage.Class != value.Instant && storage.Class != value.WallClock {
		return nil
	}
	stmt, digits := s.call.Statement, -1
	rows, err := stmt.ConnPool.QueryContext(stmt.Context, s.Dialect.DigitsQuery, stmt.Quote(s.TableName(t)), c.DBName)
	if err != nil {
		return err
	}
	defer rows.Close()
	if rows.Next() {
		err = rows.Scan(&digits)
	}
	if err = errors.Join(err, rows.Err()); err != nil {
		return err
	}
	if storage.Measured = true; digits >= 0 {
		storage.Digits = digits
	}
	c.Observe(storage)
	return nil
}
