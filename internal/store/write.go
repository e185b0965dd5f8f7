package store

import (
	"time"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Write is an *Insertion, *Edits, *Assignment or *Deletion: one statement, or several if
// its rows do not fit in one.
type Write interface {
	send(*Session) (affected int64, err error)
}

// Deletion describes rows of one table that go.
type Deletion struct {
	Table *model.Table
	Filter
	// MarkAt, unless zero, has the table's soft-delete field mark the live rows with that time.
	MarkAt time.Time
	// Expected is how many rows there should be, or 0 if that is not known.
	Expected int
	// OwnStatement is as in Insertion.
	OwnStatement bool
}

// Send sends writes, with the effect of sending them one by one, and returns the number of
// rows that each affected. On an error, the counts end before the write that failed.
//
// No write may need a value that another generates or refer to a row that another inserts,
// and no row may be written by two of them.
func (s *Session) Send(writes []Write) (affected []int64, err error) {
	for _, w := range writes {
		n, err := w.send(s)
		if err != nil {
			return affected, err
		}
		affected = append(affected, n)
	}
	return affected, nil
}

func (in *Insertion) send(s *Session) (int64, error) { return int64(len(in.Rows)), s.Insert(*in) }

func (e *Edits) send(s *Session) (int64, error) { return s.Edit(*e) }

func (a *Assignment) send(s *Session) (int64, error) { return s.Assign(*a) }

func (d *Deletion) send(s *Session) (int64, error) {
	if d.MarkAt.IsZero() {
		return s.Delete(d.Table, d.Filter, d.Expected)
	}
	return s.SoftDelete(d.Table, d.Filter, d.MarkAt)
}
