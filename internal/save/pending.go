package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/snapshot"
)

// A tracked save inside the caller's transaction may be rolled back without the
// plugin hearing of it. So its snapshot keeps the one before, and some of the rows
// it wrote as witnesses. The next save reads those to learn which snapshot holds.

// maxWitnesses is plenty, as all of one save stand or fall together.
const maxWitnesses = 64

func (p *Plan) needsWitnesses() bool { return p.Tracker != nil && p.Transaction != nil && !p.Preview }

func (p *Plan) witnessRemoval(o orphan) {
	if edge := o.from.edge; p.needsWitnesses() && len(p.witnesses) < maxWitnesses && !edge.Identity.Loose {
		columns := edge.Identity.Columns.With(edge.Parent.From...)
		p.witnesses = append(p.witnesses, stored.Witness{Table: edge.Child.Table, Columns: columns, Key: columns.Pick(nil, o.row.Values), Before: o.row.Values})
	}
}

// pendingSave returns the witnesses of this save, or nil if it needs none.
func (p *Plan) pendingSave() *stored.Pending {
	if !p.needsWitnesses() || len(p.written) == 0 && !p.removed {
		return nil
	}
	for _, w := range p.written {
		r, t := w.row, w.row.node.Table
		identity, counted := r.identity(), r.stored == nil && len(t.Key) == 1 && t.Key[0].AutoIncrement && !r.keyGiven
		// A rollback may take back any version, and any key where keys are reused.
		essential := t.Version != nil || counted && p.Dialect.ReusesKeys
		if identity == nil || len(p.witnesses) >= maxWitnesses && !essential {
			continue
		}
		after := p.valuesAfter(r)
		witness := stored.Witness{Table: t, Columns: identity.Columns, Key: identity.Columns.Pick(nil, after), After: after, Written: w.columns, Generated: counted}
		if r.stored != nil {
			witness.Before = r.stored.Values
		} else {
			witness.Fixed = w.columns.Where(func(c *model.Column) bool {
				return c.AutoCreateTime > 0 || len(r.places) > 0 && r.places[0].edge.Parent.From.Has(c)
			})
		}
		p.witnesses = append(p.witnesses, witness)
	}
	return &stored.Pending{Transaction: p.Transaction, Witnesses: p.witnesses}
}

// settlePending sets the baseline of each root: its latest snapshot that the
// database still bears out.
func (p *Plan) settlePending(roots []*row) error {
	var doubtful []*row
	for _, r := range roots {
		if s := r.info().snapshot; s != nil {
			if r.more.baseline = s; s.Pending != nil {
				doubtful = append(doubtful, r)
			}
		}
	}
	for len(doubtful) > 0 {
		verdicts, err := p.judge(doubtful)
		if err != nil {
			return err
		}
		var earlier []*row
		for _, r := range doubtful {
			s := r.more.baseline
			verdict := verdicts[s.Pending]
			if verdict.Survived {
				r.more.baseline = p.confirmed(s)
				continue
			}
			if verdict.Unclear != nil && r.more.exact {
				return unclear(verdict.Unclear)
			}
			if err := p.fallBack(r, verdict); err != nil {
				return err
			}
			if s.Previous != nil && s.Previous.Pending != nil {
				earlier = append(earlier, r)
			}
		}
		doubtful = earlier
	}
	return nil
}

// confirmed drops the doubt about a save that is seen from outside its transaction.
func (p *Plan) confirmed(s *stored.Snapshot) *stored.Snapshot {
	if s.Pending.Transaction == p.Transaction {
		return s
	}
	return &stored.Snapshot{Root: s.Root, Deleted: s.Deleted}
}

