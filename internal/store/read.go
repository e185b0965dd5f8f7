package store

import (
	"database/sql"
	"errors"
	"reflect"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Query describes a read of one table. No AfterFind hook runs on its rows.
type Query struct {
	Table *model.Table
	Filter
	// Fetch lists the columns to read; nil means all.
	Fetch    model.Columns
	Order    model.Columns
	Unscoped bool
	// Descending lists the columns of Order that sort downwards.
	Descending model.Columns
	// Expect is a guess at the number of rows, if that is not one for each key.
	Expect int
	// Limit, if set, is the most rows that a statement returns.
	Limit int
	// Where holds further conditions.
	Where []clause.Expression
	// Guarded adds the conditions and joins of the call itself.
	Guarded bool
	// Lock is the strength of a row lock, or "".
	Lock string
}

// fetched returns the columns that q reads.
func (q *Query) fetched() model.Columns {
	if q.Fetch == nil {
		return q.Table.Readable
	}
	return q.Fetch
}

// Scan calls visit with each row as a full row of values, in which the columns
// that were not fetched are NULL. The slice is reused from row to row.
func (s *Session) Scan(q Query, visit func(row []value.Value)) error { return s.scan(&q, visit, nil) }

// scan first offers each statement to shortcut, if there is one.
func (s *Session) scan(q *Query, visit func(row []value.Value), shortcut func(*gorm.DB) (done bool, err error)) error {
	values := make([]value.Value, len(q.Table.Columns))
	scanRow := func(sc *scanner, rows *sql.Rows) error {
		err := sc.scanValues(rows, values)
		if err == nil {
			visit(values)
		}
		return err
	}
	send := func(db *gorm.DB, _ reflect.Value) error {
		if shortcut != nil {
			if done, err := shortcut(db); done || err != nil {
				return err
			}
		}
		return s.buildAndQuery(db, q.Table, scanRow)
	}
	return s.read(q, send, func(structs reflect.Value) {
		for i := range structs.Len() {
			for _, c := range q.fetched() {
				values[c.Index] = c.Read(s.Context(), structs.Index(i))
			}
			visit(values)
		}
	})
}

// Rows returns every row as a full row of values.
func (s *Session) Rows(q Query) (value.Tuples, error) {
	var rows value.Tuples
	rows.Grow(max(q.Keys.Len(), q.Expect), len(q.Table.Columns))
	err := s.scan(&q, func(row []value.Value) { rows.Add(row...) }, func(db *gorm.DB) (bool, error) { return s.readJSON(db, &q, &rows) })
	return rows, err
}

// Structs returns the rows as a slice of the table's model.
func (s *Session) Structs(q Query) (reflect.Value, error) {
	all := reflect.Zero(reflect.SliceOf(q.Table.ModelType))
	send := func(db *gorm.DB, structs reflect.Value) error {
		return s.buildAndQuery(db, q.Table, func(sc *scanner, rows *sql.Rows) error {
			return sc.appendStruct(rows, structs, min(q.Keys.Len(), s.maxParams))
		})
	}
	err := s.read(&q, send, func(structs reflect.Value) {
		if all.Len() == 0 {
			all = structs
		} else {
			all = reflect.AppendSlice(all, structs)
		}
	})
	return all, err
}

// read sends q in as many statements as it takes: through send, or else through GORM's
// handler, which fills structs. Either way collect then gets the statement's structs.
func (s *Session) read(q *Query, send func(db *gorm.DB, structs reflect.Value) error, collect func(structs reflect.Value)) error {
	if s.failure != nil {
		return s.failure
	}
	otherParams := len(q.Where)
	if q.Guarded {
		otherParams += s.guardParams()
	}
	for where := range s.conditions(q.Filter, otherParams) {
		dest := reflect.New(reflect.SliceOf(q.Table.ModelType))
		db := s.step(q.Table, q.Unscoped, func(db *gorm.DB, handler Handler) {
			if !handler.Stock || !s.Dialect.Known {
				handler.Send(db)
				return
			}
			err := s.nameColumns(db.Statement, q)
			if err == nil {
				err = send(db, dest.Elem())
				s.noteFailedRead(db.Statement, q.Table, err)
			}
			addError(db, err)
		})
		s.shape(db.Statement, q, append(where, grouped(q.Where)...))
		db.Statement.Dest = dest.Interface()
		if err := db.Callback().Query().Execute(db).Error; err != nil {
			return err
		}
		collect(dest.Elem())
	}
	return s.failure
}

// nameColumns replaces the star of a query, where namesColumns says so.
func (s *Session) nameColumns(stmt *gorm.Statement, q *Query) error {
	list, ours := stmt.Clauses["SELECT"].Expression.(*selectList)
	if !ours || q.Fetch != nil {
		return nil
	}
	named, err := s.namesColumns(stmt, q.Table)
	if named {
		list.columns = q.Table.Readable
	}
	return err
}

// selectList is what a query fetches: the columns, or else all of the table's.
type selectList struct {
	columns model.Columns
	end     int // where it ends in the SQL, once built
}

// Build implements clause.Expression.
func (l *selectList) Build(builder clause.Builder) {
	stmt, ok := builder.(*gorm.Statement)
	if !ok {
		return
	}
	if l.columns == nil {
		if from, _ := stmt.Clauses["FROM"].Expression.(clause.From); len(from.Joins) > 0 {
			stmt.WriteQuoted(stmt.Table)
			write(stmt, ".")
		}
		write(stmt, "*")
	}
	listColumns(&stmt.SQL, stmt, l.columns)
	l.end = stmt.SQL.Len()
}

func (s *Session) buildAndQuery(db *gorm.DB, t *model.Table, each func(*scanner, *sql.Rows) error) error {
	callbacks.BuildQuerySQL(db)
	if db.Error != nil {
		return db.Error
	}
	return s.query(db, t, each)
}

// query sends a statement that is already built, and calls each for every row.
func (s *Session) query(db *gorm.DB, t *model.Table, each func(*scanner, *sql.Rows) error) (err error) {
	rows, err := s.open(db.Statement, t)
	if err != nil {
		return err
	}
	s.reading = true
	defer func() {
		s.reading = false
		if closeErr := rows.Close(); err == nil {
			err = closeErr
		}
	}()
	sc, err := s.newScanner(t, rows)
	// An INSERT may have been prepared before a migration, and describe its result as it was then.
	if err == nil && !inserts.runs(db.Statement) {
		err = s.seeResult(sc.columns, rows)
	}
	if err != nil {
		return errors.Join(rows.Err(), err)
	}
	for rows.Next() {
		if err := each(sc, rows); err != nil {
			return err
		}
		db.RowsAffected++
	}
	return rows.Err()
}

func (s *Session) shape(stmt *gorm.Statement, q *Query, where []clause.Expression) {
	if q.Guarded {
		where = append(where, s.guard(stmt, len(q.Columns) > 0)...)
	}
	if len(where) > 0 {
		stmt.AddClause(clause.Where{Exprs: where})
	}

	stmt.Clauses["SELECT"] = clause.Clause{Name: "SELECT", Expression: &selectList{columns: q.Fetch}}

	if len(q.Order) > 0 {
		order := make([]clause.OrderByColumn, len(q.Order))
		for i, c := range q.Order {
			order[i] = clause.OrderByColumn{Column: qualified(c), Desc: q.Descending.Has(c)}
		}
		stmt.AddClause(clause.OrderBy{Columns: order})
	}

	if q.Limit > 0 {
		stmt.AddClause(clause.Limit{Limit: &q.Limit})
	}

	lock := clause.Locking{Strength: q.Lock}
	if lock.Strength == "" && s.LockReads {
		lock.Strength = clause.LockingStrengthUpdate
	}
	if s.Dialect.LockOf && len(stmt.Joins) > 0 {
		lock.Table.Name = stmt.Table
	}
	if lock.Strength != "" {
		stmt.AddClause(lock)
	}
}
