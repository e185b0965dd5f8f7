package store

import (
	"database/sql"
	"fmt"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/value"
)

// ordering is what gives each row of a RETURNING its struct.
type ordering uint8

const (
	asSent  ordering = iota
	byKey            // the key that the rows were given
	byRowID          // which counts up even where the key is random
)

func (v *values) ordering() ordering {
	t := v.table
	switch {
	case v.session.Dialect.OrderedReturning || len(v.rows) == 1:
		return asSent
	case len(t.Key) > 0 && !v.generated.Overlaps(t.Key):
		return byKey
	default:
		return byRowID
	}
}

// sendReturning sends the statement and sets the generated values.
func (v *values) sendReturning(db *gorm.DB) error {
	t, ctx, stmt := v.table, v.session.Context(), db.Statement
	order, returned := v.ordering(), v.generated
	var positions value.Index[int64]
	if order == byKey {
		returned = returned.With(t.Key...)
		for i, row := range v.rows {
			positions.Put(t.Key.KeyIn(ctx, row), int64(i))
		}
	}
	stmt.Clauses["RETURNING"] = clause.Clause{Name: "RETURNING", Expression: expression(func(stmt *gorm.Statement) {
		for i, c := range returned {
			separate(stmt, i, ",")
			stmt.WriteQuoted(c.DBName)
		}
		if order == byRowID {
			write(stmt, ",_rowid_ AS "+orderAlias)
		}
	})}
	if stmt.Build(stmt.BuildClauses...); db.Error != nil {
		return db.Error
	}

	var (
		results value.Tuples // each a position, and then the generated values
		full    = make([]value.Value, len(t.Columns))
		buf     = make([]value.Value, 0, 1+len(v.generated))
	)
	err := v.session.query(db, t, func(sc *scanner, rows *sql.Rows) error {
		position := db.RowsAffected
		if err := sc.scanValues(rows, full); err != nil || position >= int64(len(v.rows)) {
			return err
		}
		switch order {
		case asSent:
			return v.assign(int(position), v.generated.Pick(buf, full))
		case byRowID:
			position = sc.order
		case byKey:
			if at, ok := positions.Get(t.Key.KeyOf(full)); ok {
				position = at
			}
		}
		results.Grow(len(v.rows)-results.Len(), cap(buf))
		results.Add(v.generated.Pick(append(buf, value.OfInt(position)), full)...)
		return nil
	})
	if err == nil {
		err = v.checkCount(db.RowsAffected)
	}

	results = results.Sorted()
	for i := 0; err == nil && i < results.Len(); i++ {
		err = v.assign(i, results.At(i)[1:])
	}
	return err
}

// assign gives a row the generated values that it left to the database.
func (v *values) assign(row int, generated []value.Value) error {
	for i, c := range v.generated {
		if v.partial.Has(c) && !c.IsZero(v.rows[row]) {
			continue
		}
		if err := c.Write(v.session.Context(), v.rows[row], generated[i]); err != nil {
			return err
		}
	}
	return nil
}

func (v *values) checkCount(inserted int64) error {
	if inserted == int64(len(v.rows)) {
		return nil
	}
	return fmt.Errorf("the database inserted %d of %d rows, so generated values cannot be assigned; look for a trigger or rule that skips rows", inserted, len(v.rows))
}
