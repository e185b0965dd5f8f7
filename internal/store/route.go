package store

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"gorm.io/gorm"
)

// route stands in for a statement's connection while the statement is sent. What plugins
// and the logger see of the statement is not changed by the way in which it travels.
type route struct {
	gorm.ConnPool
	session *Session
	stmt    *gorm.Statement
}

func (s *Session) routeOf(stmt *gorm.Statement) route { return route{stmt.ConnPool, s, stmt} }

// handOver has a handler build and send a step.
func (s *Session) handOver(db *gorm.DB, handler Handler) {
	if stmt := db.Statement; handler.Stock {
		direct := stmt.ConnPool
		defer func() { stmt.ConnPool = direct }()
		stmt.ConnPool = s.routeOf(stmt)
	} else if turn := new(built); s.offer(turn) {
		addError(db, turn.err)
		return
	}
	handler.Send(db)
}

// ExecContext implements gorm.ConnPool.
func (r route) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	if p := (&built{stmt: r.stmt, pool: r.ConnPool, sql: query, args: args}); r.session.offer(p) {
		return driver.RowsAffected(p.affected), p.err
	}
	if stmt := r.session.prepared(ctx, r.ConnPool, query, args); stmt != nil { //nolint:sqlclosecheck // it ends with the transaction
		return stmt.ExecContext(ctx, args...)
	}
	if inlined, ok := r.session.inline(r.ConnPool, query, args); ok {
		return r.ConnPool.ExecContext(ctx, inlined)
	}
	query, args = r.session.inlineIntegers(r.ConnPool, query, args)
	return r.ConnPool.ExecContext(ctx, query, args...)
}

// QueryContext implements gorm.ConnPool. GORM reads such a result itself, so it travels alone.
func (r route) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if turn := new(built); r.session.offer(turn) {
		return nil, turn.err
	}
	return r.ConnPool.QueryContext(ctx, query, args...)
}
