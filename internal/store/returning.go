package store

import (
	"database/sql"
	"fmt"
	"math"
	"reflect"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ordering is what gives each row of a RETURNING its struct.
type ordering uint8

const (
	asSent  ordering = iota
	byKey            // the key that the rows were given
	byRowID          // which counts up even where the key does not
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

// returningList is what an INSERT gives back.
type returningList struct {
	columns model.Columns
	rowID   bool
	end     int // where it ends in the SQL, once built
}

// Build implements clause.Expression.
func (l *returningList) Build(builder clause.Builder) {
	stmt, ok := builder.(*gorm.Statement)
	if !ok {
		return
	}
	listNames(stmt, l.columns)
	if l.rowID {
		write(stmt, ",_rowid_ AS "+orderAlias)
	}
	l.end = stmt.SQL.Len()
}

// insertReturning is query for an INSERT, which may travel with its wave.
func (s *Session) insertReturning(db *gorm.DB, t *model.Table, returned model.Columns, each func(*scanner, *sql.Rows) error) error {
	stmt := db.Statement
	p := &built{stmt: stmt, pool: stmt.ConnPool, sql: stmt.SQL.String(), args: stmt.Vars, returned: returned, each: each}
	if !s.offer(p) {
		return s.query(db, t, each)
	}
	db.RowsAffected = p.affected
	return p.err
}

// sendReturning sends the statement and sets the generated values.
func (v *values) sendReturning(db *gorm.DB) error {
	t, stmt := v.table, db.Statement
	order, assigned := v.ordering(), v.generated.With(v.given...)
	returned := assigned
	var positions value.Index[int64]
	if order == byKey {
		returned = returned.With(t.Key...)
		for i, row := range v.rows {
			positions.Put(t.Key.KeyIn(stmt.Context, row), int64(i))
		}
	}
	stmt.Clauses["RETURNING"] = clause.Clause{Name: "RETURNING", Expression: &returningList{columns: returned, rowID: order == byRowID}}
	stmt.Build(stmt.BuildClauses...)
	if db.Error != nil {
		return db.Error
	}

	var (
		results value.Tuples // each a position, and then the values to assign
		full    = make([]value.Value, len(t.Columns))
		buf     = make([]value.Value, 0, 1+len(assigned))
	)
	results.Grow(len(v.rows), cap(buf))
	err := v.session.insertReturning(db, t, returned, func(sc *scanner, rows *sql.Rows) error {
		if err := sc.scanValues(rows, full); err != nil {
			return err
		}
		position := int64(results.Len())
		if order == byRowID {
			position = sc.order
		} else if at, ok := positions.Get(t.Key.KeyOf(full)); ok {
			position = at
		}
		results.Add(assigned.Pick(append(buf, value.OfInt(position)), full)...)
		return nil
	})
	switch {
	case err != nil:
		return err
	case results.Len() != len(v.rows) && len(v.generated) == 0:
		return nil // the count tells the caller
	case results.Len() != len(v.rows):
		return v.checkCount(db.RowsAffected)
	}

	// Past the largest rowid, SQLite picks them at random. The order of arrival is all that is left.
	if sorted := results.Sorted(); order != byRowID || !scattered(sorted) {
		results = sorted
	}
	for i, row := range v.rows {
		if err := v.assign(row, assigned, results.At(i)[1:]); err != nil {
			return err
		}
	}
	return nil
}

// scattered reports whether sorted rowids lie further apart than counting would put them.
func scattered(sorted value.Tuples) bool {
	first, last := sorted.At(0)[0].Int(), sorted.At(sorted.Len() - 1)[0].Int()
	return uint64(last-first) > math.MaxInt32
}

// assign gives a row the values that it left to the database, and the key that it really got.
func (v *values) assign(row reflect.Value, columns model.Columns, stored []value.Value) error {
	ctx := v.session.Context()
	for i, c := range columns {
		brought := v.given.Has(c) || v.partial.Has(c) && !c.IsZero(row)
		if brought && (!c.PrimaryKey || c.Holds(ctx, stored[i], c.Read(ctx, row), row)) {
			continue
		}
		if err := c.Write(ctx, row, stored[i]); err != nil {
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
