package store

import (
	"cmp"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Write is an *Insertion, *Edits, *Assignment or *Deletion: one statement, or several if
// its rows do not fit in one.
type Write interface {
	statements(*Session) ([]statement, error)
}

var _ = []Write{(*Insertion)(nil), (*Edits)(nil), (*Assignment)(nil), (*Deletion)(nil)}

// statement is one statement of a Write, yet to pass through its chain.
type statement struct {
	table *model.Table
	rows  int // roughly
	send  func() (affected int64, err error)
}

// Send sends writes, with the effect of sending them one by one, and returns the number of
// rows that each affected. On an error, the counts end before the write that failed, or before
// the first of an AmongError. They say nothing then, as earlier writes may have failed with it.
//
// No write may need a value that another generates or refer to a row that another inserts,
// and no row may be written by two of them.
func (s *Session) Send(writes []Write) (affected []int64, err error) {
	w := wave{session: s, affected: make([]int64, len(writes))}
	defer w.abandon()
	for i, write := range writes {
		statements, err := write.statements(s)
		if err = cmp.Or(s.failure, err); err != nil {
			return w.affected[:i], err
		}
		for _, st := range statements {
			mayJoin := len(writes)+len(statements) > 2 && st.rows <= maxMergedRows && s.mergesWrites(len(writes)-i)
			if s.failure != nil {
				return w.affected[:i], s.failure
			}
			if err := w.add(i, st, mayJoin); err != nil {
				return w.affected, err
			}
		}
	}
	err = w.flush()
	return w.affected, err
}

func (s *Session) sendOne(w Write) (int64, error) {
	affected, err := s.Send([]Write{w})
	if err != nil {
		return 0, err
	}
	return affected[0], nil
}

// Edit sends one Edits.
func (s *Session) Edit(e Edits) (affected int64, err error) { return s.sendOne(&e) }

// Assign sends one Assignment.
func (s *Session) Assign(a Assignment) (affected int64, err error) { return s.sendOne(&a) }
