package load

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// childQuery returns the read of a relation's children, without its keys.
func (l *Loader) childQuery(edge *model.Edge) store.Query {
	q := l.query(edge.Child)
	q.Filter = store.Referring(&edge.Parent, value.Tuples{})
	// With the foreign key first, its index gives the order without a sort.
	q.Order = edge.Parent.From
	return sortedBy(q, sortKeys(edge))
}

// linkQuery returns the read of a many2many's join rows, without its keys.
func (l *Loader) linkQuery(edge *model.Edge) store.Query {
	q := store.Query{Table: edge.Child.Table, Fetch: edge.Link.From, Unscoped: l.Unscoped()}
	q.Filter = store.Referring(&edge.Parent, value.Tuples{})
	if edge.Position != nil {
		q.Order = edge.Parent.From.With(edge.Position).With(edge.Link.From...)
	}
	return q
}

// targetQuery returns the read of a relation's targets, without its keys.
func (l *Loader) targetQuery(edge *model.Edge) store.Query {
	q := l.query(edge.Target)
	q.Columns = edge.Link.To
	return sortedBy(q, sortKeys(edge))
}

// query returns a read of the columns that Select and Omit leave of node, and of
// those that loading needs.
func (l *Loader) query(node *model.Node) store.Query {
	q := store.Query{Table: node.Table, Unscoped: l.Unscoped()}
	if !slices.ContainsFunc(node.Choices, model.Choice.Excluded) {
		return q
	}
	q.Fetch = node.Readable.Where(func(c *model.Column) bool { return c.PrimaryKey || !node.Choice(c).Excluded() && !c.IgnoreMigration })
	for _, edge := range node.Loads {
		if edge.Child != nil {
			q.Fetch = q.Fetch.With(edge.Parent.To...)
		} else {
			q.Fetch = q.Fetch.With(edge.Link.From...)
		}
	}
	return q
}
