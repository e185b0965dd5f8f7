package call

// The operations of a Change.
const (
	Inserted    = "insert"
	Updated     = "update"
	Deleted     = "delete"
	SoftDeleted = "soft-delete"
	Restored    = "restore"
)

// Change is one written row. It converts to cascade.Change.
type Change struct {
	Op, Table, Path    string
	Key, Before, After map[string]any
	// Root is the key of the row's aggregate, in RootTable.
	Root      map[string]any
	RootTable string
}

// Reports reports whether anyone is waiting for the call's changes.
func (c *Call) Reports() bool { return c.Report != nil || c.Audited }
