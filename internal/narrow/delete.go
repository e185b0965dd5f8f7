package narrow

import (
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// ForDelete is Node for a delete or a restore. There Select and Omit can spare a relation
// but not lift its restrict rule, and a column says nothing about what goes.
func ForDelete(root *model.Node, selects, omits []string) (*model.Node, error) {
	if _, err := Node(root, root.Name, selects, nil); err != nil {
		return nil, err
	}
	narrowed, err := Node(root, root.Name, selectedRelations(root, selects), omits)
	if err == nil {
		keepRestrictions(narrowed, root)
	}
	return narrowed, err
}

// AsNamed is ForDelete for GORM's reading of Select: the rows of the named relations go whatever
// their rule is, and no others. It returns nil if Select picks no relations.
func AsNamed(root *model.Node, selects, omits []string) (*model.Node, error) {
	relations := selectedRelations(root, selects)
	if len(relations) == 0 || slices.Contains(relations, "*") {
		return nil, nil
	}
	narrowed, err := Node(root, root.Name, relations, omits)
	if err == nil {
		narrowed, err = named(narrowed, relations)
	}
	if err == nil {
		keepRestrictions(narrowed, root)
	}
	return narrowed, err
}

func named(node *model.Node, relations []string) (*model.Node, error) {
	kept := &model.Node{Table: node.Table, Restricting: node.Restricting, Outside: node.Outside}
	selected, err := parse(node, node.Name, relations, false)
	if err != nil {
		return nil, err
	}
	for _, edge := range node.Inside {
		if !selected.everything && !selected.mentions(edge) {
			continue
		}
		goes := *edge
		goes.OnDelete = model.Cascade
		if edge.Kind != model.ManyToMany {
			if goes.Child, err = named(edge.Child, selected.beneath[edge]); err != nil {
				return nil, err
			}
		}
		kept.Inside = append(kept.Inside, &goes)
	}
	return kept, nil
}

func selectedRelations(root *model.Node, selects []string) (relations []string) {
	for _, name := range split(selects) {
		if path := relationsIn(root, name); path != "" {
			relations = append(relations, path)
		}
	}
	return relations
}

// relationsIn returns a dotted name without the column that it may end in.
func relationsIn(node *model.Node, name string) string {
	if name == "*" || name == clause.Associations {
		return name
	}
	edge, rest := findEdge(node, bare(node, name))
	if edge == nil {
		return ""
	}
	if beneath := relationsIn(edge.Held(), rest); beneath != "" {
		return edge.Name + "." + beneath
	}
	return edge.Name
}

func keepRestrictions(narrowed, whole *model.Node) {
	if narrowed == whole {
		return
	}
	for _, edge := range whole.Inside {
		switch i := slices.IndexFunc(narrowed.Inside, func(e *model.Edge) bool { return e.Name == edge.Name }); {
		case i >= 0:
			keepRestrictions(narrowed.Inside[i].Child, edge.Child)
		case edge.OnDelete == model.Restrict:
			narrowed.Inside = append(narrowed.Inside, edge)
		default:
			narrowed.Outside = append(slices.Clip(narrowed.Outside), edge.Name)
		}
	}
}
