package load

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// maxBranches bounds the plan of a boundary in which many paths lead to the same models.
const maxBranches = 64

// planner turns relations into branches, which the store reads in one statement if it can.
type planner struct {
	*Loader
	planned int
	// incomplete says that some relation has no branch.
	incomplete bool
}

// readWithRoots sends the call's query with all that is to be loaded, if it can.
func (l *Loader) readWithRoots() (sent bool) {
	if !l.Joins() || len(l.DB.Statement.Preloads) > 0 {
		return false
	}
	p, joined := planner{Loader: l}, PreloadsOf(l.DB.Statement)
	if slices.ContainsFunc(l.node.Loads, joined.Names) {
		return false
	}
	l.ahead = p.branches(l.node.Loads)
	return !p.incomplete && l.ReadWithRoots(l.node, l.ahead, l.roots)
}

// readAhead reads those relations of g that have not been read with the rows above.
func (l *Loader) readAhead(g *group) error {
	if g.preloaded || !l.Joins() {
		return nil
	}
	p := planner{Loader: l}
	branches := p.branches(slices.DeleteFunc(slices.Clone(g.node.Loads), func(edge *model.Edge) bool {
		return g.ahead.Of(edge) != nil || g.preloads.Names(edge)
	}))
	g.ahead = append(branches, g.ahead...)
	return l.ReadAhead(l.StructSource(g.rows), branches)
}

func (p *planner) branches(edges []*model.Edge) (branches store.Branches) {
	for _, edge := range edges {
		// The keys in an array are for Go to parse.
		p.planned++
		if edge.Kind == model.Array || p.planned > maxBranches {
			p.incomplete = true
		} else {
			branches = append(branches, p.branch(edge))
		}
	}
	return branches
}

func (p *planner) branch(edge *model.Edge) *store.Branch {
	held := &store.Branch{Edge: edge, AsStructs: true}
	if p.loops(edge) {
		p.incomplete = true
	} else {
		held.Beneath = p.branches(edge.Held().Loads)
	}
	if edge.Target == nil {
		held.Query, held.Above = p.childQuery(edge), edge.Parent.To
		return held
	}
	held.Query, held.Above = p.targetQuery(edge), edge.Link.From
	if edge.Kind != model.ManyToMany {
		return held
	}
	return &store.Branch{Edge: edge, Query: p.linkQuery(edge), Above: edge.Parent.To, Beneath: store.Branches{held}}
}

// heldIn returns the branch that has read the structs of a relation, or nil.
func heldIn(ahead store.Branches, edge *model.Edge) *store.Branch {
	if edge.Kind == model.ManyToMany {
		return ahead.Of(edge).Below().Of(edge)
	}
	return ahead.Of(edge)
}

// aheadBeneath returns the branches beneath a relation, if any of them has been read.
func aheadBeneath(g *group, edge *model.Edge) store.Branches {
	below := heldIn(g.ahead, edge).Below()
	if slices.ContainsFunc(edge.Held().Loads, func(further *model.Edge) bool { return below.Of(further) != nil }) {
		return below
	}
	return nil
}
