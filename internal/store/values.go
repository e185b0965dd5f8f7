package store

import (
	"cmp"
	"database/sql"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// values is one INSERT that the plugin builds and sends in GORM's stead. It is
// faster, and it gives each struct its own generated values on every database.
type values struct {
	session *Session
	table   *model.Table
	rows    []reflect.Value

	columns   model.Columns // written
	partial   model.Columns // of those, left to their default in some rows
	generated model.Columns // to be read back
	given     model.Columns // generated keys that the rows bring, and a trigger may replace
}

func (s *Session) valuesOf(in *Insertion, rows []reflect.Value, stmt *gorm.Statement) *values {
	v := &values{session: s, table: in.Table, rows: rows}
	for _, c := range in.Table.Columns {
		written := in.Columns.Has(c) && !slices.Contains(stmt.Omits, c.DBName) && !slices.Contains(stmt.Omits, c.Name)
		if in.Table.Generated.Has(c) {
			written = written && slices.ContainsFunc(rows, func(row reflect.Value) bool { return !c.IsZero(row) })
			partial := written && slices.ContainsFunc(rows, c.IsZero)
			if partial {
				v.partial = append(v.partial, c)
			}
			switch {
			case !in.Table.Readable.Has(c):
			case partial || !written:
				v.generated = append(v.generated, c)
			case c.PrimaryKey && s.Dialect.OrderedReturning:
				v.given = append(v.given, c)
			}
		}
		if written {
			v.columns = append(v.columns, c)
		}
	}
	if len(v.columns) == 0 && len(v.generated) > 0 && v.generated[0].Creatable {
		// There is no portable way to insert several rows without naming a column.
		v.columns, v.partial = v.generated[:1], v.generated[:1]
	}
	return v
}

// canSend reports whether nothing about the statement calls for GORM's handler.
func (v *values) canSend(stmt *gorm.Statement) bool {
	for _, name := range []string{"ON CONFLICT", "RETURNING", "VALUES"} {
		if _, ok := stmt.Clauses[name]; ok {
			return false
		}
	}
	return v.session.Dialect.Known && len(v.table.CreateClauses) == 0 && len(v.columns) > 0 && stmt.SQL.Len() == 0 && len(stmt.Selects) == 0
}

func (v *values) send(db *gorm.DB) error {
	s, stmt := v.session, db.Statement
	defaults, err := s.defaults(v.table, v.partial)
	if err != nil {
		return err
	}
	packed, err := v.pack(stmt)
	if err != nil {
		return err
	}
	build := func(stmt *gorm.Statement) { v.build(stmt, defaults) }
	if packed != nil {
		build = packed.build
	}
	stmt.AddClauseIfNotExists(clause.Insert{})
	stmt.Clauses["VALUES"] = clause.Clause{Expression: expression(build)}

	counted, err := v.countsKeys(stmt)
	if err != nil {
		return err
	}
	if len(v.generated)+len(v.given) > 0 && s.canReturn() && !counted {
		return v.sendReturning(db)
	}
	stmt.Build(stmt.BuildClauses...)
	if db.Error != nil {
		return db.Error
	}
	result, err := s.routeOf(stmt).ExecContext(stmt.Context, stmt.SQL.String(), stmt.Vars...)
	if err != nil {
		return err
	}
	if db.RowsAffected, err = result.RowsAffected(); err != nil || !counted {
		return err
	}
	if err := v.checkCount(db.RowsAffected); err != nil {
		return err
	}
	insertID, err := result.LastInsertId()
	if err != nil {
		return err
	}
	return s.countKeys(stmt, s.counter(v.table), v.rows, insertID)
}

func (v *values) build(stmt *gorm.Statement, defaults []string) {
	write(stmt, "(")
	listNames(stmt, v.columns)
	write(stmt, ") VALUES ")
	reserve(stmt, len(v.rows)*len(v.columns))
	for i, row := range v.rows {
		separate(stmt, i, ",")
		write(stmt, "(")
		for j, c := range v.columns {
			separate(stmt, j, ",")
			if at := slices.Index(v.partial, c); at >= 0 && c.IsZero(row) {
				write(stmt, defaults[at])
			} else {
				bindColumn(stmt, c, row)
			}
		}
		write(stmt, ")")
	}
}

func bindColumn(stmt *gorm.Statement, c *model.Column, row reflect.Value) {
	if c.Plain == value.Null || !c.Standard || c.IndirectFieldType.PkgPath() != "" {
		// Drivers give meaning to some named types, and to a time's location.
		stmt.AddVar(&stmt.SQL, c.Arg(stmt.Context, row))
	} else {
		bind(stmt, c.Read(stmt.Context, row).Driver())
	}
}

// defaults returns the SQL that stands for each column's default.
func (s *Session) defaults(t *model.Table, columns model.Columns) ([]string, error) {
	expressions := make([]string, len(columns))
	for i, c := range columns {
		expressions[i] = "DEFAULT"
		if s.Dialect.DefaultKeyword {
			continue
		}
		// The text comes from the database's own schema, not from a user.
		var declared sql.NullString
		db := s.Statement(t).Raw("SELECT dflt_value FROM pragma_table_info(?) WHERE name = ? COLLATE NOCASE", s.TableName(t), c.DBName)
		if err := db.Scan(&declared).Error; err != nil {
			return nil, err
		}
		expressions[i] = "(" + cmp.Or(declared.String, "NULL") + ")"
	}
	return expressions, nil
}
