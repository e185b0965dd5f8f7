package save

import (
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// ancestor is a stored row on the way from a stray up to its root.
type ancestor struct {
	table    *model.Table
	values   []value.Value
	children []*ancestor
	root     *row // the root of this call that it is under, once known
}

// ascent climbs from strays through their stored parents.
type ascent struct {
	*Plan
	met   map[*model.Table]*value.Index[*ancestor]
	roots []*ancestor // of this call
	// foreign lists the roots of other aggregates that were reached.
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
		r.stray = false
		if err := p.checkVersion(r, r.stored.Values, p.NonZero); err != nil {
			return err
		}
	}
	p.robbed = append(p.robbed, a.foreign...)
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
	if t == a.Node.Table && t.Version != nil && !a.Tree.Nests() {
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
				above.children = append(above.children, children[i])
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

// raiseRobbed raises the version of the aggregates that adopted rows have left.
func (p *Plan) raiseRobbed() error {
	if len(p.robbed) == 0 {
		return nil
	}
	t := p.Node.Table
	raise := store.Assignment{Table: t, Filter: store.Filter{Columns: t.Key}, Set: map[string]any{t.Version.DBName: store.Increment(t.Version)}, Unscoped: true}
	for _, root := range p.robbed {
		raise.Keys.Add(t.Key.Pick(nil, root.values)...)
		after := append([]value.Value(nil), root.values...)
		after[t.Version.Index] = value.OfInt(after[t.Version.Index].Int() + 1)
		p.Record(call.Updated, t, t.Name, model.Columns{t.Version}, root.values, after)
	}
	if p.Preview {
		return nil
	}
	_, err := p.Assign(raise)
	return fault.During("raising the version of the former", t.Name, err)
}

// checkOwners makes sure that the tracked children which gain or lose rows are
// still where the snapshot saw them. Their own UPDATE would tell, but they may
// have none.
func (p *Plan) checkOwners() error {
	var owners []*row
	for _, level := range p.levels {
		for _, r := range level {
			if r.remembered && r.touched && !r.root && !r.dropped && len(r.changed) == 0 && r.info().twinOf == nil {
				owners = append(owners, r)
			}
		}
	}
	for _, rows := range groupBy(owners, p.matchOf) {
		rows = where(rows, gainsRows)
		if len(rows) == 0 {
			continue
		}
		m := p.matchOf(rows[0])
		columns := append(m.identity.Columns.With(), m.guards()...)
		q := store.Query{Table: rows[0].node.Table, Filter: store.Filter{Columns: columns}, Fetch: columns, Unscoped: m.unscoped}
		for _, r := range rows {
			q.Keys.Add(p.matchValues(r, m)...)
		}
		_, groups, err := p.read(q, func() string { return p.placeOfAll(rows) })
		if err != nil {
			return err
		}
		for i, group := range groups {
			if len(group) == 0 {
				return p.lost(rows[i])
			}
		}
	}
	return nil
}

func gainsRows(r *row) bool {
	for c := r.held; c != nil; c = c.next {
		for _, member := range c.members {
			if member.stored == nil || member.moved {
				return true
			}
		}
	}
	return false
}
