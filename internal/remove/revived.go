package remove

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
)

// clearMarks shows the revived rows as live in the caller's value, where a later
// Save would otherwise delete them again.
func (r *restoration) clearMarks(node *model.Node, row reflect.Value, seen map[model.Address]bool) {
	if !row.CanAddr() || seen[model.AddressOf(row)] {
		return
	}
	seen[model.AddressOf(row)] = true
	if revived := r.revived[node.Table]; revived != nil && revived.Has(node.Distinguishing().KeyIn(r.Context(), row)) {
		r.Keep(node.Table, row)
		for _, c := range node.Soft.Written {
			c.Reach(row).SetZero()
		}
	}
	for _, edge := range node.Inside {
		contents, _ := edge.Contents(row)
		for i := 0; i < contents.Len() && edge.Kind != model.ManyToMany; i++ {
			r.clearMarks(edge.Child, contents.At(i), seen)
		}
	}
}

// track shows them as live in the value's snapshot too, or a later Save would take the
// cleared marks for edits.
func (r *restoration) track(root reflect.Value) {
	if r.Tracker == nil || r.Preview {
		return
	}
	ctx, node, table := r.Context(), r.Tree.Root, r.RootTable()
	if found, _ := r.Tracker.Find(ctx, node, table, root); found != nil {
		next := *found
		next.Root = r.unmarked(node, found.Root, map[*stored.Row]*stored.Row{})
		r.OnSuccess(func() { r.Tracker.Put(ctx, node, table, root, &next, found) })
	}
}

// unmarked returns a copy of a snapshot's row, and of all beneath it, after the restore.
func (r *restoration) unmarked(node *model.Node, row *stored.Row, copies map[*stored.Row]*stored.Row) *stored.Row {
	if copies[row] != nil {
		return copies[row]
	}
	copied := &stored.Row{Values: slices.Clone(row.Values), Held: slices.Clone(row.Held)}
	copies[row] = copied
	if revived := r.revived[node.Table]; revived != nil && revived.Has(node.Distinguishing().KeyOf(row.Values)) {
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
