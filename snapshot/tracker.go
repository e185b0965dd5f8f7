// Package snapshot captures aggregates, keeps them in a tracker, and compares
// structs with stored rows. It does no I/O.
//
// The package serves the plugin. Applications use package cascade.
package snapshot

import (
	"cmp"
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
type Tracker struct {
	mu    sync.Mutex
	roots map[rootKey]*family
}

type rootKey struct {
	model reflect.Type
	table string
	key   value.Key
}

// family is the snapshots of one root. The maps' keys are pointers to structs, which
// keep their addresses from being used again.
type family struct {
	byStruct map[any]*slot
	// byChild has the first child of each relation, which a copy of the struct shares.
	byChild map[any]*slot
	latest  *slot
	puts    int
}

type slot struct {
	snapshot *stored.Snapshot
	put      int // orders the slots of a family
}

func keyOf(ctx context.Context, t *model.Table, table string, root reflect.Value) rootKey {
	return rootKey{t.ModelType, table, t.Key.KeyIn(ctx, root)}
}

// Find returns the snapshot of root, or nil. It is exact if it was taken of this
// very struct. Otherwise it is that of a struct which root is a copy of, or the latest.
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
	var original *slot
	for _, child := range firstChildren(node, root) {
		if s := f.byChild[child]; s != nil && (original == nil || s.put > original.put) {
			original = s
		}
	}
	return cmp.Or(original, f.latest).snapshot, false
}

// Put stores the snapshot of a struct.
func (t *Tracker) Put(ctx context.Context, node *model.Node, table string, root reflect.Value, snapshot *stored.Snapshot) {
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
	f.puts++
	f.latest = &slot{snapshot, f.puts}
	f.byStruct[root.Addr().Interface()] = f.latest
	for _, child := range firstChildren(node, root) {
		f.byChild[child] = f.latest
	}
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

func firstChildren(node *model.Node, root reflect.Value) (pointers []any) {
	for _, edge := range node.Inside {
		if contents, _ := edge.Contents(root); contents.Len() > 0 && contents.At(0).IsValid() {
			pointers = append(pointers, contents.At(0).Addr().Interface())
		}
	}
	return pointers
}
