package narrow

import (
	"slices"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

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
	var parsed names
	for _, name := range split(given) {
		if err := parsed.add(node, place, name, selecting); err != nil {
			return parsed, err
		}
	}
	return parsed, nil
}

var unquoter = strings.NewReplacer("`", "", `"`, "", "[", "", "]", "")

// split returns the names one by one, without quotes.
func split(given []string) (all []string) {
	for _, list := range given {
		for name := range strings.SplitSeq(list, ",") {
			all = append(all, strings.TrimSpace(unquoter.Replace(name)))
		}
	}
	return all
}

// bare returns a name without quotes and without the node's table before it.
func bare(node *model.Node, name string) string {
	name = unquoter.Replace(name)
	if edge, _ := findEdge(node, name); edge != nil {
		return name
	}
	return strings.TrimPrefix(name, node.Schema.Table+".")
}

// Requalify returns the names with the model's table in place of another name for it.
func Requalify(node *model.Node, alias string, given []string) []string {
	if alias == node.Schema.Table {
		return given
	}
	all := split(given)
	for i, name := range all {
		edge, _ := findEdge(node, name)
		if rest, qualified := strings.CutPrefix(name, alias+"."); qualified && edge == nil {
			all[i] = node.Schema.Table + "." + rest
		}
	}
	return all
}

func (n *names) add(node *model.Node, place, given string, selecting bool) error {
	if given == "*" {
		n.everything = true
		return nil
	}
	name := bare(node, given)
	if edge, rest := findEdge(node, name); edge != nil {
		if rest == "" {
			n.whole = append(n.whole, edge)
			return nil
		}
		if n.beneath == nil {
			n.beneath = map[*model.Edge][]string{}
		}
		n.beneath[edge] = append(n.beneath[edge], rest)
		return nil
	}

	first, _, _ := strings.Cut(name, ".")
	field := node.LookUpField(first)
	if bound := node.FieldsByBindName[name]; bound != nil {
		field = bound
	}
	switch {
	case name == "":
	case name == "*":
		// As in GORM, "orders.*" is the table's columns, and none of its relations.
		n.columns = append(n.columns, node.Columns...)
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
	for _, short := range []bool{false, true} {
		for _, edge := range all {
			prefix := edge.Name
			if short {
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
	name = bare(node, name)
	edge, _ := findEdge(node, name)
	first, _, _ := strings.Cut(name, ".")
	return edge != nil || name == clause.Associations || slices.Contains(node.Outside, first)
}
