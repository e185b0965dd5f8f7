package cascade

import "github.com/gorm-cascade/cascade/internal/fault"

// The plugin's errors match one of these with errors.Is. Their text names the place,
// such as Order.Lines[2].Ext, and the remedy. An error of the driver, GORM or a hook
// is wrapped, and stays matchable too. After any of them no row has changed.
var (
	// ErrConflict means that another writer came first. Load the value again and repeat the
	// change. The causes:
	//
	//   - The value's version is stale. This is found before any child is written. In Save a
	//     version of zero is stale too.
	//   - Save meets a version above 1 whose row is gone. Create inserts such a value.
	//   - A tracked row that was changed has been deleted or moved.
	//   - A has-one is to replace a row that the snapshot never held.
	//   - A row does not meet a condition that its update or delete hook added.
	//   - A child without any key is to go, and cannot be told from one that is to stay.
	ErrConflict = fault.ErrConflict

	// ErrForeignChild means that a child's key names a stored row which is not under
	// any root of the call. See [Adopt].
	ErrForeignChild = fault.ErrForeignChild

	// ErrUnsavedReference means that the value points at a row outside the boundary
	// which has no key or no row, or which [VerifyTargets] does not find.
	ErrUnsavedReference = fault.ErrUnsavedReference

	// ErrRestricted means that a restrict rule forbids a delete or an orphan, or that
	// orphan:keep would give a has-one two rows.
	ErrRestricted = fault.ErrRestricted

	// ErrTooDeep means that a graph is deeper than [Config.MaxDepth]. Raise that, or end the
	// boundary with the tag break.
	ErrTooDeep = fault.ErrTooDeep

	// ErrInvalidModel means that a tag, a rule, a boundary name or a name in Select or Omit is
	// wrong. [Check] finds faulty tags and rules early. It also means that a model cannot do
	// what was asked:
	//
	//   - NULL is asked of a column that cannot hold it. Make the field a pointer.
	//   - [Restore] meets a soft-delete field that has no time.
	ErrInvalidModel = fault.ErrInvalidModel

	// ErrInvalidValue means that the value or an argument contradicts itself or is
	// incomplete, or that the call is one that the [Plugin] refuses. The usual causes:
	//
	//   - A list has a nil element.
	//   - Two copies of a row disagree, or one row is under two parents.
	//   - A foreign key field and its target both changed, to different rows. Set only one.
	//   - A new row has no key, and nothing generates one. Set it, or generate it in
	//     BeforeCreate.
	ErrInvalidValue = fault.ErrInvalidValue

	// ErrTransient means that the database gave up on the call, and that the same call may
	// well succeed: a deadlock, a serialization failure, a lock timeout, SQLite's busy error
	// or a cluster's certification failure. A lost connection is not among them, since it
	// leaves open whether a COMMIT took effect. See [Config.Retries].
	//
	// On MySQL and MariaDB, a save inside the caller's transaction needs locking reads to see
	// the latest rows. These can deadlock neighbouring aggregates: often under REPEATABLE READ,
	// and under READ COMMITTED only on very small tables. Repeat the transaction after a
	// random, growing pause, or callers starve each other. Two callers who add overlapping
	// sets of new natural keys there may also get this error.
	ErrTransient = fault.ErrTransient
)

// Error is the type of the errors that match one of the sentinels above, [ErrTransient]
// aside. Its text is advice for the programmer. To answer an application's users in their
// own terms, get it with errors.As and read its two fields:
//
//	Kind  error  // the sentinel
//	Place string // a path of Go field names, such as "Order.Lines[2].Ext"
type Error = fault.Error
