package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A tracked save inside the caller's transaction may be rolled back without the
// plugin hearing of it. So its snapshot keeps the one before, and the rows that it
// wrote as witnesses. The next save reads those to learn which snapshot holds.

func (p *Plan) needsWitnesses() bool { return p.Tracker != nil && p.Transaction != nil && !p.Preview }

// witness files w, which is of the row that has these values. Rows that no key tells
// apart are left to witnessKeyless.
func witness(w stored.Witness, values []value.Value, under ...*row) {
	if w.Identity == nil || w.Identity.Loose {
		return
	}
	w.Key = w.Identity.Columns.Pick(nil, values)
	w.ID = stored.RowID{Table: w.Table.Table, Key: value.KeyOf(w.Key)}
	fileWitness(w, under...)
}

// fileWitness files w with every root above the rows.
func fileWitness(w stored.Witness, under ...*row) {
	var roots []*row
	for _, r := range under {
		for r != nil && !slices.Contains(roots, r) {
			if r = r.top(); slices.Contains(roots, r) {
				break
			}
			roots = append(roots, r)
			d := r.edit()
			if d.witnesses = append(d.witnesses, w); len(r.places) > 0 {
				r = r.places[0].owner
			}
		}
	}
}

// witnessRemovals files the orphans that have just gone. If another writer had taken
// them all already, their absence says nothing of this save.
func (p *Plan) witnessRemovals(removals []*remove.Removal) {
	if slices.ContainsFunc(removals, func(r *remove.Removal) bool { return r.Affected > 0 }) {
		for _, o := range p.leaving {
			edge := o.from.edge
			witness(stored.Witness{Table: edge.Child.Table, Identity: edge.Identity, Before: o.row.Values, Fixed: edge.Parent.From}, o.row.Values, o.from.owner)
		}
	}
	p.leaving = nil
}

func (p *Plan) witnessWrites() {
	if !p.needsWitnesses() {
		return
	}
	p.witnessKeyless()
	for i := range p.written {
		r := p.written[i].row
		t := r.node.Table
		w := stored.Witness{Table: t, Identity: t.Identity, After: p.valuesAfter(r), Written: p.written[i].columns}
		var parent model.Columns
		if len(r.places) > 0 {
			w.Identity, parent = r.places[0].edge.Identity, r.places[0].edge.Parent.From
		}
		if r.stored != nil {
			w.Before = r.stored.Values
		} else {
			w.Fixed = w.Written.Where(func(c *model.Column) bool { return c.AutoCreateTime > 0 || parent.Has(c) })
			w.Generated = w.Identity == t.Identity && len(t.Key) == 1 && t.Key[0].AutoIncrement &&
				(!r.keyGiven || p.lostKeys[stored.RowID{Table: t.Table, Key: t.Key.KeyOf(w.After)}])
		}
		if r.info().namedBy != nil {
			r = r.more.namedBy.owner
		}
		witness(w, w.After, r, p.written[i].row.info().movedFrom)
	}
}
