package save

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gorm-cascade/cascade/internal/model"
)

// place names the row as the caller would write it: Order.Lines[2].Ext.
func (p *Plan) place(r *row) string {
	var steps []string
	for !r.root {
		c := r.info().namedBy
		if c == nil {
			c = r.places[0]
		}
		steps, r = append(steps, step(c.edge, int(r.index))), c.holder
	}
	root := r.node.Name
	if p.Listed {
		root += "[" + strconv.Itoa(p.FirstIndex+int(r.index)) + "]"
	}
	slices.Reverse(steps)
	return root + strings.Join(steps, "")
}

func step(edge *model.Edge, index int) string {
	if edge.Single() {
		return "." + edge.Name
	}
	return "." + edge.Name + "[" + strconv.Itoa(index) + "]"
}

func (p *Plan) placeOf(c *collection) string { return p.place(c.holder) + "." + c.edge.Name }

// placeOfAll names rows that share a statement by the first of them.
func (p *Plan) placeOfAll(rows []*row) string {
	if len(rows) == 1 {
		return p.place(rows[0])
	}
	return p.place(rows[0]) + " and " + strconv.Itoa(len(rows)-1) + " more"
}

// generalPlace names a relation without indexes, as it stands for many parents.
func (p *Plan) generalPlace(c *collection) string {
	place := "." + c.edge.Name
	for r := c.owner; !r.root; r = r.places[0].owner {
		place = "." + r.places[0].edge.Name + place
	}
	return p.Node.Name + place
}
