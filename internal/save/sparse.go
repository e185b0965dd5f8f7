package save

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// The commonest tracked save edits a few fields and leaves every row where it is. Then
// no row can be new, moved, orphaned or met twice, and the walk need only visit the rows
// that differ from the snapshot and those above them.

// surveyed maps a stored row to the positions of its members that are to be visited,
// by relation.
type surveyed map[*stored.Row]map[string][]int

// surveyTracked sets p.sparse if the value has the very shape of its snapshots.
func (p *Plan) surveyTracked() {
	if p.assigning != nil || len(p.reused)+len(p.lostVersions) > 0 {
		return
	}
	for _, edge := range p.Tree.Inside {
		// A row that two ways lead to has copies to compare, and a hook may do anything.
		if t := edge.Child.Table; p.Tree.WaysTo(t) > 1 || edge.Identity.Loose || p.RunsHooks() && t.HasUpdateHooks() {
			return
		}
	}
	found := surveyed{}
	for _, r := range p.roots {
		if !r.remembered || r.info().twinOf != nil {
			return
		}
		rekeyed := func(e *model.Edge) bool {
			return e.Parent.To.KeyIn(p.Context(), r.value) != e.Parent.To.KeyOf(r.stored.Values)
		}
		if slices.ContainsFunc(r.node.Inside, rekeyed) {
			return
		}
		if _, same := p.survey(found, r.node, r.value, r.stored); !same {
			return
		}
	}
	p.sparse = found
}

// survey reports whether anything beneath a struct differs from its snapshot, and whether
// all has the same shape.
func (p *Plan) survey(found surveyed, node *model.Node, v reflect.Value, s *stored.Row) (differs, sameShape bool) {
	for _, edge := range node.Inside {
		contents, loaded := edge.Contents(v)
		held, remembered := s.Holds(edge.Name)
		if !loaded && (edge.Kind != model.HasOne || len(held) == 0) {
			continue
		}
		if !remembered || contents.Len() != len(held) {
			return false, false
		}
		for i, heldRow := range held {
			member, visit := contents.At(i), false
			if !member.IsValid() {
				return false, false
			}
			if edge.Kind == model.ManyToMany {
				sameShape = edge.Link.To.KeyIn(p.Context(), member) == edge.Link.From.KeyOf(heldRow.Values)
			} else {
				visit, sameShape = p.surveyMember(found, edge, member, heldRow)
			}
			if !sameShape {
				return false, false
			}
			if !visit {
				continue
			}
			if differs = true; found[s] == nil {
				found[s] = map[string][]int{}
			}
			found[s][edge.Name] = append(found[s][edge.Name], i)
		}
	}
	return differs, true
}

func (p *Plan) surveyMember(found surveyed, edge *model.Edge, v reflect.Value, s *stored.Row) (visit, sameShape bool) {
	node, ctx := edge.Child, p.Context()
	for i, c := range node.Columns {
		if is := c.Read(ctx, v); is != s.Values[i] || is.Kind() == value.Broken {
			if edge.Identity.Columns.Has(c) || slices.ContainsFunc(node.Inside, func(e *model.Edge) bool { return e.Parent.To.Has(c) }) {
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
			visit = visit || link.To.KeyIn(ctx, target.Value) != link.From.KeyOf(s.Values)
		}
	}
	differs, sameShape := p.survey(found, node, v, s)
	return visit || differs, sameShape
}

// visits returns how many members of c the walk makes rows of.
func (p *Plan) visits(c *collection) int {
	if p.sparse == nil {
		return c.contents.Len()
	}
	return len(p.sparse[c.owner.stored][c.edge.Name])
}

// captureSparse is capture for a surveyed value: a row differs from its old snapshot only
// in its own values and in the members that were visited.
func (p *Plan) captureSparse(r *row) *stored.Row {
	next := &stored.Row{Values: p.valuesAfter(r), Held: slices.Clone(r.stored.Held)}
	for i, held := range next.Held {
		if c := r.holding(held.Relation); c != nil {
			next.Held[i].Rows = slices.Clone(held.Rows)
			for _, member := range c.members {
				next.Held[i].Rows[member.index] = p.captureSparse(member)
			}
		}
	}
	return next
}
