package snapshot

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
)

// family is the snapshots of one root. The maps' keys are pointers to structs, which
// keep their addresses from being used again.
type family struct {
	byStruct map[any]*slot
	// byChild has the first child of each relation, which a copy of the struct shares.
	byChild map[any]*slot
	// current lists those that no write or reload has outdated, oldest first.
	current []*slot
	puts    int
}

type slot struct {
	snapshot *stored.Snapshot
	put      int // orders the slots of a family
}

func (f *family) add(node *model.Node, root reflect.Value, snapshot, outdates *stored.Snapshot) {
	f.puts++
	added, address := &slot{snapshot, f.puts}, root.Addr().Interface()
	reloaded := f.byStruct[address]
	f.current = append(slices.DeleteFunc(f.current, func(s *slot) bool { return s == reloaded || s.snapshot == outdates }), added)
	f.byStruct[address] = added
	for _, child := range firstChildren(node, root) {
		f.byChild[child] = added
	}
}

// originalOf returns the slot of the struct that root is a copy of.
func (f *family) originalOf(ctx context.Context, node *model.Node, root reflect.Value) (original *slot) {
	for _, child := range firstChildren(node, root) {
		if s := f.byChild[child]; s != nil && (original == nil || s.put > original.put) {
			original = s
		}
	}
	if original == nil {
		return f.mostAlike(ctx, node, root)
	}
	return original
}

// mostAlike returns the slot that holds most of root's rows, and among those the
// fewest others: root may come from a load that left those out.
func (f *family) mostAlike(ctx context.Context, node *model.Node, root reflect.Value) (best *slot) {
	if len(f.current) == 1 {
		return f.current[0]
	}
	listed := history.RowsOf(node, Capture(ctx, node, root))
	mostShared, fewestRows := -1, 0
	for _, s := range f.current {
		rows, shared := history.RowsOf(node, s.snapshot.Root), 0
		for id := range rows {
			if listed[id] != nil {
				shared++
			}
		}
		if shared > mostShared || shared == mostShared && len(rows) <= fewestRows {
			best, mostShared, fewestRows = s, shared, len(rows)
		}
	}
	return best
}

func firstChildren(node *model.Node, root reflect.Value) (pointers []any) {
	for _, edge := range node.Inside {
		if contents, _ := edge.Contents(root); contents.Len() > 0 && contents.At(0).IsValid() {
			pointers = append(pointers, contents.At(0).Addr().Interface())
		}
	}
	return pointers
}
