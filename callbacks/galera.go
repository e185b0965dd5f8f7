package callbacks

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// galera guards against a fault of MariaDB's cluster. A node aborts a transaction that holds
// a row which another node has written. If it does so during a prepared SELECT, it may tell
// the client nothing: the locks and the writes are gone, and each later statement commits by
// itself. So there a call asks whether its transaction still stands, after each query that is
// made in it and before it commits.
type galera struct {
	// asked says that it is known whether the server is a node, and isNode that it is.
	asked, isNode atomic.Bool
	// watched holds the gorm.ConnPool of each transaction in which a call is running.
	watched sync.Map
}

var errAborted = fmt.Errorf("%w, worth another try: the cluster has rolled the transaction back in favour of another node's", fault.ErrTransient)

// watch returns the transaction that the call has begun, guarded if it has to be.
func (g *galera) watch(c *call.Call, tx transaction) (transaction, error) {
	pool := store.TransactionOf(c.DB)
	if !c.Dialect.Galera || !isKey(pool) {
		return tx, nil
	}
	if isNode, err := g.serves(c.Context(), pool); !isNode {
		return tx, fault.During("checking", "the server", err)
	}
	_, nested := g.watched.LoadOrStore(pool, nil)
	return watchedTransaction{tx, func() error { return requireStanding(c.Context(), pool) }, func() {
		if !nested {
			g.watched.Delete(pool)
		}
	}}, nil
}

func isKey(pool gorm.ConnPool) bool { return pool != nil && reflect.ValueOf(pool).Comparable() }

// serves reports whether the server is a node.
func (g *galera) serves(ctx context.Context, pool gorm.ConnPool) (bool, error) {
	if g.asked.Load() {
		return g.isNode.Load(), nil
	}
	// SELECT would fail on a server that has no such variables.
	rows, err := pool.QueryContext(ctx, "SHOW VARIABLES WHERE Variable_name = 'in_transaction' OR Variable_name = 'wsrep_on' AND Value = 'ON'")
	if err != nil {
		return false, err
	}
	defer rows.Close()
	found := 0
	for rows.Next() {
		found++
	}
	if err := rows.Err(); err != nil {
		return false, err
	}
	g.isNode.Store(found == 2)
	g.asked.Store(true)
	return found == 2, nil
}

// checkingQueries wraps a callback that follows the statement of a query, the plugin's or a hook's.
func (g *galera) checkingQueries(stock func(*gorm.DB)) func(*gorm.DB) {
	return func(db *gorm.DB) {
		if pool := store.TransactionOf(db); g.isNode.Load() && db.Error == nil && !db.DryRun && isKey(pool) {
			if _, watched := g.watched.Load(pool); watched {
				fail(db, requireStanding(db.Statement.Context, pool))
			}
		}
		stock(db)
	}
}

func requireStanding(ctx context.Context, pool gorm.ConnPool) error {
	var stands bool
	if err := pool.QueryRowContext(ctx, "SELECT @@in_transaction").Scan(&stands); err != nil {
		return fault.During("checking", "the transaction", err)
	}
	if !stands {
		return errAborted
	}
	return nil
}

type watchedTransaction struct {
	transaction
	check   func() error
	unwatch func()
}

func (t watchedTransaction) commit() error {
	if err := t.check(); err != nil {
		return errors.Join(err, t.rollback())
	}
	t.unwatch()
	return t.transaction.commit()
}

func (t watchedTransaction) rollback() error {
	t.unwatch()
	return t.transaction.rollback()
}
