// Package engine takes a call through the stages:
//
//	roots, match    pair each struct with its stored row
//	diff, collect   give the operations
//	order           sorts them into waves
//	write           sends those
//	reconcile       carries the outcome back
//
// It also runs the models' hooks, which are the only way back to an earlier stage. A preview
// is the same without the write stage.
package engine

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/write"
)

// run passes batches to the write stage, as many at once as their wave and their hooks allow.
type run struct {
	*call.Call
	writer write.Writer
	// send is the write stage, or nothing for a preview.
	send   func([]*change.Batch) error
	queued []*change.Batch
	// done holds the operations that have been sent, in their order.
	done []*change.Op
	// sites holds the statement that the hooks of a set of rows have seen.
	sites map[*change.Op]*call.Site
}

func newRun(c *call.Call) *run {
	x := &run{Call: c, writer: write.Writer{Session: c.Session, Undo: &c.Undo}}
	x.send = x.writer.Send
	if c.Preview {
		x.send = func([]*change.Batch) error { return nil }
	}
	return x
}

// execute sends waves. Each batch of single rows is first given to prepare, which stops the run
// if it reports that the plan no longer holds.
func (x *run) execute(waves []change.Wave, prepare func(*change.Batch) (stop bool, err error)) (stopped bool, err error) {
	for _, wave := range waves {
		for _, b := range wave {
			if b.Ops[0].Rows == nil {
				stopped, err = prepare(b)
			} else if b.Kind == change.Detach {
				err = x.beforeDetach(b.Ops[0])
			}
			if stopped || err != nil {
				return stopped, err
			}
			if err := x.queue(b); err != nil {
				return false, err
			}
		}
		if err := x.flush(); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (x *run) queue(b *change.Batch) error {
	if len(b.Ops) == 0 {
		return nil
	}
	alone := write.Alone(b)
	if alone {
		if err := x.flush(); err != nil {
			return err
		}
	}
	// The After hooks of a set of rows come before the next statement.
	x.queued = append(x.queued, b)
	if alone || b.Ops[0].Rows != nil && slices.ContainsFunc(completed(b), func(op *change.Op) bool { return x.sites[op] != nil }) {
		return x.flush()
	}
	return nil
}

func (x *run) flush() error {
	batches := x.queued
	if len(batches) == 0 {
		return nil
	}
	x.queued = nil
	if err := x.send(batches); err != nil {
		return err
	}
	for _, b := range batches {
		ops := completed(b)
		x.done = append(x.done, ops...)
		for _, op := range ops {
			op.Done = true
			if r, ok := op.Origin.(*graph.Row); ok {
				r.Written = true
			} else if op.Rows != nil {
				if err := x.afterSet(op); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// completed returns the operations of the change set that end with a batch.
func completed(b *change.Batch) []*change.Op {
	if op := b.Ops[0]; op.State != nil && op.Of != nil {
		return b.Completes
	}
	return b.Ops
}
