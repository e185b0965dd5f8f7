package store

import (
	"cmp"
	"database/sql"
	"reflect"
	"slices"
	"strings"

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
	asJSON    *jsonValues   // the rows, if they can travel that way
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
			if c.Readable && (partial || !written) {
				v.generated = append(v.generated, c)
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
	return v.session.Dialect.Known && len(v.table.CreateClauses) == 0 && len(v.columns) > 0 &&
		stmt.SQL.Len() == 0 && len(stmt.Selects) == 0 && (len(v.generated) == 0 || v.session.canReturn())
}

func (v *values) send(db *gorm.DB) error {
	defaults, err := v.session.defaults(v.table, v.partial)
	if err != nil {
		return err
	}
	stmt := db.Statement
	v.asJSON = v.encodeJSON()
	stmt.AddClauseIfNotExists(clause.Insert{})
	stmt.Clauses["VALUES"] = clause.Clause{Expression: expression(func(stmt *gorm.Statement) { v.build(stmt, defaults) })}
	if sent, err := v.sendCounting(db); sent || err != nil {
		return err
	}
	if len(v.generated) > 0 {
		return v.sendReturning(db)
	}
	if stmt.Build(stmt.BuildClauses...); db.Error != nil {
		return db.Error
	}
	result, err := exec(stmt)
	if err == nil {
		db.RowsAffected, err = result.RowsAffected()
	}
	return err
}

func (v *values) build(stmt *gorm.Statement, defaults []string) {
	if v.asJSON != nil {
		v.asJSON.build(stmt)
		return
	}
	if arrays, ok := v.arrays(); ok {
		filled := v.columns.Where(func(c *model.Column) bool { return arrays[slices.Index(v.columns, c)].typed })
		if len(filled) > 0 {
			// Columns that are NULL throughout come last, and need no array.
			stmt.WriteQuoted(filled.With(v.columns...).Names())
			write(stmt, " SELECT *"+strings.Repeat(",NULL", len(v.columns)-len(filled))+" FROM ")
			writeUnnest(stmt, filled, slices.DeleteFunc(arrays, func(a array) bool { return !a.typed }))
			return
		}
	}
	stmt.WriteQuoted(v.columns.Names())
	write(stmt, " VALUES ")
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
	if c.Plain == value.Null || c.Plain == value.Time || c.IndirectFieldType.PkgPath() != "" {
		// Drivers give meaning to some named types, and to a time's location.
		stmt.AddVar(&stmt.SQL, c.Arg(stmt.Context, row))
	} else {
		bind(stmt, c.Read(stmt.Context, row).Driver())
	}
}

func (v *values) arrays() ([]array, bool) {
	if len(v.partial) > 0 || !v.session.usesArrays(len(v.rows), v.columns) {
		return nil, false
	}
	ctx, arrays := v.session.Context(), make([]array, len(v.columns))
	for _, row := range v.rows {
		for i, c := range v.columns {
			cell := c.Read(ctx, row)
			if unfitForArray(cell) {
				return nil, false
			}
			arrays[i].add(cell)
		}
	}
	return arrays, true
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
