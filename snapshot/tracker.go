// Package snapshot captures aggregates, keeps them in a tracker, and compares
// structs with stored rows. It does no I/O.
//
// The package serves the plugin and is not for applications, which use package cascade.
package snapshot

import (
	"context"
	"reflect"
	"sync"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Tracker keeps snapshots of roots. The zero Tracker is ready to use, and is safe
// for concurrent use.
//
// A root that is loaded twice has two snapshots. With one, saving the older
// struct would remove the rows that only the newer one was given.
//
// Neither it nor its methods are for applications, which use cascade.Tracker.
type Tracker struct {
	mu    sync.Mutex
	roots map[rootKey]*family
}

type rootKey struct {
	model reflect.Type
	table string
	key   value.Key
}

func keyOf(ctx context.Context, t *model.Table, table string, root reflect.Value) rootKey {
	return rootKey{t.ModelType, table, t.Key.KeyIn(ctx, root)}
}

// Find returns the snapshot of root, or nil. It is exact if it was taken of this
// very struct. Otherwise it is that of the struct which root seems to be a copy of.
func (t *Tracker) Find(ctx context.Context, node *model.Node, table string, root reflect.Value) (snapshot *stored.Snapshot, exact bool) {
	key := keyOf(ctx, node.Table, table, root)
	t.mu.Lock()
	defer t.mu.Unlock()
	f := t.roots[key]
	if f == nil {
		return nil, false
	}
	if s := f.byStruct[root.Addr().Interface()]; s != nil {
		return s.snapshot, true
	}
	return f.originalOf(ctx, node, root).snapshot, false
}

// Latest returns the snapshot that was last stored of any struct with root's key, or nil.
func (t *Tracker) Latest(ctx context.Context, of *model.Table, table string, root reflect.Value) *stored.Snapshot {
	key := keyOf(ctx, of, table, root)
	t.mu.Lock()
	defer t.mu.Unlock()
	if f := t.roots[key]; f != nil {
		return f.current[len(f.current)-1].snapshot
	}
	return nil
}

// Put stores the snapshot of a struct. After a write, outdates is the one that Find gave.
func (t *Tracker) Put(ctx context.Context, node *model.Node, table string, root reflect.Value, snapshot, outdates *stored.Snapshot) {
	key := keyOf(ctx, node.Table, table, root)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.roots == nil {
		t.roots = map[rootKey]*family{}
	}
	f := t.roots[key]
	if f == nil {
		f = &family{byStruct: map[any]*slot{}, byChild: map[any]*slot{}}
		t.roots[key] = f
	}
	f.add(node, root, snapshot, outdates)
}

// MarkDeleted notes that a root was deleted. Its snapshots stay, because a
// rollback may bring it back.
func (t *Tracker) MarkDeleted(of *model.Table, table string, key value.Key) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f := t.roots[rootKey{of.ModelType, table, key}]
	if f == nil {
		return
	}
	for _, s := range f.byStruct {
		deleted := *s.snapshot
		deleted.Deleted = true
		s.snapshot = &deleted
	}
}

// Forget drops every snapshot of a root.
func (t *Tracker) Forget(of *model.Table, table string, key value.Key) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.roots, rootKey{of.ModelType, table, key})
}

// Clear drops every snapshot.
func (t *Tracker) Clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.roots = nil
}

// Len returns the number of roots that have a snapshot.
func (t *Tracker) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.roots)
}
