package store

import (
	"database/sql"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
)

// manyParams is where converting a statement's parameters twice begins to show.
const manyParams = 256

// prepareEarly prepares a built statement if its driver would convert many parameters,
// only to ask for a prepared statement and convert them again. Otherwise it returns nil.
func prepareEarly(stmt *gorm.Statement) (*sql.Stmt, error) {
	tx, plain := stmt.ConnPool.(*sql.Tx)
	if !plain || len(stmt.Vars) < manyParams || !dialect.AlwaysPrepares(stmt.DB) {
		return nil, nil
	}
	return tx.PrepareContext(stmt.Context, stmt.SQL.String())
}

// exec sends a built statement that returns no rows.
func exec(stmt *gorm.Statement) (sql.Result, error) {
	prepared, err := prepareEarly(stmt)
	if err != nil {
		return nil, err
	}
	if prepared == nil {
		return stmt.ConnPool.ExecContext(stmt.Context, stmt.SQL.String(), stmt.Vars...)
	}
	defer prepared.Close()
	return prepared.ExecContext(stmt.Context, stmt.Vars...)
}
