// Package describe draws a boundary for people.
package describe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/model"
)

// entry is one relation as both drawings show it.
type entry struct {
	edge  *model.Edge
	role  string
	owned bool
}

// entries lists the relations of node. Beneath a row that is only read, all is
// only read.
func entries(node *model.Node, readOnly bool) []entry {
	var all []entry
	if !readOnly {
		for _, edge := range node.Inside {
			all = append(all, entry{edge, insideRole(edge), true})
		}
	}
	for _, edge := range node.Loads {
		if readOnly || !slices.Contains(node.Inside, edge) {
			all = append(all, entry{edge: edge, role: "read only"})
		}
	}
	for _, edge := range node.BelongsTo {
		if !readOnly && !slices.Contains(node.Loads, edge) {
			all = append(all, entry{edge: edge, role: "linked"})
		}
	}
	return all
}

func insideRole(edge *model.Edge) string {
	if edge.Kind == model.ManyToMany {
		return fmt.Sprintf("linked through %s, onDelete:%s", edge.Child.Schema.Table, edge.OnDelete)
	}
	return fmt.Sprintf("inside, onDelete:%s, orphan:%s", edge.OnDelete, edge.Orphan)
}

// readOnlyBeneath reports whether the rows in the relation's field are never written.
func (e entry) readOnlyBeneath() bool { return !e.owned || e.edge.Kind == model.ManyToMany }

func label(node *model.Node) string {
	traits := []string{node.Schema.Table}
	if node.Version != nil {
		traits = append(traits, "versioned")
	}
	if node.Soft != nil {
		traits = append(traits, "soft delete")
	}
	return fmt.Sprintf("%s (%s)", node.Name, strings.Join(traits, ", "))
}

// visit is a node in one of its two roles.
type visit struct {
	node     *model.Node
	readOnly bool
}

// Text draws the boundary as an indented tree.
func Text(tree *model.Tree) string {
	var out strings.Builder
	drawn := map[visit]bool{}
	var draw func(at visit, indent string)
	draw = func(at visit, indent string) {
		all := entries(at.node, at.readOnly)
		if drawn[at] && len(all) > 0 {
			fmt.Fprintf(&out, "%s└── (as %s above)\n", indent, at.node.Name)
			return
		}
		drawn[at] = true
		for i, e := range all {
			branch, stem := "├── ", "│   "
			if i == len(all)-1 {
				branch, stem = "└── ", "    "
			}
			fmt.Fprintf(&out, "%s%s%s: %s %s: %s\n", indent, branch, e.edge.Name, e.edge.Kind, label(e.edge.Held()), e.role)
			draw(visit{e.edge.Held(), e.readOnlyBeneath()}, indent+stem)
		}
	}
	out.WriteString(label(tree.Root) + "\n")
	draw(visit{node: tree.Root}, "")
	return out.String()
}

// Mermaid draws the boundary as a flowchart. What is inside has square boxes and
// solid arrows; the rest is rounded and dotted.
func Mermaid(tree *model.Tree) string {
	var boxes, arrows strings.Builder
	quote := strings.NewReplacer(`"`, "#quot;").Replace
	queue := []visit{{node: tree.Root}}
	for i := 0; i < len(queue); i++ {
		at := queue[i]
		open, shut := "[", "]"
		if at.readOnly {
			open, shut = "([", "])"
		}
		fmt.Fprintf(&boxes, "    n%d%s\"%s\"%s\n", i, open, quote(label(at.node)), shut)
		for _, e := range entries(at.node, at.readOnly) {
			next, arrow := visit{e.edge.Held(), e.readOnlyBeneath()}, "-->"
			if !slices.Contains(queue, next) {
				queue = append(queue, next)
			}
			if next.readOnly {
				arrow = "-.->"
			}
			fmt.Fprintf(&arrows, "    n%d %s|\"%s: %s, %s\"| n%d\n", i, arrow, e.edge.Name, e.edge.Kind, quote(e.role), slices.Index(queue, next))
		}
	}
	return "flowchart TD\n" + boxes.String() + arrows.String()
}
