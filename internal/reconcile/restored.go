package reconcile

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Restored shows the revived rows as live in a root's struct, where a later Save would
// otherwise delete them again, and in its snapshot, where it would take that for an edit.
func Restored(c *call.Call, node *model.Node, root reflect.Value, revived func(*model.Table, value.Key) bool) {
	r := restored{c, revived}
	r.clearMarks(node, root, map[model.Address]bool{})
	if !c.Remembers() {
		return
	}
	ctx, table := c.Context(), c.RootTable()
	if found, _ := c.Tracker.Find(ctx, c.Tree.Root, table, root); found != nil {
		next := *found
		next.Root = r.unmarked(c.Tree.Root, found.Root, map[*stored.Row]*stored.Row{})
		c.OnSuccess(func() { c.Tracker.Put(ctx, c.Tree.Root, table, root, &next, found) })
	}
}

type restored struct {
	*call.Call
	revived func(*model.Table, value.Key) bool
}

func (r restored) clearMarks(node *model.Node, row reflect.Value, seen map[model.Address]bool) {
	if seen[model.AddressOf(row)] {
		return
	}
	seen[model.AddressOf(row)] = true
	if r.revived(node.Table, node.Distinguishing().KeyIn(r.Context(), row)) {
		r.Keep(node.Table, row)
		for _, c := range node.Soft.Written {
			c.Reach(row).SetZero()
		}
	}
	for _, edge := range node.Inside {
		for child := range edge.Children(row) {
			r.clearMarks(edge.Child, child, seen)
		}
	}
}

// unmarked returns a copy of a snapshot's row, and of all beneath it, after the restore.
func (r restored) unmarked(node *model.Node, row *stored.Row, copies map[*stored.Row]*stored.Row) *stored.Row {
	if copies[row] != nil {
		return copies[row]
	}
	copied := &stored.Row{Values: slices.Clone(row.Values), Held: slices.Clone(row.Held)}
	copies[row] = copied
	if r.revived(node.Table, node.Distinguishing().KeyOf(row.Values)) {
		for _, c := range node.Soft.Written {
			copied.Values[c.Index] = c.Read(r.Context(), node.New())
		}
	}
	for _, edge := range node.Inside {
		at := slices.IndexFunc(copied.Held, func(held stored.Held) bool { return held.Relation == edge.Name })
		if at < 0 || edge.Kind == model.ManyToMany {
			continue
		}
		rows := slices.Clone(copied.Held[at].Rows)
		for i := range rows {
			rows[i] = r.unmarked(edge.Child, rows[i], copies)
		}
		copied.Held[at].Rows = rows
	}
	return copied
}
