package save

import (
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
)

func (p *Plan) findSnapshots() {
	for _, r := range p.roots {
		if p.Tracker == nil || !p.Node.HasKey(r.value) {
			continue
		}
		if s, exact := p.Tracker.Find(p.Context(), p.Tree.Root, p.RootTable(), r.value); s != nil {
			r.edit().snapshot, r.more.exact = s, exact
		}
	}
}

// track takes the new snapshots now, before After hooks can alter the structs, and
// hands them to the tracker once the call has succeeded.
func (p *Plan) track() {
	if p.Tracker == nil || p.Preview {
		return
	}
	p.witnessWrites()
	p.carried = map[*stored.Row]*stored.Row{}
	for _, r := range p.activeRoots() {
		own, info := r.value, r.info()
		next := &stored.Snapshot{Root: p.capture(r)}
		if p.assigning != nil {
			if own = p.assigning.models[r]; info.baseline == nil {
				continue
			}
			next.Root = p.captureAssigned(r)
		}
		if len(info.witnesses) > 0 {
			next.Pending = &stored.Pending{Transaction: p.Transaction, Witnesses: info.witnesses, Previous: info.baseline, PreviousVersion: info.version}
		} else if info.baseline != nil && p.Transaction != nil {
			next.Pending = info.baseline.Pending
		}
		ctx, table := p.Context(), p.RootTable()
		p.OnSuccess(func() { p.Tracker.Put(ctx, p.Tree.Root, table, own, next, info.snapshot) })
	}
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
