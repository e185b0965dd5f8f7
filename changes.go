package cascade

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gorm-cascade/cascade/internal/call"
)

// Op is what was done to a row.
type Op string

// The operations.
const (
	OpInsert     Op = call.Inserted
	OpUpdate     Op = call.Updated
	OpDelete     Op = call.Deleted
	OpSoftDelete Op = call.SoftDeleted
	OpRestore    Op = call.Restored
)

// Change is one written row. Its maps go from column names to values as a driver
// sees them: nil, bool, int64, uint64, float64, string, []byte or time.Time. A column
// that was assigned an SQL expression has that expression. In a deleted row, a NULL in a
// field that cannot hold one shows as zero.
//
// A column that is tagged cascade:"secret", or that GORM may not read, has the string
// "[redacted]". So has a foreign key that refers to such a column.
type Change struct {
	Op    Op     `json:"op"`
	Table string `json:"table"`
	// Path is the row's place in the value, such as "Order.Lines[2]". A row that is no
	// longer in the value has the path of its relation, such as "Order.Lines".
	Path string `json:"path"`
	// Key is the primary key.
	Key map[string]any `json:"key,omitempty"`
	// Before and After hold the columns that were written. An inserted row has only
	// After, and a deleted one only Before, with all its columns.
	Before map[string]any `json:"before,omitempty"`
	After  map[string]any `json:"after,omitempty"`
	// Root is the primary key of the root of the row's aggregate, and RootTable its table.
	Root      map[string]any `json:"root,omitempty"`
	RootTable string         `json:"rootTable,omitempty"`
}

// Changes lists the rows that a call wrote, in the order in which it did.
type Changes []Change

func changesOf(recorded []call.Change) Changes {
	changes := make(Changes, len(recorded))
	for i, c := range recorded {
		changes[i] = Change{Op(c.Op), c.Table, c.Path, c.Key, c.Before, c.After, c.Root, c.RootTable}
	}
	return changes
}

// Len returns the number of rows.
func (cs Changes) Len() int { return len(cs) }

// String prints a diff for people, one row on each line.
func (cs Changes) String() string {
	lines := make([]string, len(cs))
	for i, c := range cs {
		lines[i] = c.String()
	}
	return strings.Join(lines, "\n")
}

// String prints the change for people:
//
//	~ update lines(id=7) at Order.Lines[0]: qty 1 -> 2
func (c Change) String() string {
	sign, shown := "~", c.After
	switch c.Op {
	case OpInsert, OpRestore:
		sign = "+"
	case OpDelete:
		sign, shown = "-", c.Before
	case OpSoftDelete:
		sign = "-"
	}

	var key, columns []string
	for _, name := range slices.Sorted(maps.Keys(c.Key)) {
		key = append(key, name+"="+literal(c.Key[name]))
	}
	for _, name := range slices.Sorted(maps.Keys(shown)) {
		if _, inKey := c.Key[name]; c.Before != nil && c.After != nil {
			columns = append(columns, name+" "+literal(c.Before[name])+" -> "+literal(c.After[name]))
		} else if !inKey {
			columns = append(columns, name+"="+literal(shown[name]))
		}
	}
	line := fmt.Sprintf("%s %s %s(%s) at %s", sign, c.Op, c.Table, strings.Join(key, ", "), c.Path)
	if len(columns) > 0 {
		line += ": " + strings.Join(columns, ", ")
	}
	return line
}

func literal(v any) string {
	switch v := v.(type) {
	case nil:
		return "NULL"
	case string:
		return fmt.Sprintf("%q", v)
	case []byte:
		if utf8.Valid(v) {
			return fmt.Sprintf("%q", v)
		}
		return fmt.Sprintf("%#x", v)
	case time.Time:
		return v.Format(time.RFC3339Nano)
	default:
		return fmt.Sprint(v)
	}
}
