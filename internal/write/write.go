// Package write sends batches of operations, and checks what each statement did against what
// was expected. It knows nothing of why an operation exists.
package write

import (
	"errors"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Writer sends the batches of one call.
type Writer struct {
	*store.Session
	// Undo is told of what the database's answers set in the caller's structs.
	Undo *call.Undo
}

// RefusalError is the failure of a statement that has been taken back, so that another way may be tried.
type RefusalError struct {
	Batch *change.Batch
	Cause error
}

func (r *RefusalError) Error() string { return r.Cause.Error() }

// job is one write, with the check of its count.
type job struct {
	write store.Write
	batch *change.Batch
	check func(affected int64) error
}

// Alone reports whether a batch takes several exchanges, and so has to be sent by itself.
func Alone(b *change.Batch) bool {
	return b.Spare != nil || b.Racing || b.Natural != nil || b.Kind == change.Detach && len(b.Ops[0].Rows.Each) > 0
}

// Send sends batches of one wave.
func (w Writer) Send(batches []*change.Batch) error {
	switch b := batches[0]; {
	case b.Spare != nil:
		return w.vacate(b)
	case b.Racing:
		return w.attempt(b, func() error { return w.run(w.inserts(b)) })
	case b.Natural != nil:
		return w.insertShared(b)
	case b.Kind == change.Detach:
		if err := w.editDetached(b); err != nil {
			return err
		}
	}
	var jobs []job
	for _, b := range batches {
		more, err := w.jobsOf(b)
		if err != nil {
			return failure(b, err)
		}
		jobs = append(jobs, more...)
	}
	return w.run(jobs)
}

func (w Writer) jobsOf(b *change.Batch) ([]job, error) {
	switch {
	case b.Ops[0].Rows != nil:
		j, err := w.onSet(b)
		return []job{j}, err
	case b.Kind == change.Insert:
		return w.inserts(b), nil
	case b.Kind == change.Link:
		return []job{w.link(b)}, nil
	case b.Kind == change.Vacate:
		err := w.noteUnchanged(b)
		return w.clear(b), err
	case b.Set != nil:
		return []job{w.assign(b)}, nil
	default:
		return w.updates(b)
	}
}

func (w Writer) run(jobs []job) error {
	affected, err := w.Session.Send(group.Map(jobs, func(j job) store.Write { return j.write }))
	err = withoutSecrets(w.Context(), err, jobs)
	// A row that was kept explains the failure of a later statement better than that does.
	for i := 0; i < len(affected) && (err == nil || !w.Dialect.AbortsOnError); i++ {
		if err := jobs[i].check(affected[i]); err != nil {
			return failure(jobs[i].batch, err)
		}
	}
	if among, ok := err.(*store.AmongError); ok { //nolint:errorlint // a wrapped one is that of a call which a plugin made
		return failureAmong(group.Map(among.Writes, func(i int) *change.Batch { return jobs[i].batch }), among.Err)
	} else if err != nil {
		return failure(jobs[len(affected)].batch, err)
	}
	return nil
}

// attempt runs send so that its failure leaves the transaction usable, and is a RefusalError.
func (w Writer) attempt(b *change.Batch, send func() error) error {
	refusal, err := w.Attempt(send)
	if err != nil || refusal == nil {
		return err
	}
	return &RefusalError{b, refusal}
}

func failure(b *change.Batch, err error) error {
	if own := (*fault.Error)(nil); err == nil || errors.As(err, &own) && own == err { //nolint:errorlint // only an unwrapped one names its place
		return err
	}
	return fault.During(action(b), place(b), err)
}

// failureAmong names every batch that may be what the database has refused.
func failureAmong(suspects []*change.Batch, err error) error {
	places := place(suspects[0])
	for _, b := range slices.Compact(suspects)[1:] {
		places += ", or " + action(b) + " " + place(b)
	}
	return fault.During(action(suspects[0]), places, err)
}

func action(b *change.Batch) string {
	return [...]string{
		change.SoftDelete: "deleting", change.Detach: "detaching", change.Delete: "deleting", change.Restore: "restoring",
		change.Update: "updating", change.Insert: "inserting", change.Vacate: "updating", change.Link: "linking",
	}[b.Kind]
}

func place(b *change.Batch) string {
	if rows := b.Ops[0].Rows; rows != nil {
		return b.Ops[0].Origin.Path() + rows.Hint
	}
	return b.Path()
}

// kept reports a row that a statement was meant to change, and has not.
func kept(op *change.Op) error {
	return fault.At(fault.ErrConflict, op.Origin.Path(), "the %s was not carried out for all rows, as when a trigger, a rule or row-level security skips one, or a key is stored in another spelling; check what guards %s",
		op.Kind, op.Table.Table)
}

func structsOf(ops []*change.Op) []reflect.Value {
	return group.Map(ops, func(op *change.Op) reflect.Value { return op.Struct })
}
