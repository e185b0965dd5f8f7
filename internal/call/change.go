package call

import (
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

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

// Describe returns the Change of some columns between two full rows of values,
// either of which may be nil.
func (c *Call) Describe(op string, t *model.Table, path string, columns model.Columns, before, after []value.Value) Change {
	keyed := before
	if keyed == nil {
		keyed = after
	}
	return Change{
		Op: op, Table: c.TableName(t), Path: path,
		Key: byName(t.Key, keyed), Before: byName(columns, before), After: byName(columns, after),
	}
}

// Record adds a Change to the report; see Describe.
func (c *Call) Record(op string, t *model.Table, path string, columns model.Columns, before, after []value.Value) {
	if c.Reports() {
		c.Changes = append(c.Changes, c.Describe(op, t, path, columns, before, after))
	}
}

func byName(columns model.Columns, row []value.Value) map[string]any {
	if row == nil {
		return nil
	}
	named := make(map[string]any, len(columns))
	for _, c := range columns {
		named[c.DBName] = row[c.Index].Driver()
	}
	return named
}
