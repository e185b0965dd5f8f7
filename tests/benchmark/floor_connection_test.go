package benchmark

import (
	"database/sql"
	"errors"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A connection sends the floor's statements. After one fails it sends no more,
// until the error is taken.
type connection struct {
	database string
	pool     *sql.DB
	prepared map[string]*sql.Stmt // closed with the pool
	tx       *sql.Tx
	sent     int
	err      error
}

func newConnection(db *testdb.DB) *connection {
	return &connection{database: db.Name, pool: db.Pool, prepared: map[string]*sql.Stmt{}}
}

func (c *connection) takeError() error {
	err := c.err
	c.err = nil
	return err
}

func (c *connection) transaction(work func()) error {
	tx, err := c.pool.Begin()
	if err != nil {
		return err
	}
	c.tx = tx
	work()
	c.tx = nil
	if err := c.takeError(); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (c *connection) exec(text string, args []any) (result sql.Result) {
	if s := c.statement(text); c.err == nil {
		result, c.err = s.Exec(args...)
	}
	return result
}

// query scans each row into targets and then calls scanned.
func (c *connection) query(text string, args, targets []any, scanned func()) {
	if s := c.statement(text); c.err == nil {
		c.err = scanAll(s, args, targets, scanned)
	}
}

func scanAll(s statement, args, targets []any, scanned func()) error {
	rows, err := s.Query(args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		scanned()
	}
	return rows.Err()
}

// A statement is a *sql.Stmt, or a direct one.
type statement interface {
	Exec(args ...any) (sql.Result, error)
	Query(args ...any) (*sql.Rows, error)
}

func (c *connection) statement(text string) statement {
	c.sent++
	switch {
	case c.err != nil:
		return nil
	case c.isPostgres() && c.tx != nil:
		return direct{c.tx, text}
	case c.isPostgres():
		return direct{c.pool, text}
	}

	if c.prepared[text] == nil {
		//nolint:sqlclosecheck // kept for later calls, until the pool closes
		if c.prepared[text], c.err = c.pool.Prepare(text); c.err != nil {
			return nil
		}
	}
	if c.tx != nil {
		return c.tx.Stmt(c.prepared[text])
	}
	return c.prepared[text]
}

// A direct statement leaves preparing to PostgreSQL's driver, which has a cache.
type direct struct {
	on interface {
		Exec(text string, args ...any) (sql.Result, error)
		Query(text string, args ...any) (*sql.Rows, error)
	}
	text string
}

func (d direct) Exec(args ...any) (sql.Result, error) { return d.on.Exec(d.text, args...) }
func (d direct) Query(args ...any) (*sql.Rows, error) { return d.on.Query(d.text, args...) }
