package save

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/snapshot"
)

// Settle prepares tracked roots for a delete: it takes back the versions of saves that
// were rolled back, and refuses a root whose key has gone to another row.
func Settle(c *call.Call, roots []reflect.Value) error {
	if c.Tracker == nil {
		return nil
	}
	p := newPlan(c, Request{Node: c.Tree.Root})
	for _, root := range roots {
		if root.CanAddr() {
			p.roots = append(p.roots, outside(p.Node, root))
		}
	}
	p.findSnapshots()
	if err := p.settlePending(p.roots); err != nil {
		return err
	}
	if i := slices.IndexFunc(p.roots, p.hasReusedKey); i >= 0 {
		return fault.At(fault.ErrConflict, p.place(p.roots[i]), "its insert was rolled back, and another row has its key now; drop the value")
	}
	return nil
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
	if len(doubtful) == 0 {
		return nil
	}

	// Inside one transaction, the rows of the last save mostly show that it stands, and
	// with it all before.
	now := map[stored.RowID][]value.Value{}
	for _, onlyLast := range []bool{true, false} {
		var saves []*stored.Pending
		for _, r := range doubtful {
			if onlyLast && r.more.snapshot.Pending.Transaction == p.Transaction {
				saves = append(saves, r.more.snapshot.Pending)
			} else {
				saves = append(saves, r.more.snapshot.History()...)
			}
		}
		if err := p.readWitnesses(saves, now); err != nil {
			return err
		}
		var unsure []*row
		for _, r := range doubtful {
			history := r.more.snapshot.History()
			verdict := snapshot.Judge(history, now, p.Dialect.ReusesKeys, p.Node.Version != nil)
			if onlyLast && verdict.Survived < len(history) {
				unsure = append(unsure, r)
			} else if err := p.applyVerdict(r, history, verdict); err != nil {
				return err
			}
		}
		doubtful = unsure
	}
	return nil
}

func (p *Plan) readWitnesses(saves []*stored.Pending, now map[stored.RowID][]value.Value) error {
	var unread []*stored.Witness
	for _, save := range saves {
		for i := range save.Witnesses {
			w := &save.Witnesses[i]
			if _, read := now[w.ID]; !read {
				now[w.ID], unread = nil, append(unread, w)
			}
		}
	}
	for _, same := range groupBy(unread, func(w *stored.Witness) *model.Identity { return w.Identity }) {
		if same[0].Identity.Loose {
			if err := p.readNumbered(same, now); err != nil {
				return err
			}
			continue
		}
		t := same[0].Table
		q := store.Query{Table: t, Filter: store.Filter{Columns: same[0].Identity.Columns}, Unscoped: true}
		for _, w := range same {
			q.Keys.Add(w.Key...)
		}
		rows, groups, err := p.read(q, func() string { return t.Name })
		if err != nil {
			return err
		}
		for i, group := range groups {
			now[same[i].ID] = preferLive(t, rows, group)
		}
	}
	return nil
}

// applyVerdict returns a root to the snapshot from before the saves that were undone.
func (p *Plan) applyVerdict(r *row, history []*stored.Pending, verdict stored.Verdict) error {
	if verdict.Unclear != nil && r.more.exact {
		return unclear(verdict.Unclear)
	}
	found, undone := r.more.snapshot, history[verdict.Survived:]
	if len(undone) > 0 {
		r.more.baseline = undone[0].Previous
	}
	// A save that is seen from outside its transaction is in no more doubt.
	if s := r.more.baseline; s != nil && s.Pending != nil && s.Pending.Transaction != p.Transaction {
		r.more.baseline = &stored.Snapshot{Root: s.Root, Deleted: s.Deleted}
	}
	if len(undone) == 0 {
		return nil
	}

	if p.reused == nil {
		p.reused, p.lostKeys = map[stored.RowID]bool{}, map[stored.RowID]bool{}
	}
	for _, w := range verdict.Reused {
		p.reused[w.ID] = true
	}
	for _, save := range undone {
		for _, w := range save.Witnesses {
			p.lostKeys[w.ID] = p.lostKeys[w.ID] || w.Generated
			if w.Before != nil && w.After != nil && w.Table.Version != nil {
				p.noteLostVersion(w)
			}
		}
	}
	c, version := r.node.Version, undone[0].PreviousVersion
	if c != nil && !version.IsNull() && c.Read(p.Context(), r.value) == found.Root.Values[c.Index] {
		return p.setOne(r, c, version)
	}
	return nil
}

// hasReusedKey reports whether a row's generated key was lost to a rollback, and has
// since been given to another row. A root that is only a copy may mean that other row.
func (p *Plan) hasReusedKey(r *row) bool {
	if len(p.reused) == 0 || r.root && !r.info().exact {
		return false
	}
	t := r.node.Table
	return p.reused[stored.RowID{Table: t.Table, Key: t.Key.KeyIn(p.Context(), r.value)}] && (r.root || r.top().info().snapshot.History() != nil)
}

// dropReusedKey makes a new row of one that hasReusedKey, and reports whether it did.
func (p *Plan) dropReusedKey(r *row) bool {
	reused := p.hasReusedKey(r)
	if reused {
		p.clear(r, r.node.Key)
	}
	return reused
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

func unclear(w *stored.Witness) error {
	return fault.At(fault.ErrConflict, w.Table.Name+value.Format(w.Key),
		"the row was inserted in a transaction that may have been rolled back, and the row that has its key now holds other values; load the value again")
}