// fallBack returns a root to the snapshot before one that was rolled back.
func (p *Plan) fallBack(r *row, verdict stored.Verdict) error {
	s := r.more.baseline
	r.more.baseline = s.Previous
	for _, w := range verdict.Reused {
		if p.reused == nil {
			p.reused = map[*model.Table]*value.Index[struct{}]{}
		}
		if p.reused[w.Table] == nil {
			p.reused[w.Table] = &value.Index[struct{}]{}
		}
		p.reused[w.Table].Put(value.KeyOf(w.Key), struct{}{})
	}
	for _, w := range s.Pending.Witnesses {
		if w.Before != nil && w.After != nil && w.Table.Version != nil {
			p.noteLostVersion(w)
		}
	}
	if c := r.node.Version; c != nil && c.Read(p.Context(), r.value) == s.Root.Values[c.Index] && !s.PreviousVersion.IsNull() {
		return p.setOne(r, c, s.PreviousVersion)
	}
	return nil
}

// lostVersion is a version that a rolled-back save gave a child.
type lostVersion struct {
	table   *model.Table
	key     value.Key
	version int64
}

func (p *Plan) noteLostVersion(w stored.Witness) {
	if p.lostVersions == nil {
		p.lostVersions = map[lostVersion]value.Value{}
	}
	at := w.Table.Version.Index
	p.lostVersions[lostVersion{w.Table, value.KeyOf(w.Key), w.After[at].Int()}] = w.Before[at]
}

// rewindVersion takes back what rolled-back saves added to a child's version.
func (p *Plan) rewindVersion(r *row) error {
	c := r.node.Version
	for c != nil && p.lostVersions != nil {
		before, ok := p.lostVersions[lostVersion{r.node.Table, p.keyOf(r.identity(), r), c.Read(p.Context(), r.value).Int()}]
		if !ok {
			break
		}
		if err := p.setOne(r, c, before); err != nil {
			return err
		}
	}
	return nil
}

// judge reads the witnesses of the roots' baselines.
func (p *Plan) judge(roots []*row) (map[*stored.Pending]stored.Verdict, error) {
	type asked struct {
		witness *stored.Witness
		now     *[]value.Value
	}
	var all []asked
	now := map[*stored.Pending][][]value.Value{}
	for _, r := range roots {
		pending := r.more.baseline.Pending
		if _, ok := now[pending]; ok {
			continue
		}
		now[pending] = make([][]value.Value, len(pending.Witnesses))
		for i := range pending.Witnesses {
			all = append(all, asked{&pending.Witnesses[i], &now[pending][i]})
		}
	}

	type lookup struct {
		table   *model.Table
		columns string
	}
	for _, same := range groupBy(all, func(a asked) lookup { return lookup{a.witness.Table, a.witness.Columns.String()} }) {
		first := same[0].witness
		q := store.Query{Table: first.Table, Filter: store.Filter{Columns: slices.Clip(first.Columns)}, Unscoped: true}
		for _, a := range same {
			q.Keys.Add(a.witness.Key...)
		}
		rows, groups, err := p.read(q, func() string { return first.Table.Name })
		if err != nil {
			return nil, err
		}
		for i, group := range groups {
			*same[i].now = preferLive(first.Table, rows, group)
		}
	}

	verdicts := map[*stored.Pending]stored.Verdict{}
	for pending, rows := range now {
		verdicts[pending] = snapshot.Judge(pending.Witnesses, rows, p.Dialect.ReusesKeys)
	}
	return verdicts, nil
}

// dropReusedKey makes a new row of one whose generated key was lost to a rollback,
// and has since been given to another row. It reports whether it did.
func (p *Plan) dropReusedKey(r *row) bool {
	t := r.node.Table
	if p.reused[t] == nil {
		return false
	}
	key := t.Key.KeyIn(p.Context(), r.value)
	if !p.reused[t].Has(key) || r.root && !r.info().exact {
		return false
	}
	if r.root && !p.Preview {
		p.OnSuccess(func() { p.Tracker.Forget(t, p.RootTable(), key) })
	}
	p.clear(r, t.Key.Where(t.Generated.Has))
	return true
}

func unclear(w *stored.Witness) error {
	return fault.At(fault.ErrConflict, w.Table.Name+value.Format(w.Key),
		"the row was inserted in a transaction that may have been rolled back, and the row that has its key now holds other values; load the value again")
}
