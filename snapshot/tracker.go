// Package snapshot captures aggregates, keeps them in a tracker, and compares
// structs with stored rows. It does no I/O.
//
// The package serves the plugin. Applications use package cascade.
package snapshot

import (
	"context"
	"reflect"
	"slices"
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

// family is the snapshots of one root.
type family struct {
	// byStruct is keyed by a pointer to the struct, which keeps its address taken.
	byStruct map[any]*slot
	recent   []*slot // newest last: what a copy of a struct is matched with
}

type slot struct {
	snapshot *stored.Snapshot
	// relations holds the addresses in the struct's relation fields. A copy of the
	// struct has the same ones.
	relations []uintptr
}

const maxRecent = 8

func keyOf(ctx context.Context, t *model.Table, table string, root reflect.Value) rootKey {
	return rootKey{t.ModelType, table, t.Key.KeyIn(ctx, root)}
}

// Find returns the snapshot of root, or nil. It is exact if it was taken of this
// very struct; otherwise it is that of the struct which root seems a copy of.
func (t *Tracker) Find(ctx context.Context, node *model.Node, table string, root reflect.Value) (snapshot *stored.Snapshot, exact bool) {
	key, relations := keyOf(ctx, node.Table, table, root), relationAddresses(node, root)
	t.mu.Lock()
	defer t.mu.Unlock()
	f := t.roots[key]
	if f == nil {
		return nil, false
	}
	if s := f.byStruct[root.Addr().Interface()]; s != nil {
		return s.snapshot, true
	}
	best := -1
	for _, s := range f.recent {
		shared := 0
		for _, address := range relations {
			if slices.Contains(s.relations, address) {
				shared++
			}
		}
		if shared >= best {
			snapshot, best = s.snapshot, shared
		}
	}
	return snapshot, false
}

// Put stores a snapshot of root. The structs that shared the one it replaces, if
// any, share the new one.
func (t *Tracker) Put(ctx context.Context, node *model.Node, table string, root reflect.Value, snapshot, replaces *stored.Snapshot) {
	key, relations := keyOf(ctx, node.Table, table, root), relationAddresses(node, root)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.roots == nil {
		t.roots = map[rootKey]*family{}
	}
	f := t.roots[key]
	if f == nil {
		f = &family{byStruct: map[any]*slot{}}
		t.roots[key] = f
	}
	s := &slot{}
	if i := slices.IndexFunc(f.recent, func(s *slot) bool { return s.snapshot == replaces }); i >= 0 {
		s = f.recent[i]
		f.recent = slices.Delete(f.recent, i, i+1)
	} else if len(f.recent) == maxRecent {
		f.recent = slices.Delete(f.recent, 0, 1)
	}
	s.snapshot, s.relations = snapshot, relations
	f.byStruct[root.Addr().Interface()] = s
	f.recent = append(f.recent, s)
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

func relationAddresses(node *model.Node, root reflect.Value) (addresses []uintptr) {
	for _, edge := range node.Inside {
		if contents, _ := edge.Contents(root); contents.Len() > 0 && contents.At(0).IsValid() {
			addresses = append(addresses, contents.At(0).Addr().Pointer())
		}
	}
	return addresses
}
