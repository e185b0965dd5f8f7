package store

import (
	"context"
	"database/sql"
	"sync"

	"gorm.io/gorm"
)

// SQLite takes longer to compile a small write, with its foreign keys, than to run it. So those
// that calls repeat are kept prepared, and SQLite compiles them anew after a migration. Reads are
// not kept, since a driver may describe their columns as they were before that.

const (
	maxPrepared = 128
	// maxPreparedBytes bounds a statement with its arguments, which it holds until its next use.
	maxPreparedBytes = 2048
)

// preparedWrites holds the first writes that were sent twice. They stay until their pool is closed:
// closing one waits for all its connections, which may be waiting for the caller's transaction.
type preparedWrites struct {
	mu sync.Mutex
	// once holds some that have been sent one time, and due those that the next call is to prepare.
	once map[pooledSQL]bool
	due  map[*sql.DB][]string
	kept map[pooledSQL]*sql.Stmt // nil until it is prepared
}

type pooledSQL struct {
	pool *sql.DB
	text string
}

// PrepareRepeated is for a call that is about to begin a transaction. From inside that, preparing a
// statement for the whole pool would take a second connection.
func (s *Session) PrepareRepeated() {
	pool, bare := s.call.Statement.ConnPool.(*sql.DB)
	if !bare || !s.Dialect.CompilesEach {
		return
	}
	s.pool = pool
	for _, text := range s.driver.prepared.takeDue(pool) {
		stmt, _ := pool.PrepareContext(s.Context(), text) // one that fails will say why if it is sent
		s.driver.prepared.put(pooledSQL{pool, text}, stmt)
	}
}

func (p *preparedWrites) takeDue(pool *sql.DB) []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	due := p.due[pool]
	delete(p.due, pool)
	return due
}

func (p *preparedWrites) put(key pooledSQL, stmt *sql.Stmt) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.kept[key] = stmt; stmt == nil {
		delete(p.kept, key)
	}
}

// get notes that a write is sent, and returns its statement, or nil.
func (p *preparedWrites) get(key pooledSQL) *sql.Stmt {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.kept == nil {
		p.once, p.due, p.kept = map[pooledSQL]bool{}, map[*sql.DB][]string{}, map[pooledSQL]*sql.Stmt{}
	}
	stmt, known := p.kept[key]
	switch {
	case known || len(p.kept) == maxPrepared:
	case p.once[key]:
		p.kept[key], p.due[key.pool] = nil, append(p.due[key.pool], key.text)
	default:
		if len(p.once) == maxPrepared {
			clear(p.once)
		}
		p.once[key] = true
	}
	return stmt
}

// prepared returns the statement that stands for a write in the call's own transaction, or nil.
func (s *Session) prepared(ctx context.Context, pool gorm.ConnPool, query string, args []any) *sql.Stmt {
	tx, bare := pool.(*sql.Tx)
	if s.pool == nil || !bare || pool != s.call.Statement.ConnPool {
		return nil
	}
	size := len(query)
	for _, arg := range args {
		size += sizeOfArg(arg)
	}
	if size > maxPreparedBytes {
		return nil
	}
	if stmt := s.driver.prepared.get(pooledSQL{s.pool, query}); stmt != nil {
		return tx.StmtContext(ctx, stmt)
	}
	return nil
}

func sizeOfArg(arg any) int {
	switch arg := arg.(type) {
	case string:
		return len(arg)
	case []byte:
		return len(arg)
	}
	return 0
}
