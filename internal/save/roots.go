package save

import (
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// rootLock is the state of the lock on the roots, which keeps two saves of one
// aggregate from interleaving.
type rootLock struct {
	// postponed says that it is taken only once there is something to read or write.
	postponed bool
	// conditions is how many the call had when it was taken.
	conditions int
}

func (p *Plan) activeRoots() []*row {
	return where(p.roots, func(r *row) bool { return !r.dropped && r.info().twinOf == nil })
}

func (p *Plan) findRoots() error {
	t := p.Node.Table
	rows := make([]row, len(p.Request.Roots))
	seen := make(map[model.Address]bool, len(rows))
	for i, v := range p.Request.Roots {
		r := &rows[i]
		*r = row{node: p.Node, value: v, index: int32(i), root: true}
		if !v.IsValid() {
			return fault.NilElement(p.place(r))
		}
		if !seen[model.AddressOf(v)] {
			seen[model.AddressOf(v)] = true
			p.roots = append(p.roots, r)
		}
	}
	if err := p.fitTimes(p.roots); err != nil {
		return err
	}
	if p.Verb != Create {
		if len(t.Key) == 0 {
			return fault.NoPrimaryKey(t.Name)
		}
		if err := p.findStoredRoots(); err != nil {
			return err
		}
	}
	return p.claimRoots(true)
}

func (p *Plan) findStoredRoots() error {
	t := p.Node.Table
	p.findSnapshots()
	p.lock.conditions = len(p.Conditions())
	sure := func(r *row) bool {
		s := r.info().snapshot
		return s != nil && s.Pending == nil && !s.Deleted
	}
	// With the lock put off, an unchanged tracked value costs no statement at all.
	needsRow := t.Version != nil || p.Guarded() || p.MustExist || p.RunsHooks() && t.HasUpdateHooks()
	p.lock.postponed = !needsRow && !slices.ContainsFunc(p.roots, func(r *row) bool { return !sure(r) })
	if p.lock.postponed {
		for _, r := range p.roots {
			p.remember(r, r.more.snapshot)
		}
		return nil
	}
	return p.lockRoots()
}

// remember makes a snapshot the stored state of a root.
func (p *Plan) remember(r *row, s *stored.Snapshot) {
	r.edit().baseline = s
	if s != nil {
		r.stored, r.remembered, r.tracked = s.Root, true, true
		p.known.addSnapshot(r)
	}
}

// ensureLock takes a postponed lock.
func (p *Plan) ensureLock() error {
	if !p.lock.postponed {
		return nil
	}
	p.lock.postponed = false
	roots := p.activeRoots()
	found, err := p.readRoots(roots, p.Node.Key, true)
	if err != nil {
		return err
	}
	if missing := where(roots, func(r *row) bool { return found[r] == nil }); len(missing) > 0 {
		return p.vanished(missing[0])
	}
	return nil
}

func (p *Plan) vanished(r *row) error {
	return fault.At(fault.ErrConflict, p.place(r), "%w: the tracked row has been deleted; restore it, or detach the value to insert it again", gorm.ErrRecordNotFound)
}

// readRoots returns the stored rows of roots. Under guard it locks them, and
// finds only those that the call's conditions allow.
func (p *Plan) readRoots(roots []*row, fetch model.Columns, guard bool) (map[*row][]value.Value, error) {
	t, ctx := p.Node.Table, p.Context()
	roots = slices.Clone(roots)
	q := store.Query{Table: t, Fetch: fetch, Unscoped: true}
	q.Filter = store.Locking(t.Key, roots, func(r *row) []value.Value { return t.Key.Read(ctx, nil, r.value) })
	if guard {
		q.Guarded, q.Unscoped, q.Lock = true, p.Unscoped(), p.Lock(p.Dialect.SaveLock)
		if len(roots) > 1 {
			q.Order = t.Key
		}
	}
	rows, groups, err := p.Group(q)
	if err != nil {
		return nil, fault.During("locking", t.Name, err)
	}
	found := make(map[*row][]value.Value, len(roots))
	for i, group := range groups {
		if len(group) > 0 {
			found[roots[i]] = rows.At(int(group[0]))
		}
	}
	return found, nil
}

func (p *Plan) lockRoots() error {
	t := p.Node.Table
	keyed := where(p.roots, func(r *row) bool { return t.HasKey(r.value) })
	if p.Verb == Update && len(keyed) < len(p.roots) {
		r := p.roots[slices.IndexFunc(p.roots, func(r *row) bool { return !t.HasKey(r.value) })]
		return fault.At(gorm.ErrRecordNotFound, p.place(r), "the value has no %s, so there is no row to update; insert it first", t.Key)
	}
	found, err := p.readRoots(keyed, nil, true)
	if err != nil {
		return err
	}
	if err := p.settlePending(keyed); err != nil {
		return err
	}

	var missing []*row
	for _, r := range keyed {
		current := found[r]
		switch {
		case p.dropReusedKey(r):
		case current == nil:
			missing = append(missing, r)
		default:
			r.stored = &stored.Row{Values: current}
			p.remember(r, r.info().baseline)
			if s := r.info().snapshot; s != nil && s.Deleted && t.Soft != nil && t.Live(current) {
				// The delete that marked the struct has been rolled back or restored.
				p.clear(r, t.Soft.Written)
			}
			if err := p.checkVersion(r, current, p.NonZero); err != nil {
				return err
			}
		}
	}
	return p.explainMissing(missing)
}

// explainMissing tells roots that have no row, which Save inserts, from those
// that a condition or a soft delete excludes.
func (p *Plan) explainMissing(missing []*row) error {
	if len(missing) == 0 {
		return nil
	}
	var existing map[*row][]value.Value
	if p.Guarded() || p.Node.Soft != nil && !p.Unscoped() {
		var err error
		if existing, err = p.readRoots(missing, p.Node.Key, false); err != nil {
			return err
		}
	}
	for _, r := range missing {
		baseline, version := r.info().baseline, p.Node.Version
		switch {
		case baseline != nil && !baseline.Deleted && (existing[r] == nil || !p.Guarded()):
			return p.vanished(r)
		case existing[r] != nil || p.Verb == Update:
			if err := p.exclude(r); err != nil {
				return err
			}
		case version != nil && r.info().snapshot == nil && version.Read(p.Context(), r.value).Int() > 1:
			return fault.At(fault.ErrConflict, p.place(r), "the value has been updated before, and its row has since been deleted; use Create to insert it again")
		default:
			r.edit().baseline = nil
		}
	}
	return nil
}

// exclude leaves a root out of an Updates, and refuses a Save.
func (p *Plan) exclude(r *row) error {
	if p.Verb == Update && !p.MustExist {
		r.dropped = true
		return nil
	}
	return fault.At(gorm.ErrRecordNotFound, p.place(r), "no live row with the key %s meets the call's conditions; check them, or restore the row",
		value.Format(p.Node.Key.Read(p.Context(), nil, r.value)))
}

// applyLateConditions guards the aggregate with the conditions that other plugins
// have added since the lock was taken.
func (p *Plan) applyLateConditions() error {
	if p.Verb == Create || p.assigning != nil || len(p.Conditions()) <= p.lock.conditions {
		return nil
	}
	p.lock.postponed = false
	roots := where(p.activeRoots(), func(r *row) bool { return r.stored != nil })
	found, err := p.readRoots(roots, p.Node.Key, true)
	for _, r := range roots {
		if err == nil && found[r] == nil {
			err = p.exclude(r)
		}
	}
	return err
}

// claimRoots files the roots under their keys. New roots are filed after their
// hooks, which may give them keys.
func (p *Plan) claimRoots(isStored bool) error {
	t := p.Node.Table
	for _, r := range p.roots {
		if r.dropped || (r.stored != nil) != isStored || r.info().twinOf != nil {
			continue
		}
		if r.stored == nil {
			p.noteStruct(r.value, r)
			if !t.HasKey(r.value) || p.upserting {
				continue
			}
		}
		key := p.keyOf(t.Identity, r)
		if primary := p.claimant(t.Identity, key); primary == nil {
			p.claimsOf(t.Identity).Put(key, r)
		} else if primary != r {
			if err := p.makeTwin(r, primary); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Plan) tooDeep(r *row) error { return fault.TooDeep(p.place(r), p.MaxDepth) }
