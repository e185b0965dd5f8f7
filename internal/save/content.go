package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchByContent pairs members of a table without any key with equal stored rows.
// Such rows are never updated: an edit is one row less and one more.
//
// A DELETE cannot tell apart the rows of a class, those alike in all columns that
// it can match on. If one of them has to go, all go and the rest are inserted anew.
func (p *Plan) matchByContent(rows []*row) {
	for _, members := range groupBy(rows, func(r *row) *collection { return r.places[0] }) {
		c := members[0].places[0]
		t := c.edge.Child.Table
		content := contentOf(c.edge)
		free := map[value.Key][]*stored.Row{}
		for _, s := range c.stored {
			key := value.KeyOf(classOf(c.edge, s.Values))
			free[key] = append(free[key], s)
		}
		classes := make([]value.Key, len(members))
		for i, r := range members {
			classes[i] = value.KeyOf(classOf(c.edge, t.Values(p.Context(), r.value)))
			candidates := free[classes[i]]
			at := slices.IndexFunc(candidates, func(s *stored.Row) bool {
				return len(p.Comparer().Changed(content, s.Values, r.value)) == 0
			})
			if at >= 0 {
				r.stored, r.remembered = candidates[at], c.remembered
				free[classes[i]] = slices.Delete(candidates, at, at+1)
			}
		}
		for i, r := range members {
			if p.Mode == call.Aggregate && c.edge.Orphan != model.Keep && len(free[classes[i]]) > 0 {
				r.stored, r.remembered = nil, false
			}
		}
	}
}

// contentOf returns the columns in which two rows of one parent may differ.
func contentOf(edge *model.Edge) model.Columns {
	return edge.Child.Readable.Where(func(c *model.Column) bool {
		return c.Creatable && c.AutoCreateTime == 0 && c.AutoUpdateTime == 0 && !c.Managed && !edge.Parent.From.Has(c)
	})
}

// classOf counts NULL as zero, which is how a plain field shows it.
func classOf(edge *model.Edge, values []value.Value) (tuple []value.Value) {
	for _, column := range edge.Identity.Columns {
		v := values[column.Index]
		if edge.Parent.From.Has(column) || !column.HoldsNull && v.IsZero() {
			v = value.Value{}
		}
		tuple = append(tuple, v)
	}
	return tuple
}

// checkClasses makes sure that removing the orphans of a table without a key takes
// no other row along: one that another writer added, or that differs only in case.
func (p *Plan) checkClasses(orphans []orphan, f store.Filter) error {
	c := orphans[0].from
	found, _, err := p.read(store.Query{Table: c.edge.Child.Table, Filter: f, Fetch: f.Columns}, func() string { return p.placeOf(c) })
	if err == nil && found.Len() != len(orphans) {
		return fault.At(fault.ErrConflict, p.placeOf(c), "%d row(s) are to go but %d stored rows look the same; load the value again, or give %s a primary key",
			len(orphans), found.Len(), c.edge.Child.Name)
	}
	return err
}
