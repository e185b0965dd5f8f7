// Package narrow applies a call's Select and Omit to a boundary, so that the
// code which loads, saves and deletes never has to look at them.
package narrow

import (
	"slices"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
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
		kept, err := narrowEdge(edge, place+"."+edge.Name, selected.beneath[edge], omitted.beneath[edge])
		if err != nil {
			return nil, err
		}
		keep(narrowed, node, edge, kept)
		if restricted && edge.Kind == model.BelongsTo {
			for _, c := range edge.Link.From {
				if narrowed.Choices[c.Index] == model.Unselected {
					narrowed.Choices[c.Index] = model.Unspoken
				}
			}
		}
	}
	return narrowed, nil
}

// KeepRestrictions readies the result of Node for a delete, from which Select and
// Omit can spare a relation but cannot lift its restrict rule.
func KeepRestrictions(narrowed, whole *model.Node) *model.Node {
	if narrowed == whole {
		return whole
	}
	for _, edge := range whole.Inside {
		switch i := slices.IndexFunc(narrowed.Inside, func(e *model.Edge) bool { return e.Name == edge.Name }); {
		case i >= 0:
			KeepRestrictions(narrowed.Inside[i].Child, edge.Child)
		case edge.OnDelete == model.Restrict:
			narrowed.Inside = append(narrowed.Inside, edge)
		default:
			narrowed.Outside = append(slices.Clip(narrowed.Outside), edge.Name)
		}
	}
	return narrowed
}

// UnknownPreload explains GORM's refusal of a Preload.
func UnknownPreload(node *model.Node, paths []string, cause error) error {
	for _, path := range paths {
		at, place := node, node.Name
		for edge, rest := findEdge(at, path); edge != nil && rest != ""; edge, rest = findEdge(at, path) {
			at, place, path = edge.Held(), place+"."+edge.Name, rest
		}
		if first, _, _ := strings.Cut(path, "."); first != clause.Associations && at.LookUpField(first) == nil && at.FieldsByBindName[path] == nil {
			return fault.At(fault.ErrInvalidModel, place+"."+path, "%w; use one of: %s", cause, relationNames(at))
		}
	}
	return cause
}

// NamesRelation reports whether a name in Select refers to relations.
func NamesRelation(node *model.Node, name string) bool {
	edge, _ := findEdge(node, name)
	first, _, _ := strings.Cut(name, ".")
	return edge != nil || name == clause.Associations || slices.Contains(node.Outside, first)
}

func narrowEdge(edge *model.Edge, place string, selects, omits []string) (*model.Edge, error) {
	if len(selects) == 0 && len(omits) == 0 {
		return edge, nil
	}
	narrowed := *edge
	if edge.Kind == model.ManyToMany && slices.Contains(omits, "*") {
		// In GORM, Omit("Tags.*") writes the links but not the targets.
		narrowed.LinkOnly = true
		return &narrowed, nil
	}
	held := &narrowed.Child
	if edge.Target != nil {
		held = &narrowed.Target
	}
	var err error
	*held, err = Node(*held, place, selects, omits)
	return &narrowed, err
}

func edges(node *model.Node) []*model.Edge {
	all := slices.Concat(node.Inside, node.BelongsTo)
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

// names is the argument list of Select or Omit, resolved at one node.
type names struct {
	everything bool // "*"
	relations  bool // clause.Associations
	columns    model.Columns
	whole      []*model.Edge
	beneath    map[*model.Edge][]string
}

func (n names) mentions(edge *model.Edge) bool {
	return n.relations || slices.Contains(n.whole, edge) || n.beneath[edge] != nil
}

func parse(node *model.Node, place string, given []string, selecting bool) (names, error) {
	parsed := names{beneath: map[*model.Edge][]string{}}
	for _, list := range given {
		for name := range strings.SplitSeq(list, ",") {
			if err := parsed.add(node, place, strings.TrimSpace(name), selecting); err != nil {
				return parsed, err
			}
		}
	}
	return parsed, nil
}

var unquoter = strings.NewReplacer("`", "", `"`, "")

func (n *names) add(node *model.Node, place, name string, selecting bool) error {
	if edge, rest := findEdge(node, name); edge != nil {
		if rest == "" {
			n.whole = append(n.whole, edge)
		} else {
			n.beneath[edge] = append(n.beneath[edge], rest)
		}
		return nil
	}

	name = strings.TrimPrefix(unquoter.Replace(name), node.Schema.Table+".")
	first, _, _ := strings.Cut(name, ".")
	field := node.LookUpField(first)
	if bound := node.FieldsByBindName[name]; bound != nil {
		field = bound
	}
	switch {
	case name == "":
	case name == "*":
		n.everything = true
	case name == clause.Associations:
		n.relations = true
	case field == nil:
		return fault.At(fault.ErrInvalidModel, place+"."+name, "Select or Omit names no such column or relation; use one of: %s", choices(node))
	case node.Column(field.DBName) != nil:
		n.columns = append(n.columns, node.Column(field.DBName))
	case selecting && (field.Creatable || field.Updatable):
		return fault.At(fault.ErrInvalidModel, place+"."+name, "the relation is outside the boundary; choose a boundary that holds it, or one of: %s", choices(node))
	}
	return nil
}

// findEdge returns the relation that a dotted name starts with, and the rest.
func findEdge(node *model.Node, name string) (*model.Edge, string) {
	all := edges(node)
	// As in GORM, a relation in an embedded struct also answers to its bare name.
	for _, bare := range []bool{false, true} {
		for _, edge := range all {
			prefix := edge.Name
			if bare {
				prefix = edge.BareName()
			}
			if rest, ok := strings.CutPrefix(name+".", prefix+"."); ok {
				return edge, strings.TrimSuffix(rest, ".")
			}
		}
	}
	return nil, ""
}

func relationNames(node *model.Node) string {
	var all []string
	for _, edge := range edges(node) {
		all = append(all, edge.Name)
	}
	return strings.Join(all, ", ")
}

func choices(node *model.Node) string {
	return strings.TrimSuffix(node.Columns.String()+", "+relationNames(node), ", ")
}
