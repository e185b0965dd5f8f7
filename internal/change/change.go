// Package change is the change set: what a call is to write, as plain data. The diff and
// collect stages make it, order sorts it, write sends it, and a report is a view of it.
package change

import (
	"fmt"
	"reflect"
	"time"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Set is the operations that are still to be written, with what constrains their order.
type Set struct {
	// Ops is in the order to keep where nothing else decides.
	Ops []*Op
	// References lists the foreign keys among the tables.
	References []model.Reference
	// Storage says what a column does to values, and so which of them an index takes for one.
	Storage func(*model.Column) value.Storage
}

// Kind is what an operation does.
type Kind uint8

// The kinds, in the order in which they are preferred: rows leave, change, and then arrive,
// which also satisfies most unique indexes that the models do not declare.
const (
	SoftDelete Kind = iota // marks a set of rows
	Detach                 // points a set of rows away from their parent
	Delete                 // removes a set of rows
	Restore                // revives a set of rows
	Update                 // changes one row
	Insert                 // adds one row

	// The order stage adds these to cut cycles. No hook or report sees them.

	Vacate // gives rows a temporary value, which frees a unique value or a foreign key
	Link   // sets a foreign key that an Insert had to leave NULL
)

func (k Kind) String() string {
	return [...]string{"soft-delete", "detach", "delete", "restore", "update", "insert", "vacate", "link"}[k]
}

// Form is what operations have in common if they can share a statement.
type Form struct {
	Kind  Kind
	Table *model.Table
	// Writes lists the columns of an Insert, Detach or Vacate.
	Writes model.Columns
	// Key finds a stored row, and Guards must still hold what the caller last saw.
	Key, Guards model.Columns
	Where       []clause.Expression
	Unscoped    bool
	// Set holds arguments by column name. They go to every row, in place of its struct's values.
	Set map[string]any
	// ToDefault says that a Detach sets the columns' defaults, not NULL.
	ToDefault bool
	// At is the time of a SoftDelete.
	At time.Time
	// Clauses are the caller's or a hook's, for an Insert.
	Clauses map[string]clause.Clause
	// Natural, if set, finds the row of an Insert that another caller has just made.
	Natural model.Columns
	// Referenced lists the columns that foreign keys lead to.
	Referenced model.Columns
	// Pointers lists, for an Update, the foreign keys of the row's belongs-to relations.
	Pointers []model.Reference
	// Temporary is the value of a Vacate, mostly NULL, unless Spare asks for one for each row.
	Temporary value.Value
	Spare     *Spare
	// Racing says that another caller may have made a row of an Insert since it was looked for.
	Racing bool
	// Own says that the statement of the call itself stands for this one.
	Own bool
}

// Spare asks for a value that no row has or is to have.
type Spare struct {
	// Scope lists the columns within whose values it has to be unique.
	Scope model.Columns
	// Taken holds full rows of values, as they are stored and as they will be. Some may be nil.
	Taken [][]value.Value
	// Refers is the foreign key that the column is, or nil. Its value then has to name a row.
	Refers *model.Reference
	// Barred holds the values that name a row which is to be deleted.
	Barred []value.Value
}

// Op is one operation.
type Op struct {
	*Form
	Origin Origin
	// Struct holds the values of an operation on one row, and gets the generated ones.
	Struct reflect.Value
	// Needs lists its foreign keys to rows that other operations insert.
	Needs []Need
	// State is nil for a set of rows, and for an Insert whose values bear on nothing.
	*State
	// Rows is set for an operation on a set of rows.
	Rows *Rows

	// Node is the order stage's number for the operation.
	Node int32
	// Follows says that the Insert before it in its Form is a sibling, which gets its key first.
	Follows bool
	Done    bool
}

// Origin is the place in the caller's value that an operation comes from.
type Origin interface {
	// Path names it as the caller would: Order.Lines[2].Ext.
	Path() string
}

// Place is an Origin that is only a name.
type Place string

// Path implements Origin.
func (p Place) Path() string { return string(p) }

// State is one row, as full rows of values.
type State struct {
	// Before is nil for an Insert. After has no generated values until the row is written.
	Before, After []value.Value
	// Held is what the table is believed to hold now: Before, with the version that the
	// caller saw and with any temporary values.
	Held []value.Value
	// Columns lists what an Update changes, or what an Insert wrote.
	Columns model.Columns
	// Vacated lists the columns that hold a temporary value.
	Vacated model.Columns
	// Of is the operation that a Vacate or a Link serves.
	Of *Op
	// Root is the key of the row's aggregate, if the call reports.
	Root []value.Value
}

// Need is a foreign key to a row that has yet to be inserted, or to get that key.
type Need struct {
	Ref *model.Reference
	On  *Op
	// Parent says that the row is in a list of that row, and does not just point at it.
	Parent bool
	// Known says that the key is not generated, and so is in the foreign key already.
	Known bool
}

// String prints the operation for a test or a debugger.
func (op *Op) String() string { return op.Kind.String() + " " + op.Origin.Path() }

// Batch is operations of one Form that are written together.
type Batch struct {
	*Form
	Ops []*Op
	// Deferred holds the foreign key columns that Inserts leave NULL, for a Link to set.
	Deferred map[*Op]model.Columns
	// Completes lists the operations on sets of rows that were split, and end with this batch.
	Completes []*Op
}

// Path names the rows of the batch by the first of them.
func (b *Batch) Path() string {
	if len(b.Ops) == 1 {
		return b.Ops[0].Origin.Path()
	}
	return fmt.Sprintf("%s and %d more", b.Ops[0].Origin.Path(), len(b.Ops)-1)
}

// Wave is batches that can travel together. They take effect in order, but none refers to
// a row that another inserts, and no row is written twice.
type Wave []*Batch
