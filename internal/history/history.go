// Package history holds all that is inferred about the caller's rollbacks.
//
// A tracked save inside the caller's transaction may be rolled back without the plugin hearing
// of it. So its snapshot keeps the one before, and the rows that it wrote. The next call reads
// those rows again to learn which snapshot holds.
package history

import (
	"maps"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Entry is what a tracker has of one root.
type Entry struct {
	// Found is its snapshot, and Exact says that this was taken of the very same struct.
	Found *stored.Snapshot
	Exact bool
	// Baseline is the latest snapshot that the database still bears out.
	Baseline *stored.Snapshot
	// Rewound is the version that the root had before the saves that were undone, or NULL.
	Rewound value.Value
}

// Next returns the snapshot that follows the Entry's after a save, which found the root at version.
func (e *Entry) Next(root *stored.Row, transaction gorm.ConnPool, writes []stored.Write, version value.Value) *stored.Snapshot {
	next := &stored.Snapshot{Root: root}
	if len(writes) > 0 {
		next.Pending = &stored.Pending{Transaction: transaction, Writes: writes, Previous: e.Baseline, PreviousVersion: version}
	} else if e.Baseline != nil && transaction != nil {
		next.Pending = e.Baseline.Pending
	}
	return next
}

// Review is one call's look at the saves that are in doubt.
type Review struct {
	Read func(store.Query) (store.Found, error)
	// Transaction is the caller's, if the call runs inside one.
	Transaction gorm.ConnPool
	ReusesKeys  bool

	// What the rollbacks have taken. All are nil if there were none.
	reused, lostKeys map[stored.RowID]bool
	lostVersions     map[lostVersion]value.Value
}

// lostVersion is a version that a rolled-back save gave a row.
type lostVersion struct {
	table   *model.Table
	key     value.Key
	version int64
}

// Settle sets the Baseline of each entry. Versioned says that the roots have a version.
func (r *Review) Settle(entries []*Entry, versioned bool) error {
	var doubtful []*Entry
	for _, e := range entries {
		e.Baseline = e.Found
		if e.Found != nil && e.Found.Pending != nil {
			doubtful = append(doubtful, e)
		}
	}
	// Inside one transaction, the rows of the last save mostly show that it stands, and with it
	// all before.
	now := map[stored.RowID][]value.Value{}
	for _, onlyLast := range []bool{true, false} {
		var saves []*stored.Pending
		for _, e := range doubtful {
			if onlyLast && e.Found.Pending.Transaction == r.Transaction {
				saves = append(saves, e.Found.Pending)
			} else {
				saves = append(saves, e.Found.History()...)
			}
		}
		if err := r.readAgain(saves, now); err != nil {
			return err
		}
		var unsure []*Entry
		for _, e := range doubtful {
			saves := e.Found.History()
			switch verdict := Judge(saves, now, r.ReusesKeys, versioned); {
			case onlyLast && verdict.Survived < len(saves):
				unsure = append(unsure, e)
			case verdict.Unclear != nil && e.Exact:
				w := verdict.Unclear
				return fault.At(fault.ErrConflict, w.Table.Name+w.Table.Show(w.Identity.Columns, w.Key),
					"the row was inserted in a transaction that may have been rolled back, and the row that has its key now holds other values; load the value again")
			default:
				r.goBack(e, saves[verdict.Survived:], verdict.Reused)
			}
		}
		doubtful = unsure
	}
	return nil
}

// readAgain adds to now what the rows of some saves hold.
func (r *Review) readAgain(saves []*stored.Pending, now map[stored.RowID][]value.Value) error {
	var unread []*stored.Write
	for _, save := range saves {
		for i := range save.Writes {
			w := &save.Writes[i]
			if _, read := now[w.ID]; !read {
				now[w.ID], unread = nil, append(unread, w)
			}
		}
	}
	for _, same := range group.By(unread, func(w *stored.Write) *model.Identity { return w.Identity }) {
		t, edge := same[0].Table, same[0].Relation
		q := store.Query{Table: t, Filter: store.Filter{Columns: same[0].Identity.Columns}, Unscoped: true}
		if edge != nil {
			q = store.Query{Table: t, Filter: store.Referring(&edge.Parent, value.Tuples{})}
			same = group.Map(group.By(same, func(w *stored.Write) value.Key { return value.KeyOf(w.Key) }), func(ws []*stored.Write) *stored.Write { return ws[0] })
		}
		q.Keys = store.KeysOf(same, func(w *stored.Write) []value.Value { return w.Key })
		found, err := r.Read(q)
		if err != nil {
			return fault.During("reading", t.Name, err)
		}
		for i, w := range same {
			if edge == nil {
				now[w.ID] = found.One(i)
			} else {
				maps.Copy(now, numbered(edge, w.Key, found.All(i)))
			}
		}
	}
	return nil
}

// goBack returns an entry to the snapshot from before the saves that were undone.
func (r *Review) goBack(e *Entry, undone []*stored.Pending, reused []*stored.Write) {
	if len(undone) > 0 {
		e.Baseline, e.Rewound = undone[0].Previous, undone[0].PreviousVersion
	}
	// A save that is seen from outside its transaction is in no more doubt.
	if s := e.Baseline; s != nil && s.Pending != nil && s.Pending.Transaction != r.Transaction {
		e.Baseline = &stored.Snapshot{Root: s.Root, Deleted: s.Deleted}
	}
	if len(undone) > 0 && !r.Undid() {
		r.reused, r.lostKeys, r.lostVersions = map[stored.RowID]bool{}, map[stored.RowID]bool{}, map[lostVersion]value.Value{}
	}
	for _, w := range reused {
		r.reused[w.ID] = true
	}
	for _, save := range undone {
		for _, w := range save.Writes {
			r.lostKeys[w.ID] = r.lostKeys[w.ID] || w.Generated
			if c := w.Table.Version; c != nil && w.Before != nil && w.After != nil && w.After[c.Index] != w.Before[c.Index] {
				r.lostVersions[lostVersion{w.Table, value.KeyOf(w.Key), w.After[c.Index].Int()}] = w.Before[c.Index]
			}
		}
	}
}

// Undid reports whether some save has been found rolled back.
func (r *Review) Undid() bool { return r.reused != nil }

// Reused reports whether a generated key was lost to a rollback, and now is another row's.
func (r *Review) Reused(t *model.Table, key value.Key) bool {
	return r.reused[stored.RowID{Table: t.Table, Key: key}]
}

// Rewind takes from a row's version what rolled-back saves added to it.
func (r *Review) Rewind(t *model.Table, key value.Key, version value.Value) value.Value {
	for {
		before, lost := r.lostVersions[lostVersion{t, key, version.Int()}]
		if !lost {
			return version
		}
		version = before
	}
}
