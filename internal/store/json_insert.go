package store

import (
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// jsonValues is the rows of an INSERT as a SELECT from JSON. A column with one value
// throughout, as timestamps have, is an ordinary parameter of any type.
type jsonValues struct {
	*values
	varying model.Columns
	list    jsonRows
}

// encodeJSON returns nil if the rows are too few, or have values that JSON would change.
func (v *values) encodeJSON() *jsonValues {
	if len(v.partial) > 0 || !v.session.usesJSON(len(v.rows)) || slices.ContainsFunc(v.columns, func(c *model.Column) bool { return c.Expression }) {
		return nil
	}
	ctx := v.session.Context()
	j := &jsonValues{values: v, varying: v.columns.Where(func(c *model.Column) bool {
		first := c.Read(ctx, v.rows[0])
		return first.Kind() >= value.Opaque || slices.ContainsFunc(v.rows, func(row reflect.Value) bool { return c.Read(ctx, row) != first })
	})}
	if len(j.varying) == 0 {
		return nil
	}
	tuple := make([]value.Value, 0, len(j.varying))
	for _, row := range v.rows {
		if tuple = j.varying.Read(ctx, tuple[:0], row); slices.ContainsFunc(tuple, unfitForJSON) {
			return nil
		}
		j.list.add(tuple, len(v.rows))
	}
	return j
}

func (j *jsonValues) build(stmt *gorm.Statement) {
	stmt.WriteQuoted(j.columns.Names())
	write(stmt, " SELECT ")
	for i, c := range j.columns {
		separate(stmt, i, ",")
		if at := slices.Index(j.varying, c); at >= 0 {
			write(stmt, j.list.cell(at))
		} else {
			bindColumn(stmt, c, j.rows[0])
		}
	}
	j.list.writeFrom(stmt)
}

// consecutiveKeys holds if a table's key is its rowid and no trigger can insert in between.
// Being part of the INSERT, it cannot be out of date.
const consecutiveKeys = " WHERE EXISTS (SELECT 1 FROM pragma_table_info(?) WHERE pk = 1 AND name = ?)" +
	" AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk')" +
	" AND NOT EXISTS (SELECT 1 FROM sqlite_master WHERE type = 'trigger')" +
	" AND NOT EXISTS (SELECT 1 FROM sqlite_temp_master WHERE type = 'trigger')"

// sendCounting counts the keys back from the last one, because RETURNING has SQLite copy
// every row twice. It reports false if it has inserted nothing.
func (v *values) sendCounting(db *gorm.DB) (sent bool, err error) {
	stmt, table := db.Statement, v.session.TableName(v.table)
	onlyKey := len(v.generated) == 1 && slices.Equal(v.generated, v.table.Key)
	if v.asJSON == nil || !onlyKey || strings.Contains(table, ".") {
		return false, nil
	}
	if _, refused := v.session.driver.uncounted.Load(table); refused {
		return false, nil
	}
	if stmt.Build(stmt.BuildClauses...); db.Error != nil {
		return false, db.Error
	}
	gorm.Expr(consecutiveKeys, table, v.generated[0].DBName, table).Build(stmt)
	result, err := exec(stmt)
	if err != nil {
		return false, err
	}
	if db.RowsAffected, err = result.RowsAffected(); err != nil || db.RowsAffected == 0 {
		v.session.driver.uncounted.Store(table, true)
		stmt.SQL.Reset()
		stmt.Vars = nil
		return false, err
	}

	last, err := result.LastInsertId()
	if err == nil {
		err = v.checkCount(db.RowsAffected)
	}
	key := make([]value.Value, 1)
	for i := 0; err == nil && i < len(v.rows); i++ {
		key[0] = value.OfInt(last - int64(len(v.rows)-1-i))
		err = v.assign(i, key)
	}
	return true, err
}
