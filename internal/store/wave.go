package store

import (
	"database/sql"
	"errors"
	"iter"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Each statement of a wave passes through its own chain of callbacks, as a coroutine that
// pauses where GORM would send it. Those that are paused go as one statement, and then each
// chain goes on with its own result. Plugins and the logger see them one by one, in order.

// built is a statement that is ready to go, and may travel with others. The zero one cannot,
// and only waits for those before it.
type built struct {
	stmt *gorm.Statement
	pool gorm.ConnPool
	sql  string
	args []any
	// returned lists the columns of its RETURNING, and each takes a row of them.
	returned model.Columns
	each     func(*scanner, *sql.Rows) error

	merged   bool
	affected int64
	err      error
}

var errNotSent = errors.New("not sent, because an earlier statement failed")

// offer waits for the statements before p. If it reports true, p has its outcome.
// Otherwise it is for the caller to send p.
func (s *Session) offer(p *built) (settled bool) {
	if pause := s.pause; pause != nil {
		s.pause = nil
		if !pause(p) && !p.merged {
			p.err = errNotSent
		}
	}
	return p.merged || p.err != nil
}

// member is a statement on its way through its chain.
type member struct {
	*built // nil if the chain has ended without sending
	table  *model.Table
	write  int
	resume func() (*built, bool)
	stop   func()

	count   int64
	failure error
}

// wave sends the statements of some writes in order, and counts the rows of each write.
type wave struct {
	session  *Session
	affected []int64
	paused   []*member
	// next is a statement that waits for the paused ones to go.
	next *member
}

// add sends a statement of a write, or holds it back if others may join it.
func (w *wave) add(write int, st statement, mayJoin bool) error {
	m := &member{table: st.table, write: write}
	if !mayJoin {
		if err := w.flush(); err != nil {
			return err
		}
		m.count, m.failure = st.send()
		return w.record(m)
	}

	s := w.session
	m.resume, m.stop = iter.Pull(func(pause func(*built) bool) {
		s.pause = pause
		defer func() { s.pause = nil }()
		m.count, m.failure = st.send()
	})
	w.next = m
	m.built, _ = m.resume()
	alone := m.built == nil || !s.canMerge(m)
	if alone || !s.canFollow(w.paused, m) {
		if err := w.flush(); err != nil {
			return err
		}
	}
	w.paused, w.next = append(w.paused, m), nil
	if alone {
		return w.flush()
	}
	return nil
}

// flush sends the paused statements, and runs their chains to the end.
func (w *wave) flush() error {
	members := w.paused
	var refusal error
	if len(members) > 1 {
		refusal = w.session.sendMerged(members)
	}
	for _, m := range members {
		m.resume()
	}
	w.paused = nil

	if refusal != nil {
		return w.blame(members, refusal)
	}
	for _, m := range members {
		if err := w.record(m); err != nil {
			return err
		}
	}
	return nil
}

func (w *wave) record(m *member) error {
	if m.failure != nil {
		w.affected = w.affected[:m.write]
		return m.failure
	}
	w.affected[m.write] += m.count
	return nil
}

// abandon ends the chains that an error or a panic has left paused.
func (w *wave) abandon() {
	for _, m := range append(w.paused, w.next) {
		if m != nil {
			m.stop()
		}
	}
}
