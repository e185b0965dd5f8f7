package callbacks

import (
	"reflect"
	"runtime"
	"slices"
	"sync"
	"weak"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
)

// batchLog ties together the batches of one CreateInBatches, which reach the
// callbacks as separate calls. All they share is their session's Config, and none
// is known to be the last, so an entry lives as long as that Config does.
type batchLog struct {
	calls sync.Map // weak.Pointer[gorm.Config] to *batch
}

// batch is what the earlier batches of a call have done. A nil one is a call alone.
type batch struct {
	undos   []call.Undo
	changes []call.Change
	roots   int
}

func (l *batchLog) of(db *gorm.DB) *batch {
	key := weak.Make(db.Config)
	b, known := l.calls.LoadOrStore(key, &batch{})
	if !known {
		runtime.AddCleanup(db.Config, func(key weak.Pointer[gorm.Config]) { l.calls.Delete(key) }, key)
	}
	return b.(*batch)
}

// add notes a batch that succeeded, and returns the changes of the call so far.
func (b *batch) add(w *write) []call.Change {
	if b == nil {
		return w.Changes
	}
	if w.origin.atomic {
		b.undos = append(b.undos, w.Undo)
	}
	if w.Report != nil {
		b.changes = append(b.changes, w.Changes...)
	}
	b.roots += indirect(reflect.ValueOf(w.DB.Statement.Dest)).Len()
	return b.changes
}

// abort notes that a batch failed, and returns the changes that stay.
func (b *batch) abort(atomic bool) []call.Change {
	if b == nil {
		return nil
	}
	if atomic {
		for i := range slices.Backward(b.undos) {
			b.undos[i].Rollback()
		}
		*b = batch{}
	}
	return b.changes
}
