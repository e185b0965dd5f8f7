package save

import (
	"reflect"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// row is a struct of the value, paired with its stored row.
type row struct {
	node   *model.Node
	value  reflect.Value
	stored *stored.Row // nil for a new row
	// places lists the collections that hold the row. A root may have none.
	places  []*collection
	held    *collection // the first of its own collections
	changed model.Columns
	next    *stored.Row // its new snapshot
	more    *details
	index   int32 // in its first place, or among the roots
	depth   int32

	// filled has a bit for each column that was zero before the call set it.
	nextFilled *row
	filled     uint32

	root       bool
	remembered bool // stored comes from a snapshot
	tracked    bool // it is under a root that has a snapshot
	moved      bool // it has another parent than the stored row
	stray      bool // not yet known to belong to one of the roots
	kept       bool // by Undo
	hooked     bool // its Before hooks have run
	queued     bool // for an update
	urgent     bool // a delete waits for it
	written    bool
	touched    bool // something in it or beneath it changes
	keyGiven   bool // a new row came with its key
	unlinked   bool // a join row that the many2many no longer lists
	dropped    bool // excluded by a condition, or taken out by a hook
}

// details is what few rows have.
type details struct {
	// twinOf is the row that this struct is a second copy of, and twins the reverse.
	twinOf *row
	twins  []*row
	// waits lists the new rows that belongs-to relations point at.
	waits []wait
	// forced lists columns that are written although zero or not selected.
	forced model.Columns
	// version is what the stored row's version has to be.
	version value.Value
	// parked lists columns that are NULL in the database for the moment.
	parked model.Columns
	where  []clause.Expression

	// movedFrom is the nearest row of the value that a moved row was stored under.
	movedFrom *row

	// Of a root.
	witnesses []stored.Witness
	snapshot  *stored.Snapshot // as found in the tracker
	baseline  *stored.Snapshot // the one that still holds
	exact     bool
	raised    bool // its version goes up
	// Of a new many2many target: the collection that first named it, and how many do.
	namedBy *collection
	users   int
}

// wait is a foreign key to a row that has yet to be inserted.
type wait struct {
	ref *model.Reference
	on  *row
}

// noDetails is only ever read.
var noDetails details

func (r *row) info() *details {
	if r.more == nil {
		return &noDetails
	}
	return r.more
}

func (r *row) edit() *details {
	if r.more == nil {
		r.more = &details{}
	}
	return r.more
}

func (r *row) primary() *row {
	if primary := r.info().twinOf; primary != nil {
		return primary
	}
	return r
}

// top returns the root that the row was first reached from.
func (r *row) top() *row {
	for !r.root {
		r = r.places[0].owner
	}
	return r
}

func (r *row) isAbove(other *row) bool {
	for other != r && !other.root {
		other = other.places[0].owner
	}
	return other == r
}

// await notes that a foreign key of r points at a row yet to be inserted.
func (r *row) await(ref *model.Reference, on *row) {
	if d := r.edit(); !slices.Contains(d.waits, wait{ref, on}) {
		d.waits = append(d.waits, wait{ref, on})
	}
}

// pending reports whether the row has yet to be inserted.
func (r *row) pending() bool { return r.stored == nil && !r.written }

func (r *row) identity() *model.Identity {
	if r.node.Identity == nil && len(r.places) > 0 {
		return r.places[0].edge.Identity
	}
	return r.node.Identity
}

// holding returns the row's collection of a relation, or nil.
func (r *row) holding(relation string) *collection {
	for c := r.held; c != nil; c = c.next {
		if c.edge.Name == relation && !c.dropped {
			return c
		}
	}
	return nil
}

// placedBy returns the collection that decides these foreign key columns, or nil.
func (r *row) placedBy(from model.Columns) *collection {
	for _, c := range r.places {
		if slices.Equal(c.edge.Parent.From, from) {
			return c
		}
	}
	return nil
}

// touch notes a change for the versions of the roots above.
func (r *row) touch() {
	if r.touched {
		return
	}
	r.touched = true
	for _, c := range r.places {
		c.owner.touch()
	}
}

func tableOf(r *row) *model.Table { return r.node.Table }

func structsOf(rows []*row) []reflect.Value {
	structs := make([]reflect.Value, len(rows))
	for i, r := range rows {
		structs[i] = r.value
	}
	return structs
}

// collection is one relation of one row, as the value carries it.
type collection struct {
	// holder is the struct that it was found on: the owner, or a twin of it.
	owner, holder *row
	edge          *model.Edge
	contents      model.Contents
	// members are the children, or for many2many the join rows to be written.
	members []*row
	// stored is what the relation held, if known says that this was looked up.
	stored []*stored.Row
	// key is the foreign key of the members, and storedKey that of the stored rows.
	key, storedKey []value.Value
	// targets holds, for each element of a many2many list, the row to insert for it, or nil.
	targets []*row

	next *collection // of the same owner
	// echoOf is the collection that this one, found on a twin, has to agree with.
	echoOf *collection
	// only is the places of a member that has no other.
	only [1]*collection

	// cursor is where in stored the next member is looked for first.
	cursor int32

	// hurried is how many of the members hurry has seen to.
	hurried int32

	// unloaded says that the call has set the list to nil.
	known, remembered, dropped, unloaded bool
	// relinked says that a many2many list differs from stored.
	relinked bool
	// keyFinal says that key has been read again after the owner was inserted.
	keyFinal bool
}
