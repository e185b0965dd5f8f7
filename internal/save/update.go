package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/remove"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// match is how an UPDATE finds a row. Rows that have the same share a statement.
type match struct {
	identity *model.Identity
	// parent is set for a row from a snapshot: another writer may have moved it to
	// an aggregate that this call has no right to change.
	parent  *model.Reference
	version *model.Column
	// unversioned stands for a version of 0, which may be stored as NULL.
	unversioned, unscoped bool
	// moving sets apart the rows that a database which counts only changed rows must count.
	moving bool
	// alone is set for a row whose hook added conditions.
	alone *row
}

func (m match) guards() model.Columns {
	var guards model.Columns
	if m.parent != nil {
		guards = m.parent.Holder.Columns.Where(func(c *model.Column) bool { return m.parent.Sets(c) && !m.identity.Columns.Has(c) })
	}
	if m.version != nil {
		guards = append(guards, m.version)
	}
	return guards
}

func (p *Plan) matchOf(r *row) match {
	m := match{identity: r.identity(), unscoped: p.Unscoped() || !r.node.Live(r.stored.Values)}
	if r.info().where != nil {
		m.alone = r
	}
	if r.root {
		return m
	}
	if r.info().version.Int() != 0 {
		m.version = r.node.Version
	} else {
		m.unversioned = r.node.Version != nil
	}
	parent := &r.places[0].edge.Parent
	if r.remembered && !parent.From.Overlaps(r.info().parked) && !namesNoRow(parent.From.Pick(nil, r.stored.Values)) {
		m.parent, m.moving = parent, r.moved && p.Dialect.CountsChangedRows
	}
	return m
}

func (p *Plan) matchValues(r *row, m match) []value.Value {
	values := m.identity.Columns.Pick(nil, r.stored.Values)
	for _, c := range m.guards() {
		switch place := r.places[0]; {
		case c == m.version:
			values = append(values, r.info().version)
		case !r.moved && place.owner.written:
			// The database may have carried a change of the parent's key here.
			values = append(values, c.Read(p.Context(), r.value))
		default:
			values = append(values, r.stored.Values[c.Index])
		}
	}
	return values
}

