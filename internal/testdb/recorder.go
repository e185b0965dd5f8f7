package testdb

import (
	"context"
	"slices"
	"sync"
	"time"

	"gorm.io/gorm/logger"
)

// Record returns the statements that GORM logs while f runs, from any goroutine
// and any handle on the scratch area. Calls may nest.
//
// GORM logs savepoints and dry runs, but not BEGIN or COMMIT. It logs a
// statement when its callbacks end, so after those that its callbacks send.
func (db *DB) Record(f func()) Statements {
	start := db.journal.open()
	defer db.journal.close()
	f()
	return db.journal.since(start)
}

// A journal collects statements for as long as someone is recording.
type journal struct {
	mu         sync.Mutex
	recordings int
	statements Statements
}

func (j *journal) open() (start int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.recordings++
	return len(j.statements)
}

func (j *journal) close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.recordings--; j.recordings == 0 {
		j.statements = nil
	}
}

func (j *journal) since(start int) Statements {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.statements[start:])
}

// add calls explain only during a recording: it is costly enough to distort a
// benchmark.
func (j *journal) add(explain func() (string, int64), err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.recordings > 0 {
		sql, rows := explain()
		j.statements = append(j.statements, newStatement(sql, rows, err))
	}
}

// A recorder is a GORM logger that feeds a journal as well as the next logger.
type recorder struct {
	logger.Interface
	journal *journal
}

func newRecorder(j *journal, next logger.Interface) recorder {
	if next == nil {
		next = logger.Default.LogMode(logger.Silent) // until a test calls Debug
	}
	return recorder{Interface: next, journal: j}
}

func (r recorder) LogMode(level logger.LogLevel) logger.Interface {
	return newRecorder(r.journal, r.Interface.LogMode(level))
}

func (r recorder) Trace(ctx context.Context, begin time.Time, explain func() (string, int64), err error) {
	r.journal.add(explain, err)
	r.Interface.Trace(ctx, begin, explain, err)
}
