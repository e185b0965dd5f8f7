// Package save writes a value's boundary. There is one way through:
//
//	lock the roots       roots.go
//	walk level by level  walk.go, match.go: pair each struct with its stored row
//	settle               targets.go, references.go, links.go, strays.go, orphans.go
//	write in order       write.go, insert.go, update.go
//
// Enable and Aggregate differ only in which stored rows become orphans. Tracked
// and untracked differ only in where the stored rows come from. A preview takes
// the same way and skips the statements.
package save

import (
	"errors"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Verb is what a call may do to its roots.
type Verb uint8

// The verbs.
const (
	Create Verb = iota // insert them
	Save               // insert or update them
	Update             // update those that are stored
)

// Request is what the caller passed.
type Request struct {
	Verb  Verb
	Node  *model.Node
	Roots []reflect.Value // addressable structs
	// Listed says that the roots came in a slice, so that places carry an index.
	Listed bool
	// FirstIndex is that of the first root, which in a later batch is not 0.
	FirstIndex int
	// NonZero says that zero fields of stored rows are left alone.
	NonZero bool
	// MustExist makes a root that Update does not find an error.
	MustExist bool
	// OwnsInsert says that the call runs in GORM's chain for INSERT.
	OwnsInsert bool
	// IgnoreConflictClause says that the statement's ON CONFLICT is not the caller's.
	IgnoreConflictClause bool
	// Sync says that the stored roots which meet the call's conditions are to equal Roots,
	// which may be empty.
	Sync bool
}

// Plan is one save in progress.
type Plan struct {
	*call.Call
	Request
	// Upsert sends the call's own INSERT through GORM, and returns its row count.
	Upsert func() (int64, error)

	roots []*row
	lock  rootLock

	// What the walk has found.
	claims       map[*model.Identity]*value.Index[*row] // rows by key
	addresses    map[*model.Table]*value.Index[*row]    // and by struct
	known        storedIndex
	comparable   map[*model.Table]model.Columns
	levels       [][]*row
	sparse       surveyed
	parents      map[listing]model.Address // nil until movesFurtherOn needs it
	unsettled    unsettled
	twins        []*row
	newTargets   map[targetKey]*row
	joinRows     map[joinKey]bool
	joinViews    []joinViews
	linkChanges  map[linkEnd][]linkChange
	amended      map[amendedNode]*model.Node
	hurriedRoots int32

	// What a rollback has taken from a tracked value.
	reused       map[stored.RowID]bool
	lostKeys     map[stored.RowID]bool
	lostVersions map[lostVersion]value.Value

	// What is to be written.
	batches   []*batch
	updates   []*row
	orphans   []orphan
	deferred  []deferredKey
	robbed    []*ancestor
	assigning *assigning
	upserting bool

	// What has been written.
	filled     *filledRows
	written    []writtenRow
	leaving    []orphan // still to be witnessed
	afterHooks []hookRun
	upserted   int64

	// moves says that some row changes its parent, so that no part of an old snapshot
	// can be taken over unseen. Carried then holds the parts that were.
	moves   bool
	carried map[*stored.Row]*stored.Row
}

// unsettled is what can be decided only once all rows inside are known.
type unsettled struct {
	collections []*collection
	references  []reference
	strays      []*row
}

func newPlan(c *call.Call, req Request) *Plan {
	p := &Plan{
		Call: c, Request: req, filled: &filledRows{},
		claims:     map[*model.Identity]*value.Index[*row]{},
		addresses:  map[*model.Table]*value.Index[*row]{},
		comparable: map[*model.Table]model.Columns{},
	}
	c.OnRollback(p.filled.unfill)
	return p
}

// Begin locks the roots and runs their Before hooks, which may still change
// anything in the value.
func Begin(c *call.Call, req Request) (*Plan, error) {
	if req.Sync {
		return nil, errors.ErrUnsupported
	}
	p := newPlan(c, req)
	if err := p.findRoots(); err != nil {
		return nil, err
	}
	return p, p.runRootHooks()
}

// Write compares the value with the stored rows and writes the difference.
func (p *Plan) Write() error {
	if err := p.applyLateConditions(); err != nil {
		return err
	}
	if err := p.resolveConflicts(); err != nil {
		return err
	}
	if err := p.claimRoots(false); err != nil {
		return err
	}
	p.surveyTracked()
	if err := p.extend(where(p.roots, func(r *row) bool { return !r.dropped })); err != nil {
		return err
	}
	if err := p.write(); err != nil {
		return err
	}
	p.syncTwins()
	p.completeReport()
	if err := p.syncJoinViews(); err != nil {
		return err
	}
	p.unloadStaleLists()
	p.showAssigned()
	p.track()
	return nil
}

// Roots returns the structs of the roots that were matched or inserted.
func (p *Plan) Roots() []reflect.Value { return structsOf(p.activeRoots()) }

// RowsAffected returns the number of roots that were matched or inserted.
func (p *Plan) RowsAffected() int64 {
	if p.upserting {
		return p.upserted
	}
	return int64(len(p.activeRoots()))
}

// extend plans the rows and all beneath them.
func (p *Plan) extend(level []*row) error {
	if err := p.walk(level); err != nil {
		return err
	}
	for _, settle := range []func() error{p.checkEchoes, p.checkStrays, p.resolveTargets, p.resolveReferences, p.orderByBareKeys, p.diffLinks, p.findOrphans} {
		if err := settle(); err != nil {
			return err
		}
	}
	p.unsettled = unsettled{}
	return nil
}
