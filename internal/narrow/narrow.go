// Package narrow applies a call's Select and Omit to a boundary, so that the
// code which loads, saves and deletes never has to look at them.
package narrow

import (
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Node returns what is left of node after Select and Omit. Names are columns,
// relations or dotted paths. An unknown one is an error: a misspelt Omit would
// otherwise write the very rows that it was meant to protect.
func Node(node *model.Node, place string, selects, omits []string) (*model.Node, error) {
	if len(selects) == 0 && len(omits) == 0 {
		return node, nil
	}
	selected, err := parse(node, place, selects, true)
	if err != nil {
		return nil, err
	}
	omitted, err := parse(node, place, omits, false)
	if err != nil {
		return nil, err
	}
	restricted := len(selects) > 0 && !selected.everything

	narrowed := &model.Node{Table: node.Table, Restricting: node.Restricting, Outside: node.Outside, Choices: make([]model.Choice, len(node.Columns))}
	for _, c := range node.Columns {
		switch {
		case omitted.everything || omitted.columns.Has(c) || node.Choice(c) == model.Omitted:
			narrowed.Choices[c.Index] = model.Omitted
		case selected.everything || selected.columns.Has(c):
			narrowed.Choices[c.Index] = model.Selected
		case restricted:
			narrowed.Choices[c.Index] = model.Unselected
		default:
			narrowed.Choices[c.Index] = node.Choice(c)
		}
	}

	for _, edge := range edges(node) {
		if omitted.relations || slices.Contains(omitted.whole, edge) || restricted && !selected.mentions(edge) {
			continue
		}
		kept, err := narrowEdge(edge, place, selected.beneath[edge], omitted.beneath[edge])
		if err != nil {
			return nil, err
		}
		keep(narrowed, node, edge, kept)
		if restricted && (edge.Kind == model.BelongsTo || edge.Kind == model.Owned) {
			for _, c := range edge.Link.From {
				if narrowed.Choices[c.Index] == model.Unselected {
					narrowed.Choices[c.Index] = model.Unspoken
				}
			}
		}
	}
	return narrowed, nil
}

// Shallow leaves out, as GORM does, what lies beneath the relations that Select names, unless
// Select or Omit speaks of that too.
func Shallow(node *model.Node, selects []string) (*model.Node, error) {
	if len(selects) == 0 || slices.Contains(split(selects), "*") {
		return node, nil
	}
	shallow := *node
	shallow.Inside, shallow.BelongsTo = slices.Clone(node.Inside), slices.Clone(node.BelongsTo)
	for _, list := range [][]*model.Edge{shallow.Inside, shallow.BelongsTo} {
		for i, edge := range list {
			if edge.Held().Choices != nil {
				continue
			}
			var err error
			if list[i], err = narrowEdge(edge, node.Name, nil, []string{clause.Associations}); err != nil {
				return nil, err
			}
		}
	}
	return &shallow, nil
}

func narrowEdge(edge *model.Edge, owner string, selects, omits []string) (*model.Edge, error) {
	if len(selects) == 0 && len(omits) == 0 {
		return edge, nil
	}
	narrowed := *edge
	if edge.Target != nil && slices.Contains(omits, "*") {
		// In GORM, Omit("Tags.*") writes the links but not the targets.
		narrowed.LinkOnly = true
		return &narrowed, nil
	}
	held := &narrowed.Child
	if edge.Target != nil {
		held, narrowed.Selects, narrowed.Omits = &narrowed.Target, selects, omits
	}
	var err error
	*held, err = Node(*held, owner+"."+edge.Name, selects, omits)
	return &narrowed, err
}

func edges(node *model.Node) []*model.Edge {
	all := node.Saved()
	for _, edge := range node.Loads {
		if !slices.Contains(all, edge) {
			all = append(all, edge)
		}
	}
	return all
}

// keep files kept in the same lists of to as edge has in from.
func keep(to, from *model.Node, edge, kept *model.Edge) {
	if slices.Contains(from.Inside, edge) {
		to.Inside = append(to.Inside, kept)
	}
	if slices.Contains(from.BelongsTo, edge) {
		to.BelongsTo = append(to.BelongsTo, kept)
	}
	if slices.Contains(from.Loads, edge) {
		to.Loads = append(to.Loads, kept)
	}
}
