package callbacks

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// isAudited reports whether OnChanges is to hear of the call. The stored rows of a model
// without a primary key cannot be told apart, so their update or delete stays GORM's own.
func (w *write) isAudited() bool {
	return w.onChanges != nil && w.Mode != call.Disabled && !w.Preview && !w.DB.DryRun && !call.Auditing(w.DB) &&
		(len(w.Tree.Root.Key) > 0 || builds(w.DB.Statement, "INSERT"))
}

// audit calls OnChanges, with a handle that has the call's transaction, context and Set values.
func (w *write) audit() error {
	if !w.Audited || len(w.Changes) == 0 {
		return nil
	}
	tx := w.DB.Session(&gorm.Session{NewDB: true, Initialized: true})
	call.MarkAuditing(tx)
	tx.Statement.SkipHooks, tx.Statement.Unscoped = false, false
	store.CopySettings(tx.Statement, w.DB.Statement)
	return fault.During("in OnChanges for", w.Tree.Root.Name, w.onChanges(tx.Session(&gorm.Session{}), w.Changes))
}
