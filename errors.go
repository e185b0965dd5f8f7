package cascade

import "github.com/gorm-cascade/cascade/internal/fault"

// The plugin's errors match one of these with errors.Is. Their text names the place,
// such as Order.Lines[2].Ext, and the remedy. An error of the driver, GORM or a hook
// is wrapped, and stays matchable too. After any of them no row has changed.
var (
	// ErrConflict means that another writer came first: the value's version is stale,
	// a tracked row that was changed is gone, or a row does not meet its hook's condition.
	ErrConflict = fault.ErrConflict

	// ErrForeignChild means that a child's key names a stored row which is not under
	// any root of the call. See [Adopt].
	ErrForeignChild = fault.ErrForeignChild

	// ErrUnsavedReference means that the value points at a row outside the boundary
	// which has no key or no row, or which [VerifyTargets] does not find.
	ErrUnsavedReference = fault.ErrUnsavedReference

	// ErrRestricted means that a restrict rule forbids a delete or an orphan.
	ErrRestricted = fault.ErrRestricted

	// ErrTooDeep means that a graph is deeper than [Config.MaxDepth].
	ErrTooDeep = fault.ErrTooDeep

	// ErrInvalidModel means that a tag, a boundary name or a name in Select or Omit is
	// wrong, or that the model cannot do what was asked.
	ErrInvalidModel = fault.ErrInvalidModel

	// ErrInvalidValue means that the value or an argument contradicts itself or is
	// incomplete.
	ErrInvalidValue = fault.ErrInvalidValue

	// ErrTransient means that the database gave up on the call, and that the same call may
	// well succeed: a deadlock, a serialization failure, a lock timeout, SQLite's busy error
	// or a cluster's certification failure. A lost connection is not among them, since it
	// leaves open whether a COMMIT took effect. See [Config.Retries].
	ErrTransient = fault.ErrTransient
)

// Error is the type of the errors that match one of the sentinels above, [ErrTransient]
// aside. Its text is advice for the programmer. To answer an application's users in their
// own terms, get it with errors.As and read its two fields:
//
//	Kind  error  // the sentinel
//	Place string // a path of Go field names, such as "Order.Lines[2].Ext"
type Error = fault.Error
