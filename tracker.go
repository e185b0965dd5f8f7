package cascade

import "github.com/gorm-cascade/cascade/snapshot"

// Tracker keeps snapshots of aggregates for [Track].
//
// It is meant to live for one unit of work, such as a request: it holds on to every
// root that it has seen until it is cleared or dropped. It is safe for concurrent use.
//
// A tracked save reads the root, and only those other rows that the snapshot cannot vouch
// for. It checks a row's own parent, and believes the snapshot about the rows above. A child
// that it removes takes all that is beneath it, loaded or not.
//
// # Copies
//
// A snapshot belongs to the struct that it was taken of, so a root that is loaded twice has
// two. A copy of a struct takes the snapshot of the struct that it shares children with.
// Failing that, it takes the one with most of its children and the fewest other rows, so that
// in doubt a row stays.
//
// # Rollbacks
//
// The plugin is not told how the caller's transaction ends. So after a tracked save inside
// one, the next save first reads the rows that were written. Unless they show a commit, it
// writes the changes again. In two cases the value has to be loaded again after a rollback:
//
//   - It is versioned and not tracked. It then keeps its raised version.
//   - It was inserted on SQLite, which gives the key to the next row, and that row may hold
//     the very same values.
type Tracker struct{ snapshots snapshot.Tracker }

// NewTracker returns an empty Tracker.
func NewTracker() *Tracker { return &Tracker{} }

// Len returns the number of roots that have a snapshot.
func (t *Tracker) Len() int { return t.snapshots.Len() }

// Clear drops every snapshot. Later saves compare with the stored rows.
func (t *Tracker) Clear() { t.snapshots.Clear() }
