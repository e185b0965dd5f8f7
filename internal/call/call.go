// Package call holds the state of one call under a scope: what loading, saving
// and deleting have in common.
package call

import (
	"cmp"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/snapshot"
)

// Mode is the set of rules that a scope asks for.
type Mode uint8

// The modes.
const (
	Stock Mode = iota
	Disabled
	Append
	Aggregate
)

// Options is what a scope says. It does not change once the scope is made.
type Options struct {
	Mode            Mode
	Boundary        string
	Tracker         *snapshot.Tracker
	Adopt           bool
	DeleteNilHasOne bool
	InsertTargets   bool
	KeepLinks       bool
	VerifyTargets   bool
	// Report, if set, is given the changes of the call.
	Report func([]Change)
	// Preview says that nothing is to be written.
	Preview bool
	// Invalid is a misuse found while the scope was made.
	Invalid error
	// Repository says that they are a Repository's, to which a later scope only adds.
	Repository bool
}

// Compares reports whether a has-many speaks of the stored rows that it leaves out.
func (o *Options) Compares() bool { return o.Mode == Aggregate }

// ChecksKey reports whether a column of node may point only at certain rows.
func (o *Options) ChecksKey(node *model.Node, c *model.Column) bool {
	return o.VerifyTargets && node.Points(c) || node.OwnsBy(c)
}

// DropIn reports whether the options are those that stand in for plain GORM.
func (o *Options) DropIn() bool { return o.Mode == Append && o.InsertTargets && o.KeepLinks }

// With returns a Repository's options together with those of a later scope.
func (o Options) With(later *Options) *Options {
	o.Mode, o.Repository = later.Mode, false
	o.Boundary = cmp.Or(later.Boundary, o.Boundary)
	o.Tracker = cmp.Or(later.Tracker, o.Tracker)
	o.Adopt = o.Adopt || later.Adopt
	o.DeleteNilHasOne = o.DeleteNilHasOne || later.DeleteNilHasOne
	o.InsertTargets = o.InsertTargets || later.InsertTargets
	o.KeepLinks = o.KeepLinks || later.KeepLinks
	o.VerifyTargets = o.VerifyTargets || later.VerifyTargets
	o.Preview = o.Preview || later.Preview
	o.Invalid = cmp.Or(later.Invalid, o.Invalid)
	if later.Report != nil {
		o.Report = later.Report
	}
	return &o
}

// Intent is a verb that GORM does not have. The call goes through Updates, or Sync through Save.
type Intent uint8

// The intents.
const (
	AsCalled Intent = iota
	Restore
	UpdateWhole // all fields, and the root must exist
	Sync
)

// Settings is the plugin's configuration.
type Settings struct {
	Default   *Options
	MaxDepth  int
	MaxParams int
	Retries   int
	OnChanges func(tx *gorm.DB, changes []Change) error
}

// Call is one call in progress. It is used by one goroutine.
type Call struct {
	*Options
	*store.Session
	Undo

	DB       *gorm.DB
	Tree     *model.Tree
	MaxDepth int
	// TreeOf returns the boundary of another model, that of a target.
	TreeOf func(*model.Table) (*model.Tree, error)
	// Transaction is the caller's transaction, if the call runs inside one.
	Transaction gorm.ConnPool
	Changes     []Change
	// Audited says that Settings.OnChanges is waiting for the changes.
	Audited bool

	now       time.Time
	onSuccess []func()
}

// Unscoped reports whether the call ignores soft deletes.
func (c *Call) Unscoped() bool { return c.DB.Statement.Unscoped }

// RunsHooks reports whether models' hooks are called.
func (c *Call) RunsHooks() bool { return !c.DB.Statement.SkipHooks && !c.Preview }

// Touches reports whether an update moves autoUpdateTime. As in GORM, skipping
// hooks skips that too.
func (c *Call) Touches() bool { return !c.DB.Statement.SkipHooks }

// Now returns the one time that all rows of the call are stamped with.
func (c *Call) Now() time.Time {
	if c.now.IsZero() {
		c.now = c.DB.NowFunc()
	}
	return c.now
}

// Remembers reports whether the tracker is to hear of the call.
func (c *Call) Remembers() bool { return c.Tracker != nil && !c.Preview }

// Lock returns strength, or no lock for a preview, which must not hold up writers.
func (c *Call) Lock(strength string) string {
	if c.Preview {
		return ""
	}
	return strength
}

// RootTable returns the table that the call's roots are in.
func (c *Call) RootTable() string { return c.TableName(c.Tree.Root.Table) }

// OnSuccess puts off f until the call has committed.
func (c *Call) OnSuccess(f func()) { c.onSuccess = append(c.onSuccess, f) }

// Succeed runs what OnSuccess put off.
func (c *Call) Succeed() {
	for _, f := range c.onSuccess {
		f()
	}
}
