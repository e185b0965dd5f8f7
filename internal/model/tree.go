package model

import "slices"

// Tree is the boundary of one root model under one name. Its nodes form a cycle
// where a model refers to itself.
type Tree struct {
	Root *Node
	// Inside lists every relation inside the boundary, once.
	Inside []*Edge
	// References lists the foreign keys between tables inside the boundary,
	// whichever kind of relation declares them.
	References []Reference
	// DeleteOrder lists the tables inside, each before those that it refers to.
	DeleteOrder []Component
	// Explicit says that ownership is opt-in.
	Explicit bool
}

// WaysTo returns in how many ways the boundary leads to a table, being the root among them.
func (t *Tree) WaysTo(table *Table) (ways int) {
	if table == t.Root.Table {
		ways++
	}
	for _, edge := range t.Inside {
		if edge.Child.Table == table {
			ways++
		}
	}
	return ways
}

// HasChildrenIn reports whether rows of a table may be children, whose natural keys hold only
// among their siblings.
func (t *Tree) HasChildrenIn(table *Table) bool {
	return slices.ContainsFunc(t.Inside, func(edge *Edge) bool { return edge.Child.Table == table })
}

// Whole returns the child node of a relation as it is before Select and Omit.
func (t *Tree) Whole(edge *Edge) *Node {
	for _, whole := range t.Inside {
		if whole.Owner == edge.Owner && whole.Name == edge.Name {
			return whole.Child
		}
	}
	return edge.Child
}

// Component is one table, or several that refer to each other.
type Component struct {
	Tables []*Table
	// Cycle holds the foreign keys among Tables. If there are any, the order of
	// deletes has to be worked out row by row.
	Cycle []Reference
}

// Node is a table at some place in a boundary, with the relations that count there.
type Node struct {
	*Table
	Inside    []*Edge // has-one, has-many, many2many and owned: written and deleted
	BelongsTo []*Edge // these only fill a foreign key
	Loads     []*Edge // what an aggregate query fetches
	// ReadOnly lists the belongs-to relations that GORM may not write, whose keys may be set all the same.
	ReadOnly []*Edge
	// Restricting lists the relations that are not inside, but whose live rows refuse a delete.
	Restricting []*Edge
	// Outside names the relations whose rows refer to this one, but are not inside.
	Outside []string
	// Ignored lists the relations that are neither loaded nor saved.
	Ignored []Ignored

	// Choices holds what Select and Omit said of each column, or is nil.
	Choices []Choice
}

// Choice is what a call said of a column.
type Choice uint8

// The choices.
const (
	Unspoken Choice = iota
	Selected
	Unselected // Select names other columns only
	Omitted
)

// Excluded reports whether the call leaves the column out.
func (c Choice) Excluded() bool { return c >= Unselected }

// Alone returns the node without anything beneath it.
func (n *Node) Alone() *Node {
	return &Node{Table: n.Table, BelongsTo: n.BelongsTo, Choices: n.Choices}
}

// Saved returns the relations that a save looks at: those inside, and the belongs-to.
func (n *Node) Saved() []*Edge { return slices.Concat(n.Inside, n.BelongsTo) }

// OwnsBy reports whether a column is the foreign key of an owned belongs-to.
func (n *Node) OwnsBy(c *Column) bool {
	return slices.ContainsFunc(n.Inside, func(e *Edge) bool { return e.Kind == Owned && e.Link.From.Has(c) && !c.PrimaryKey })
}

// Choice returns what the call said of c.
func (n *Node) Choice(c *Column) Choice {
	if n.Choices == nil {
		return Unspoken
	}
	return n.Choices[c.Index]
}
