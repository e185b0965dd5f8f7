package store

import (
	"hash/maphash"
	"sync/atomic"
)

// The size of a load is known only afterwards, but a query mostly finds about as much as it did
// the last time. A wrong guess costs time and nothing else.

// maxJointRows is about where the NULLs of a joint read cost more than the round trips to a near server.
const maxJointRows = 2000

// largeQueries holds the hashes of some queries whose last load was large.
type largeQueries [64]atomic.Uint64

var querySeed = maphash.MakeSeed()

func (s *Session) sizeSlot() (slot *atomic.Uint64, hash uint64) {
	hash = maphash.String(querySeed, s.call.Statement.SQL.String())
	return &s.driver.large[hash%uint64(len(s.driver.large))], hash
}

// wasLarge reports whether the call's query, once built, is better loaded table by table.
func (s *Session) wasLarge() bool {
	slot, hash := s.sizeSlot()
	return slot.Load() == hash
}

// NoteLoad remembers how many rows were beneath the roots of the call's query. The size of a
// single aggregate says nothing of the next.
func (s *Session) NoteLoad(roots, rows int) {
	if slot, hash := s.sizeSlot(); roots > 1 && rows > maxJointRows {
		slot.Store(hash)
	} else if slot.Load() == hash {
		slot.Store(0)
	}
}
