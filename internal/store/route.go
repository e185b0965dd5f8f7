package store

import (
	"context"
	"database/sql"

	"gorm.io/gorm"
)

// route stands in for a statement's connection while the statement is sent. What plugins
// and the logger see of the statement is not changed by the way in which it travels.
type route struct {
	gorm.ConnPool
	session *Session
}

func (s *Session) routeOf(stmt *gorm.Statement) route { return route{stmt.ConnPool, s} }

// handOver has a handler build and send a step.
func (s *Session) handOver(db *gorm.DB, handler Handler) {
	if stmt := db.Statement; handler.Stock {
		direct := stmt.ConnPool
		defer func() { stmt.ConnPool = direct }()
		stmt.ConnPool = s.routeOf(stmt)
	}
	handler.Send(db)
}

// ExecContext implements gorm.ConnPool.
func (r route) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	if inlined, ok := r.session.inline(r.ConnPool, query, args); ok {
		query, args = inlined, nil
	}
	return r.ConnPool.ExecContext(ctx, query, args...)
}
