package boundary

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// identityOf chooses how to tell a relation's children apart.
func identityOf(edge *model.Edge) *model.Identity {
	child := edge.Child
	if child.Identity != nil {
		return child.Identity
	}
	columns := edge.Parent.From
	for _, fixed := range edge.Parent.Fixed {
		columns = columns.With(fixed.Column)
	}
	if edge.Single() {
		return &model.Identity{Columns: columns}
	}
	if len(child.Natural) > 0 {
		return &model.Identity{Columns: columns.With(child.Natural...)}
	}
	// Only these kinds are sure to equal themselves in a WHERE clause.
	exact := child.Readable.Where(func(c *model.Column) bool {
		kind := c.IsInteger() || c.Plain == value.String || c.Plain == value.Bool
		marksDeletion := child.Soft != nil && child.Soft.Written.Has(c)
		return kind && c.Storage().Class == value.Exact && c.Creatable && !c.IsClock() && !marksDeletion
	})
	return &model.Identity{Columns: columns.With(exact...), Loose: true}
}

// pairJoinModels gives a has-many over a join table the link's target as its
// natural key, so that both views of the table agree on one row for each pair.
func pairJoinModels(node *model.Node) {
	for _, links := range node.Inside {
		for _, rows := range node.Inside {
			if target := links.TargetIn(rows); target != nil {
				rows.Natural = target
			}
		}
	}
}

// covers reports whether the columns include all of a set that is not empty.
func covers(columns, set model.Columns) bool {
	return len(set) > 0 && columns.HasAll(set)
}

// isUnique reports whether the model lets only one row have given values in the columns.
func isUnique(t *model.Table, columns model.Columns) bool {
	return covers(columns, t.Key) || slices.ContainsFunc(t.Uniques, func(unique model.Columns) bool { return covers(columns, unique) })
}

// isShared reports whether several rows may have the values that a foreign key refers to.
// A soft-deleted row may have left a unique value to a successor, whatever the tags say.
func isShared(ref model.Reference) bool {
	t := ref.Referenced
	return !covers(ref.To, t.Key) && (t.Soft != nil || !isUnique(t, ref.To))
}