func (p *Plan) update(rows []*row) error {
	var reshaped []*row
	for _, r := range rows {
		if r.more != nil || r.moved {
			if err := p.fillKeys(r); err != nil {
				return err
			}
			// A preview has no generated keys to compare.
			if !p.Preview {
				p.compare(r)
			}
		}
		grown, err := p.hookLate(r)
		if err != nil {
			return err
		}
		if grown {
			reshaped = append(reshaped, r)
		}
	}
	if len(reshaped) > 0 {
		if err := p.extend(reshaped); err != nil {
			return err
		}
	}
	rows = slices.DeleteFunc(rows, func(r *row) bool {
		r.queued = len(r.changed) > 0
		return !r.queued
	})
	for _, same := range groupBy(rows, tableOf) {
		waves, err := p.uniqueWaves(same)
		if err != nil {
			return err
		}
		for _, wave := range waves {
			for _, group := range groupBy(wave, p.matchOf) {
				if err := p.sendUpdate(group); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *Plan) sendUpdate(rows []*row) error {
	t, m := rows[0].node.Table, p.matchOf(rows[0])
	edits := store.Edits{Table: t, Key: m.identity.Columns, Guards: m.guards(), Unscoped: m.unscoped, Where: rows[0].info().where}
	if m.unversioned {
		edits.Where = append(slices.Clip(edits.Where), store.Unversioned(t.Version))
	}
	edits.Rows = make([]store.Edit, len(rows))
	for i, r := range rows {
		if err := p.stampChanged(r); err != nil {
			return err
		}
		edits.Rows[i] = store.Edit{Row: r.value, Columns: r.changed, Match: p.matchValues(r, m)}
	}
	if !p.Preview {
		send := p.sendEdits
		if rows[0].root && p.assigning != nil {
			send = p.sendAssigned
		}
		if err := send(rows, edits); err != nil {
			return err
		}
	}
	for _, r := range rows {
		p.moves = p.moves || r.moved
		p.dropOmittedTargets(r)
		p.noteWritten(r, r.changed)
	}
	return nil
}

// stampChanged moves the update time and the version of a row that is written.
func (p *Plan) stampChanged(r *row) error {
	t := r.node.Table
	for _, c := range t.Touched {
		assigned := r.root && p.assigning != nil && r.changed.Has(c)
		if !p.Touches() || r.node.Choice(c) == model.Omitted || assigned {
			continue
		}
		p.keep(r)
		c.Reach(r.value).SetZero()
		if err := c.Set(p.Context(), r.value, p.Now()); err != nil {
			return fault.During("setting", p.place(r)+"."+c.Name, err)
		}
		r.changed = r.changed.With(c)
	}
	if t.Version == nil {
		return nil
	}
	r.changed = r.changed.With(t.Version)
	return p.setOne(r, t.Version, value.OfInt(r.info().version.Int()+1))
}

func (p *Plan) sendEdits(rows []*row, edits store.Edits) error {
	t := edits.Table
	affected, err := p.Edit(edits)
	if err == nil && affected < int64(len(rows)) {
		return p.explainUnaffected(rows, edits)
	}
	if managed := t.Managed(); err == nil && len(managed) > 0 {
		for _, r := range rows {
			p.keep(r)
			r.changed = r.changed.With(managed...)
		}
		err = p.Refresh(t, structsOf(rows), managed)
	}
	if err == nil {
		err = p.setLiveText(rows)
	}
	return fault.During("updating", p.placeOfAll(rows), err)
}

// setLiveText completes the revival of rows whose live state is not their field's
// zero value, as with a zeroValue tag.
func (p *Plan) setLiveText(rows []*row) error {
	t := rows[0].node.Table
	if t.Soft == nil || t.Soft.Live.IsZero() {
		return nil
	}
	revive := store.Assignment{Table: t, Filter: store.Filter{Columns: rows[0].identity().Columns}, Set: remove.Revived(p.Call, t), Unscoped: true}
	for _, r := range rows {
		if r.changed.Has(t.Soft.State) && t.Soft.State.IsZero(r.value) {
			revive.Keys.Add(revive.Columns.Pick(nil, r.stored.Values)...)
		}
	}
	_, err := p.Assign(revive)
	return err
}

// explainUnaffected finds the row that an UPDATE missed. Where the database does
// not count a row that already had the new values, there may be none.
func (p *Plan) explainUnaffected(rows []*row, edits store.Edits) error {
	t, ctx := edits.Table, p.Context()
	columns := slices.Concat(edits.Key, edits.Guards)
	q := store.Query{Table: t, Filter: store.Filter{Columns: columns}, Where: edits.Where, Unscoped: edits.Unscoped}
	for i, r := range rows {
		q.Keys.Add(edits.Guards.Read(ctx, slices.Clone(edits.Rows[i].Match[:len(edits.Key)]), r.value)...)
	}
	found, groups, err := p.read(q, func() string { return p.placeOfAll(rows) })
	if err != nil {
		return err
	}
	for i, r := range rows {
		if len(groups[i]) == 0 || len(p.differing(r, found.At(int(groups[i][0])))) > 0 {
			return p.lost(r)
		}
	}
	// A version always changes, so a row that has one was counted if it was found.
	if !p.Dialect.CountsChangedRows || t.Version != nil || len(t.Managed()) > 0 || p.matchOf(rows[0]).moving {
		return p.lost(rows[0])
	}
	return nil
}

func (p *Plan) lost(r *row) error {
	return fault.At(fault.ErrConflict, p.place(r), "the row has been deleted, moved or given a newer version since it was read; load it again and repeat the change")
}

// differing returns the changed columns of r that a stored row does not show. Text in a
// column of another type is left out, since the server spells it in its own way.
func (p *Plan) differing(r *row, values []value.Value) model.Columns {
	readable := r.changed.Where(func(c *model.Column) bool {
		storage := p.Storage(c)
		respelt := !storage.Verbatim && storage.Class != value.JSON && storage.Class != value.Decimal && c.Read(p.Context(), r.value).Kind() == value.String
		return c.Readable && !c.Expression && !respelt
	})
	return p.Comparer().Changed(readable, values, r.value)
}
