package match

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// The commonest tracked save edits a few fields and leaves every row where it is. Then no row
// can be new, moved, orphaned or met twice, and the walk need only visit the rows that differ
// from the snapshot and those above them.

// survey maps a stored row to the positions of its members that are to be visited, by relation.
// It is nil if all are.
type survey map[*stored.Row]map[string][]int

// surveyTracked returns a survey if the value has the very shape of its snapshots.
func surveyTracked(g *graph.Graph) survey {
	if g.History.Undid() || g.InsertTargets || len(g.Roots) == 0 {
		return nil
	}
	for _, edge := range g.Tree.Inside {
		// A row that two ways lead to has copies to compare, and a hook may do anything.
		if t := edge.Child.Table; g.Tree.WaysTo(t) > 1 || edge.Identity.Loose || g.Hooks && t.HasUpdateHooks() {
			return nil
		}
	}
	found := survey{}
	for _, r := range g.Roots {
		rekeyed := func(c *model.Column) bool {
			return isReferredTo(g, r.Node, c) && c.Read(g.Ctx, r.Value).Key() != r.Stored.Values[c.Index].Key()
		}
		if !r.Remembered || r.Assignment() != nil || r.IsCopy() || slices.ContainsFunc(r.Node.Columns, rekeyed) {
			return nil
		}
		if _, same := found.beneath(g, r.Node, r.Value, r.Stored); !same {
			return nil
		}
	}
	return found
}

// beneath reports whether anything beneath a struct differs from its snapshot, and whether all
// has the same shape.
func (found survey) beneath(g *graph.Graph, node *model.Node, v reflect.Value, s *stored.Row) (differs, sameShape bool) {
	for _, edge := range node.Inside {
		contents, loaded := edge.Contents(v)
		held, remembered := s.Holds(edge.Name)
		if !loaded && (!edge.Single() || len(held) == 0) {
			continue
		}
		if !remembered || contents.Len() != len(held) {
			return false, false
		}
		for i, heldRow := range held {
			member, visit := contents.At(i), false
			switch {
			case !member.IsValid():
				return false, false
			case edge.Kind == model.ManyToMany:
				sameShape = edge.Link.To.KeyIn(g.Ctx, member) == edge.Link.From.KeyOf(heldRow.Values)
			case edge.Position != nil && heldRow.Values[edge.Position.Index] != value.OfInt(int64(i)):
				return false, false
			default:
				visit, sameShape = found.member(g, edge, member, heldRow)
			}
			if !sameShape {
				return false, false
			}
			if !visit {
				continue
			}
			differs = true
			if found[s] == nil {
				found[s] = map[string][]int{}
			}
			found[s][edge.Name] = append(found[s][edge.Name], i)
		}
	}
	return differs, true
}

func (found survey) member(g *graph.Graph, edge *model.Edge, v reflect.Value, s *stored.Row) (visit, sameShape bool) {
	node := edge.Child
	for i, c := range node.Columns {
		if is := c.Read(g.Ctx, v); is != s.Values[i] || is.Kind() == value.Broken {
			if c == edge.Position || edge.Identity.Columns.Has(c) || isReferredTo(g, node, c) {
				return false, false
			}
			visit = true
		}
	}
	for _, belongsTo := range node.BelongsTo {
		link := &belongsTo.Link
		if target, ok := belongsTo.Contents(v); ok {
			if !link.Names(target.Value) {
				return false, false
			}
			visit = visit || link.To.KeyIn(g.Ctx, target.Value) != link.From.KeyOf(s.Values)
		}
	}
	differs, sameShape := found.beneath(g, node, v, s)
	return visit || differs, sameShape
}

// isReferredTo reports whether inside rows are found by a column of node, or point at it.
func isReferredTo(g *graph.Graph, node *model.Node, c *model.Column) bool {
	return slices.ContainsFunc(node.Inside, func(e *model.Edge) bool { return e.Parent.To.Has(c) }) ||
		slices.ContainsFunc(g.Tree.References, func(ref model.Reference) bool { return ref.To.Has(c) })
}

// visits returns how many members of l the walk makes rows of.
func (found survey) visits(l *graph.List) int {
	if found == nil {
		return l.Contents.Len()
	}
	return len(found[l.Owner.Stored][l.Edge.Name])
}

// position returns where in l the i-th of those is.
func (found survey) position(l *graph.List, i int) int {
	if found == nil {
		return i
	}
	return found[l.Owner.Stored][l.Edge.Name][i]
}
