package store

import (
	"database/sql"
	"math"
	"reflect"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Without RETURNING, the keys of an INSERT's rows are counted from its last insert id.

// counter returns the column of t that the last insert id is a value of, or nil.
func (s *Session) counter(t *model.Table) *model.Column {
	for _, c := range t.Key {
		if c.AutoIncrement && t.Generated.Has(c) && s.Dialect.InsertID != dialect.NoInsertID {
			return c
		}
	}
	return nil
}

// keysCountUp reports whether the rows of one INSERT are sure to get evenly spaced keys.
// On SQLite that takes a key which is the rowid, no trigger to insert in between, and room
// above the largest key, beyond which they are random.
func (s *Session) keysCountUp(stmt *gorm.Statement, t *model.Table, key *model.Column) (bool, error) {
	if s.Dialect.InsertID != dialect.LastKey {
		return true, nil
	}
	name := s.TableName(t)
	if strings.Contains(name, ".") || strings.Contains(key.DBName, "rowid") {
		return false, nil
	}
	// A result names the rowid after the column that stands for it. The pragmas take much longer.
	query := `SELECT _rowid_, COALESCE(max(_rowid_), 0) < ?
AND (SELECT min(type != 'trigger') FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE) IS 1
AND NOT EXISTS (SELECT 1 FROM sqlite_temp_master WHERE tbl_name = ? COLLATE NOCASE) FROM ` + stmt.Quote(name)
	holds := false
	err := ask(stmt, func(rows *sql.Rows) error {
		names, err := rows.Columns()
		if err != nil || !strings.EqualFold(names[0], key.DBName) || !rows.Next() {
			return err
		}
		return rows.Scan(ignoredCell{}, &holds)
	}, query, int64(math.MaxInt64-math.MaxInt32), name, name)
	if err != nil && strings.Contains(err.Error(), "no such column") {
		return false, nil // a view, or a table WITHOUT ROWID
	}
	return holds, err
}

// countKeys gives the rows of one INSERT their keys.
func (s *Session) countKeys(stmt *gorm.Statement, key *model.Column, rows []reflect.Value, insertID int64) error {
	if insertID == 0 {
		return nil // a trigger has set them
	}
	if len(rows) > 1 && s.Dialect.StepQuery != "" && s.keyStep == 0 {
		if err := askOne(stmt, &s.keyStep, s.Dialect.StepQuery); err != nil {
			return err
		}
	}
	next, step := insertID, max(1, s.keyStep)
	if s.Dialect.InsertID == dialect.LastKey {
		next -= int64(len(rows) - 1)
	}
	for _, row := range rows {
		id := value.OfInt(next)
		if key.Plain == value.Uint {
			id = value.OfUint(uint64(next))
		}
		if err := key.Write(s.Context(), row, id); err != nil {
			return err
		}
		next += step
	}
	return nil
}

// minCountedRows is where RETURNING, which copies every row twice, costs SQLite more than
// asking whether the keys count up.
const minCountedRows = 32

// countsKeys reports whether the keys are to be counted.
func (v *values) countsKeys(stmt *gorm.Statement) (bool, error) {
	s, key := v.session, v.session.counter(v.table)
	switch {
	case !v.generated.Has(key):
		return false, nil
	case !s.canReturn():
		return true, nil
	case s.Dialect.InsertID == dialect.LastKey && len(v.rows) >= minCountedRows && len(v.generated) == 1 && len(v.partial) == 0 &&
		tableOf(stmt, v.table) == s.nameOf(v.table):
		return s.keysCountUp(stmt, v.table, key)
	default:
		return false, nil
	}
}
