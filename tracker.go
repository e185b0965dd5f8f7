package cascade

import "github.com/gorm-cascade/cascade/snapshot"

// Tracker keeps snapshots of aggregates for [Track].
//
// It is meant to live for one unit of work, such as a request: it holds on to every
// root that it has seen until it is cleared or dropped. It is safe for concurrent use.
type Tracker struct{ snapshots snapshot.Tracker }

// NewTracker returns an empty Tracker.
func NewTracker() *Tracker { return &Tracker{} }

// Len returns the number of roots that have a snapshot.
func (t *Tracker) Len() int { return t.snapshots.Len() }

// Clear drops every snapshot. Later saves compare with the stored rows.
func (t *Tracker) Clear() { t.snapshots.Clear() }
