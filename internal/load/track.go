package load

import (
	"context"
	"reflect"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/snapshot"
)

// Tracking says where snapshots of loaded roots go.
type Tracking struct {
	Tracker *snapshot.Tracker
	Node    *model.Node
	Table   string
	// Transaction is the one that the roots were read in, if any.
	Transaction gorm.ConnPool
}

// Track stores a snapshot of root.
func (t Tracking) Track(ctx context.Context, root reflect.Value) {
	next := &stored.Snapshot{Root: snapshot.Capture(ctx, t.Node, root)}
	last := t.Tracker.Latest(ctx, t.Node.Table, t.Table, root)
	// What is read back inside a transaction is as uncertain as what it wrote.
	if last != nil && last.Pending != nil && last.Pending.Transaction == t.Transaction {
		next.Pending = snapshot.Rebase(t.Node, last.Pending, next.Root)
	}
	t.Tracker.Put(ctx, t.Node, t.Table, root, next, nil)
}

// Forget drops the snapshots of root.
func (t Tracking) Forget(ctx context.Context, root reflect.Value) {
	t.Tracker.Forget(t.Node.Table, t.Table, t.Node.Key.KeyIn(ctx, root))
}
