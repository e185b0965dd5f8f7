package cascade

import "github.com/gorm-cascade/cascade/internal/fault"

// The plugin's errors match one of these with errors.Is. Their text names the place,
// such as Order.Lines[2].Ext, and the remedy. An error of the driver, GORM or a hook
// is wrapped, and stays matchable too. After any of them no row has changed.
var (
	// ErrConflict means that another writer came first: the value's version is stale,
	// or a tracked row that was changed is gone.
	ErrConflict = fault.ErrConflict

	// ErrForeignChild means that a child's key names a stored row which is not under
	// any root of the call. See [Adopt].
	ErrForeignChild = fault.ErrForeignChild

	// ErrUnsavedReference means that the value points at a row outside the boundary
	// which has no key.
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
)
