package history

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Rebase returns a pending save as it bears on a value that was loaded after it, in
// the same transaction. The snapshots to fall back on are cut down to what that load
// saw, so that nothing which it left out ever looks removed or blanked.
func Rebase(node *model.Node, pending *stored.Pending, loaded *stored.Row) *stored.Pending {
	if pending == nil || pending.Previous == nil {
		return pending
	}
	r := rebaser{loaded: RowsOf(node, loaded), written: map[stored.RowID]*stored.Write{}, done: map[*stored.Row]*stored.Row{}}
	for i := range pending.Writes {
		r.written[pending.Writes[i].ID] = &pending.Writes[i]
	}
	root := r.row(node, node.Identity, pending.Previous.Root)

	rebased := *pending
	rebased.Previous = &stored.Snapshot{Root: root, Deleted: pending.Previous.Deleted, Pending: Rebase(node, pending.Previous.Pending, root)}
	return &rebased
}

type rebaser struct {
	loaded  map[stored.RowID]*stored.Row
	written map[stored.RowID]*stored.Write
	done    map[*stored.Row]*stored.Row
}

func idOf(node *model.Node, identity *model.Identity, row *stored.Row) stored.RowID {
	return stored.RowID{Table: node.Schema.Table, Key: identity.Columns.KeyOf(row.Values)}
}

// RowsOf returns a root's row and all beneath it.
func RowsOf(node *model.Node, root *stored.Row) map[stored.RowID]*stored.Row {
	all := map[stored.RowID]*stored.Row{}
	var add func(node *model.Node, identity *model.Identity, row *stored.Row)
	add = func(node *model.Node, identity *model.Identity, row *stored.Row) {
		id := idOf(node, identity, row)
		if all[id] != nil {
			return
		}
		all[id] = row
		for _, edge := range node.Inside {
			rows, _ := row.Holds(edge.Name)
			for _, child := range rows {
				add(edge.Child, edge.Identity, child)
			}
		}
	}
	add(node, node.Identity, root)
	return all
}

// row returns what an earlier row was, as far as the load and the save knew it.
func (r rebaser) row(node *model.Node, identity *model.Identity, earlier *stored.Row) *stored.Row {
	id := idOf(node, identity, earlier)
	loaded := r.loaded[id]
	if loaded == nil {
		return earlier
	}
	if r.done[earlier] != nil {
		return r.done[earlier]
	}
	row := &stored.Row{Values: r.values(loaded.Values, r.written[id])}
	r.done[earlier] = row
	for _, edge := range node.Inside {
		rows, _ := earlier.Holds(edge.Name)
		held := stored.Held{Relation: edge.Name}
		for _, child := range rows {
			id := idOf(edge.Child, edge.Identity, child)
			if removed := r.written[id] != nil && r.written[id].After == nil; removed || r.loaded[id] != nil {
				held.Rows = append(held.Rows, r.row(edge.Child, edge.Identity, child))
			}
		}
		if len(held.Rows) > 0 {
			row.Held = append(row.Held, held)
		}
	}
	return row
}

// values undoes, in the loaded values, the writes that they show.
func (rebaser) values(loaded []value.Value, w *stored.Write) []value.Value {
	if w == nil || w.Before == nil || w.After == nil {
		return loaded
	}
	values := slices.Clone(loaded)
	for _, c := range w.Written {
		if same(c, loaded, w.After) {
			values[c.Index] = w.Before[c.Index]
		}
	}
	return values
}
