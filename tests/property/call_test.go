package property_test

import (
	"errors"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// A call is a save, a delete or a restore, ready to be made on a handle.
type call func(db *gorm.DB, options ...cascade.Option) *gorm.DB

// A transaction says whether the caller has one around a call, and how it ends.
type transaction int

const (
	none transaction = iota
	committed
	rolledBack
)

func (m *machine) drawTransaction() transaction {
	return []transaction{none, none, none, none, committed, rolledBack}[uniform(m.t, "transaction", 6)]
}

type result struct {
	err             error
	rowsAffected    int64
	reported        bool
	preview, report cascade.Changes
}

// run previews a call and then makes it. Not every call asks for a report, since that
// makes a delete load rows which it otherwise would not. The caller's transaction is
// committed after a failed call too, which must have left nothing in it.
func (m *machine) run(do call, tx transaction, b batch) result {
	var got result
	value := outline(b.read())
	var previewErr error
	sent := m.db.Record(func() { previewErr = do(m.db.DB, cascade.Preview(&got.preview)).Error })
	m.checkNoWrites("a preview wrote", sent)
	m.checkLines("a preview changed the value", value, outline(b.read()))

	var options []cascade.Option
	if got.reported = !oneIn(m.t, "no report", 3); got.reported {
		options = append(options, cascade.Report(&got.report))
	}
	db := m.db.DB
	if tx != none {
		m.t.Logf("in a transaction; rolled back: %t", tx == rolledBack)
		db = db.Begin()
		defer db.Rollback() // also if the call panics
	}
	var done *gorm.DB
	m.t.Logf("sent:\n%v", m.db.Record(func() { done = do(db, options...) }))
	if tx == committed {
		m.checkError(db.Commit().Error, nil)
	}
	got.err, got.rowsAffected = done.Error, done.RowsAffected

	// Only a write meets a constraint, or finds that a tracked row is gone.
	unforeseeable := isConstraint(got.err) || m.mode == tracked && errors.Is(got.err, cascade.ErrConflict)
	if (previewErr == nil) != (got.err == nil) && !unforeseeable {
		m.fail("the preview and the call disagree on failing", errors.Join(previewErr, got.err))
	}
	if got.err != nil && len(got.report) > 0 {
		m.fail("a failed call reported changes", got.report)
	}
	return got
}
