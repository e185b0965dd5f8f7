package reconcile

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Report adds operations to the call's changes, row by row. It makes no difference whether they
// have been sent or only previewed.
func Report(c *call.Call, ops []*change.Op) {
	if !c.Reports() {
		return
	}
	for _, op := range ops {
		if op.Rows != nil {
			Report(c, op.Rows.Each)
		} else if !passedOn(op) {
			c.Changes = append(c.Changes, describe(c, op))
		}
	}
}

// passedOn reports whether a row has only come to refer to another that took over the same key.
func passedOn(op *change.Op) bool {
	r, ok := op.Origin.(*graph.Row)
	if !ok || r.Stored == nil || !r.Moved && r.Info().Pointers == nil || r.Assignment() != nil {
		return false
	}
	before := op.Columns.Pick(nil, op.Before)
	return !value.NamesNoRow(before) && value.KeyOf(before) == op.Columns.KeyOf(op.After)
}

func describe(c *call.Call, op *change.Op) call.Change {
	t, root := op.Table, c.Tree.Root.Table
	verb, columns, keyed := call.Updated, op.Columns, op.Before
	switch op.Kind {
	case change.Insert:
		verb, keyed = call.Inserted, op.After
	case change.Delete:
		verb, columns = call.Deleted, t.Readable
	case change.SoftDelete:
		verb, columns = call.SoftDeleted, t.Soft.Written
	case change.Restore:
		verb, columns = call.Restored, t.Soft.Written
	}
	described := call.Change{
		Op: verb, Table: c.TableName(t), Path: op.Origin.Path(), RootTable: c.RootTable(), Root: byName(c.Tree, root, root.Key, func(i int) value.Value { return op.Root[i] }),
		Key: pick(c.Tree, t, t.Key, keyed), Before: pick(c.Tree, t, columns, op.Before), After: pick(c.Tree, t, columns, op.After),
	}
	if op.Kind == change.Restore {
		described.After = t.Revived(c.Context())
	}
	if r, ok := op.Origin.(*graph.Row); ok && r.Assignment() != nil {
		// No struct can hold these.
		for name, arg := range r.Assignment().Set {
			_, shown := described.After[name]
			if column := t.Column(name); column == nil || !t.Secret.Has(column) && (store.IsSQL(arg) || arg == nil && shown) {
				described.After[name] = arg
			}
		}
	}
	return described
}

func pick(tree *model.Tree, t *model.Table, columns model.Columns, row []value.Value) map[string]any {
	if row == nil {
		return nil
	}
	return byName(tree, t, columns, func(i int) value.Value { return row[columns[i].Index] })
}

func byName(tree *model.Tree, t *model.Table, columns model.Columns, valueOf func(i int) value.Value) map[string]any {
	named := make(map[string]any, len(columns))
	for i, c := range columns {
		named[c.DBName] = valueOf(i).Driver()
		if isSecret(tree, t, c) {
			named[c.DBName] = model.Redacted
		}
	}
	return named
}

// isSecret is also true for a foreign key that repeats a secret.
func isSecret(tree *model.Tree, t *model.Table, c *model.Column) bool {
	repeats := func(ref *model.Reference) bool {
		at := slices.Index(ref.From, c)
		return at >= 0 && ref.Referenced.Secret.Has(ref.To[at])
	}
	points := func(e *model.Edge) bool { return repeats(&e.Link) }
	return t.Secret.Has(c) || slices.ContainsFunc(tree.Root.BelongsTo, points) || slices.ContainsFunc(tree.Inside, func(e *model.Edge) bool {
		return repeats(&e.Parent) || points(e) || slices.ContainsFunc(e.Child.BelongsTo, points)
	})
}
