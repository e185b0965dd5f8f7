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
	name string
	kind model.Kind
	to   visit
	role string
}

// visit is a node in one of its two roles, or only the name of a model that is ignored.
type visit struct {
	node     *model.Node
	readOnly bool
	ignored  string
}

// entries lists the relations at a place. Beneath a row that is only read, all is only read.
// What is evident from a relation's own declaration is left unsaid, unless explain is set.
func entries(at visit, explain bool) []entry {
	node := at.node
	if node == nil {
		return nil
	}
	var all []entry
	add := func(name string, kind model.Kind, to visit, role string, reason model.Reason) {
		if !at.readOnly && (explain || !reason.Evident) {
			role += " (" + reason.Text + ")"
		}
		all = append(all, entry{name, kind, to, role})
	}
	addEdge := func(edge *model.Edge, role string, readOnly bool) {
		add(edge.Name, edge.Kind, visit{node: edge.Held(), readOnly: readOnly}, role+sorting(edge), edge.Reason)
	}
	if at.readOnly {
		for _, edge := range node.Loads {
			addEdge(edge, "read only", true)
		}
		return all
	}

	for _, edge := range node.Inside {
		addEdge(edge, insideRole(edge), edge.Kind == model.ManyToMany)
	}
	for _, edge := range node.Loads {
		if !slices.Contains(node.Inside, edge) {
			addEdge(edge, "read only"+restriction(node, edge.Name), true)
		}
	}
	for _, edge := range node.BelongsTo {
		if !slices.Contains(node.Loads, edge) {
			addEdge(edge, "linked", true)
		}
	}
	for _, rel := range node.Ignored {
		if restricts := restriction(node, rel.Name); explain || !rel.Reason.Evident || restricts != "" {
			add(rel.Name, rel.Kind, visit{readOnly: true, ignored: rel.Model}, "outside"+restricts, rel.Reason)
		}
	}
	return all
}

func insideRole(edge *model.Edge) string {
	if edge.Kind != model.ManyToMany {
		return fmt.Sprintf("inside, onDelete:%s, orphan:%s", edge.OnDelete, edge.Orphan)
	}
	role := fmt.Sprintf("linked through %s, onDelete:%s", edge.Child.Schema.Table, edge.OnDelete)
	if edge.Orphan == model.Keep {
		role += ", orphan:keep"
	}
	return role
}

func restriction(node *model.Node, name string) string {
	if slices.ContainsFunc(node.Restricting, func(edge *model.Edge) bool { return edge.Name == name }) {
		return ", onDelete:restrict"
	}
	return ""
}

func sorting(edge *model.Edge) string {
	if edge.Position != nil {
		return ", position in " + edge.Position.Name
	}
	var out strings.Builder
	separator := ", order:"
	for _, key := range edge.Order {
		out.WriteString(separator + key.Column.Name)
		separator = ","
		if key.Descending {
			out.WriteString(" desc")
		}
	}
	return out.String()
}

func (at visit) label() string {
	node := at.node
	if node == nil {
		return at.ignored
	}
	traits := []string{node.Schema.Table}
	if node.Version != nil {
		traits = append(traits, "versioned")
	}
	if node.Soft != nil {
		traits = append(traits, "soft delete")
	}
	return fmt.Sprintf("%s (%s)", node.Name, strings.Join(traits, ", "))
}

// Text draws the boundary as an indented tree.
func Text(tree *model.Tree) string {
	var out strings.Builder
	drawn := map[visit]bool{}
	var draw func(at visit, indent string)
	draw = func(at visit, indent string) {
		all := entries(at, tree.Explicit)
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
			fmt.Fprintf(&out, "%s%s%s: %s %s: %s\n", indent, branch, e.name, e.kind, e.to.label(), e.role)
			draw(e.to, indent+stem)
		}
	}
	root := visit{node: tree.Root}
	out.WriteString(root.label() + "\n")
	draw(root, "")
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
		fmt.Fprintf(&boxes, "    n%d%s\"%s\"%s\n", i, open, quote(at.label()), shut)
		for _, e := range entries(at, tree.Explicit) {
			next, arrow := e.to, "-->"
			if !slices.Contains(queue, next) {
				queue = append(queue, next)
			}
			if next.readOnly {
				arrow = "-.->"
			}
			fmt.Fprintf(&arrows, "    n%d %s|\"%s: %s, %s\"| n%d\n", i, arrow, e.name, e.kind, quote(e.role), slices.Index(queue, next))
		}
	}
	return "flowchart TD\n" + boxes.String() + arrows.String()
}
