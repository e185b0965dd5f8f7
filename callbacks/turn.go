package callbacks

import "gorm.io/gorm"

// The last scope on a call wins, but GORM does not run scopes in the order in which they were
// written. It runs them in rounds, and one that a scope adds waits for the next round, after
// the scopes that follow its parent. Within a round the order is the written one. So the scope
// in force holds its place in the rounds to come with a marker, and another that runs before
// the marker does was written before it.

// maxNesting is how many rounds a marker lasts. A scope that is nested deeper counts as later.
const maxNesting = 8

// turn is the identity of a marker. It has a size so that no two share an address.
type turn struct{ _ byte }

func (t *turn) marker(rounds int) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB {
		switch state := stateOf(db.Statement).(type) {
		case *lookahead:
			state.found = state.found || state.sought == t
		case *scope:
			if state.turn != t {
				break
			}
			if rounds > 1 {
				return db.Scopes(t.marker(rounds - 1))
			}
			s := *state
			s.turn = nil
			return s.putOn(db.Clauses())
		}
		return db
	}
}

// lookahead is the state of a statement's copy on which the next round is tried.
type lookahead struct {
	noSQL
	sought *turn
	found  bool
}

// hasPassed reports whether the marker has had its turn in this round, and so waits for the next.
func (t *turn) hasPassed(db *gorm.DB) bool {
	ahead, copied := &lookahead{sought: t}, db.Session(&gorm.Session{Initialized: true})
	setState(copied.Statement, ahead)
	// GORM runs one round of a handle's scopes to make a condition of it, and may edit its WHERE.
	delete(copied.Statement.Clauses, "WHERE")
	copied.Statement.BuildCondition(copied)
	return ahead.found
}
