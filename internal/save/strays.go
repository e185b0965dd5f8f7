package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ancestor is a stored row on the way from a stray up to its root.
type ancestor struct {
	table     *model.Table
	values    []value.Value
	children  []*ancestor
	root      *row // the root of this call that it is under, once known
	hasParent bool
}

// ascent climbs from strays through their stored parents.
type ascent struct {
	*Plan
	met   map[*model.Table]*value.Index[*ancestor]
	roots []*ancestor // of this call
	// foreign lists the other versioned rows of the roots' table that were reached.
	foreign []*ancestor
}

// checkStrays decides on the members whose stored row has another parent, one that
// the walk did not come across. Only stored foreign keys count, not the value,
// which whoever sent it may have made up.
func (p *Plan) checkStrays() error {
	strays := where(p.unsettled.strays, func(r *row) bool { return r.info().twinOf == nil })
	if len(strays) == 0 {
		return nil
	}
	a := ascent{Plan: p, met: map[*model.Table]*value.Index[*ancestor]{}}
	var level []*ancestor
	starts := make([]*ancestor, len(strays))
	for i, r := range strays {
		starts[i] = a.meet(r.node.Table, r.stored.Values, &level)
	}
	// With Adopt, only a version makes it matter where the rows come from.
	for depth := 0; len(level) > 0 && depth < p.MaxDepth && (!p.Adopt || p.Node.Version != nil); depth++ {
		var err error
		if level, err = a.climb(level); err != nil {
			return err
		}
	}
	for _, root := range a.roots {
		root.root.touch()
		root.bless()
	}

	for i, r := range strays {
		if starts[i].root == nil && !p.Adopt {
			return fault.At(fault.ErrForeignChild, p.place(r), "the stored row with the key %s belongs to none of this call's roots; clear the key to insert a copy, or pass Adopt() to take the row over",
				value.Format(r.identity().Columns.Pick(nil, r.stored.Values)))
		}
		r.stray, r.edit().movedFrom = false, starts[i].root
		if err := p.checkVersion(r, r.stored.Values, p.NonZero); err != nil {
			return err
		}
	}
	p.robbed = append(p.robbed, where(a.foreign, func(top *ancestor) bool {
		return !top.hasParent && !slices.Contains(starts, top)
	})...)
	return nil
}

// meet returns the ancestor for a stored row, and adds a new one to level unless
// it is a root of this call.
func (a *ascent) meet(t *model.Table, values []value.Value, level *[]*ancestor) *ancestor {
	if a.met[t] == nil {
		a.met[t] = &value.Index[*ancestor]{}
	}
	key := t.Distinguishing().KeyOf(values)
	if known, ok := a.met[t].Get(key); ok {
		return known
	}
	met := &ancestor{table: t, values: values}
	a.met[t].Put(key, met)
	if r := a.claimant(t.Identity, key); t == a.Node.Table && r != nil && r.root && r.stored != nil {
		met.root = r
		a.roots = append(a.roots, met)
		return met
	}
	if t == a.Node.Table && t.Version != nil {
		a.foreign = append(a.foreign, met)
	}
	*level = append(*level, met)
	return met
}

func (a *ascent) climb(level []*ancestor) (next []*ancestor, err error) {
	for _, edge := range a.Tree.Inside {
		parent := &edge.Parent
		q := store.Query{Table: edge.Owner, Filter: store.Filter{Columns: parent.To}, Unscoped: true}
		var children []*ancestor
		for _, child := range level {
			if child.table != parent.Holder || edge.Kind == model.ManyToMany || !parent.Covers(child.values) {
				continue
			}
			if key := parent.From.Pick(nil, child.values); !namesNoRow(key) {
				children = append(children, child)
				q.Keys.Add(parent.To.Convert(key)...)
			}
		}
		rows, groups, err := a.read(q, func() string { return edge.Owner.Name })
		if err != nil {
			return nil, err
		}
		for i, group := range groups {
			for _, at := range group {
				above := a.meet(edge.Owner, rows.At(int(at)), &next)
				above.children, children[i].hasParent = append(above.children, children[i]), true
			}
		}
	}
	return next, nil
}

func (a *ancestor) bless() {
	for _, child := range a.children {
		if child.root == nil {
			child.root = a.root
			child.bless()
		}
	}
}
