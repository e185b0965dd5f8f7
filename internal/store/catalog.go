package store

import (
	"database/sql"
	"errors"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ask sends a query about the schema or a setting on the connection of stmt. It concerns no
// rows, so it does not go through GORM's callbacks.
func ask(stmt *gorm.Statement, read func(*sql.Rows) error, query string, args ...any) error {
	rows, err := stmt.ConnPool.QueryContext(stmt.Context, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	if err := read(rows); err != nil {
		return errors.Join(rows.Err(), err)
	}
	return rows.Err()
}

// askOne is ask for a single value.
func askOne(stmt *gorm.Statement, dest any, query string, args ...any) error {
	return ask(stmt, func(rows *sql.Rows) error {
		if !rows.Next() {
			return sql.ErrNoRows
		}
		return rows.Scan(dest)
	}, query, args...)
}

// describe sees every column of t in the table that stmt is about to use.
func (s *Session) describe(stmt *gorm.Statement, t *model.Table) error {
	name := tableOf(stmt, t)
	if s.described[t] || name == "" {
		return nil
	}
	if s.described == nil {
		s.described = map[*model.Table]bool{}
	}
	s.described[t] = true

	if s.Dialect.TypesQuery == "" {
		return ask(stmt, func(rows *sql.Rows) error {
			sc, err := s.newScanner(t, rows)
			if err != nil {
				return err
			}
			return s.seeResult(sc.columns, rows)
		}, "SELECT * FROM "+name+" WHERE 1 = 0")
	}
	types, err := s.typesOf(stmt, name)
	for _, c := range t.Columns {
		if sqlType, exists := types[c.DBName]; exists {
			s.see(c, s.Dialect.Described(sqlType, c.Plain))
		}
	}
	return err
}

// typesOf returns the type of each column of a table. The first time, it reads those of
// the call's other tables as well, which saves a round trip for each.
func (s *Session) typesOf(stmt *gorm.Statement, name string) (map[string]string, error) {
	if types, known := s.catalog[name]; known {
		return types, nil
	}
	names := []string{name}
	if s.catalog == nil {
		s.catalog, names = map[string]map[string]string{}, append(names, s.tableNames()...)
	}
	var list array
	for _, name := range names {
		if s.catalog[name] == nil {
			s.catalog[name] = map[string]string{}
			list.add(value.OfString(name))
		}
	}
	err := ask(stmt, func(rows *sql.Rows) error {
		for rows.Next() {
			var table, column, sqlType string
			if err := rows.Scan(&table, &column, &sqlType); err != nil {
				return err
			}
			s.catalog[table][column] = sqlType
		}
		return nil
	}, s.Dialect.TypesQuery, list.literal())
	return s.catalog[name], err
}

// placedModel is a model in a table of some name.
type placedModel struct {
	model *model.Table
	table string
}

// namesColumns reports whether a read of whole rows is to name their columns, so that its
// prepared statement outlives a migration. A model may have fields that its table lacks, and
// then takes a star. This is remembered between calls, since no value depends on it.
func (s *Session) namesColumns(stmt *gorm.Statement, t *model.Table) (bool, error) {
	if !s.Dialect.FixesResults {
		return false, nil
	}
	key := placedModel{t, tableOf(stmt, t)}
	if complete, known := s.driver.complete.Load(key); known || key.table == "" {
		return complete == true, nil
	}
	types, err := s.typesOf(stmt, key.table)
	if err != nil {
		return false, err
	}
	complete := !slices.ContainsFunc(t.Readable, func(c *model.Column) bool { return types[c.DBName] == "" })
	s.driver.complete.Store(key, complete)
	return complete, nil
}

// noteFailedRead goes back to the star if a table has lost a column of its model.
func (s *Session) noteFailedRead(stmt *gorm.Statement, t *model.Table, err error) {
	const undefinedColumn = "42703"
	if fault.SQLState(err) == undefinedColumn {
		s.driver.complete.Store(placedModel{t, tableOf(stmt, t)}, false)
	}
}
