package store

import (
	"errors"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// learnDigits completes what a result set has shown of a table's time columns with
// their true precision, once for each column. This concerns the schema and not rows, so
// it does not go through GORM's callbacks.
func (s *Session) learnDigits(t *model.Table) error {
	if s.Dialect.DigitsQuery == "" {
		return nil
	}
	for _, c := range t.Columns {
		storage := c.Storage()
		isTime := storage.Class == value.Instant || storage.Class == value.WallClock
		compared := c.PrimaryKey || c.AutoCreateTime == 0 && c.AutoUpdateTime == 0
		if isTime && compared && c.Observed() && !storage.Measured {
			if err := s.measure(t, c, storage); err != nil {
				return err
			}
		}
	}
	return nil
}

// Observe makes sure that the columns' storage is the database's own, not the model's.
func (s *Session) Observe(t *model.Table, columns model.Columns) error {
	unseen := columns.Where(func(c *model.Column) bool { return !c.Observed() })
	if len(unseen) == 0 || !s.Dialect.Known {
		return nil
	}
	return s.Scan(Query{Table: t, Fetch: unseen, Where: []clause.Expression{clause.Expr{SQL: "1 = 0"}}}, func([]value.Value) {})
}

func (s *Session) measure(t *model.Table, c *model.Column, storage value.Storage) error {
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
	const undeclared = 6
	if storage.Measured, storage.Digits = true, digits; digits < 0 {
		storage.Digits = undeclared
	}
	c.Observe(storage)
	return nil
}
