package save

import (
	"errors"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// batch is new rows of one level and table, in the order of the value.
type batch struct{ rows []*row }

// deferredKey is a foreign key that was inserted as NULL, because its target was
// not there yet.
type deferredKey struct {
	row *row
	wait
}

func (p *Plan) addBatches(level []*row) {
	fresh := where(level, func(r *row) bool { return r.stored == nil && r.info().twinOf == nil })
	for _, rows := range groupBy(fresh, func(r *row) *model.Node { return r.node }) {
		p.batches = append(p.batches, &batch{rows})
	}
}

// nextInsertion takes the rows to insert next. It prefers a whole batch, which
// keeps siblings in order and statements few, even if some keys must follow later.
func (p *Plan) nextInsertion(due func(*row) bool) []*row {
	ready := func(r *row) bool { return !p.waiting(r) }
	deferrable := func(allowed func(ref *model.Reference, r *row) bool) func(*row) bool {
		return func(r *row) bool {
			for ref, on := range p.awaited(r) {
				if !allowed(ref, r) && !p.namesItself(r, on) {
					return false
				}
			}
			return true
		}
	}
	onlyPointers := deferrable(func(ref *model.Reference, r *row) bool { return len(nullable(ref)) > 0 && r.placedBy(ref.From) == nil })
	anyNullable := deferrable(func(ref *model.Reference, _ *row) bool { return len(nullable(ref)) > 0 })
	anyClearable := deferrable(func(ref *model.Reference, _ *row) bool { return len(ref.Clearable()) > 0 })

	for _, attempt := range []struct {
		test  func(*row) bool
		whole bool
	}{
		{ready, true}, {onlyPointers, true}, {onlyPointers, false},
		// What is left has a cycle.
		{anyNullable, false}, {anyClearable, false}, {func(*row) bool { return true }, false},
	} {
		for i, b := range p.batches {
			blocked := func(r *row) bool { return !r.dropped && due(r) && !attempt.test(r) }
			if attempt.whole && slices.ContainsFunc(b.rows, blocked) {
				continue
			}
			if taken := b.take(func(r *row) bool { return due(r) && attempt.test(r) }); len(taken) > 0 {
				if len(b.rows) == 0 {
					p.batches = slices.Delete(p.batches, i, i+1)
				}
				return taken
			}
		}
	}
	return nil
}

// namesItself reports whether r points at itself by a key that it already has.
func (p *Plan) namesItself(r, on *row) bool { return r == on && r.node.HasKey(r.value) }

func (b *batch) take(test func(*row) bool) (taken []*row) {
	if !slices.ContainsFunc(b.rows, func(r *row) bool { return r.dropped || !test(r) }) {
		taken, b.rows = b.rows, nil
		return taken
	}
	b.rows = slices.DeleteFunc(b.rows, func(r *row) bool {
		if !r.dropped && test(r) {
			taken = append(taken, r)
			return true
		}
		return r.dropped
	})
	return taken
}

func (p *Plan) insert(rows []*row) error {
	p.Expect(len(rows))
	for _, r := range rows {
		r.keyGiven = r.node.HasKey(r.value)
		if err := p.fillKeys(r); err != nil {
			return err
		}
	}
	amendment, err := p.hookInserted(rows)
	if err != nil {
		return err
	}

	// Rows that lack the same foreign keys share a statement.
	omitted := map[*row]model.Columns{}
	for _, r := range rows {
		columns, err := p.deferKeys(r)
		if err != nil {
			return err
		}
		if len(columns) > 0 {
			omitted[r] = columns
		}
		if err := p.stampNew(r); err != nil {
			return err
		}
	}
	for _, same := range groupBy(rows, func(r *row) string { return omitted[r].String() }) {
		columns := same[0].node.Columns.Where(func(c *model.Column) bool { return inserts(same[0], c) && !omitted[same[0]].Has(c) })
		if err := p.sendInsert(same, columns, amendment); err != nil {
			return err
		}
		reported := same[0].node.Columns.Where(func(c *model.Column) bool { return inserts(same[0], c) || same[0].node.Generated.Has(c) })
		for _, r := range same {
			p.noteWritten(r, reported)
		}
	}
	return nil
}

// inserts reports whether c is written when r is inserted. Select cannot leave out
// what ties a row to its parent, nor what GORM sets by itself.
func inserts(r *row, c *model.Column) bool {
	switch {
	case !c.Creatable:
		return false
	case !r.node.Choice(c).Excluded():
		return true
	}
	tied := slices.ContainsFunc(r.places, func(place *collection) bool {
		parent := &place.edge.Parent
		return parent.From.Has(c) || slices.ContainsFunc(parent.Fixed, func(f model.Constant) bool { return f.Column == c })
	})
	automatic := c.PrimaryKey || c.AutoCreateTime > 0 || c.AutoUpdateTime > 0 || c == r.node.Version
	return tied || automatic && r.node.Choice(c) != model.Omitted
}

// deferKeys leaves for later the foreign keys whose targets do not exist yet. It
// returns the columns that cannot show their NULL, and have to be left out.
func (p *Plan) deferKeys(r *row) (omitted model.Columns, err error) {
	for ref, on := range p.awaited(r) {
		columns := ref.Clearable()
		if p.namesItself(r, on) || len(columns) == 0 && p.namesTarget(ref, on.value) {
			// Only a deferred constraint accepts the latter, which is for the database to say.
			if err := p.set(r, ref.From, p.keyFor(ref, on)...); err != nil {
				return nil, err
			}
			continue
		}
		if len(columns) == 0 {
			return nil, fault.At(fault.ErrInvalidValue, p.place(r), "new rows refer to each other in a cycle, and %s cannot be NULL meanwhile; make it nullable, or save one row first", ref.From)
		}
		if certain := nullable(ref); len(certain) > 0 {
			columns = certain
		}
		p.clear(r, columns)
		omitted = omitted.With(columns.Where(func(c *model.Column) bool { return !c.HoldsNull })...)
		p.deferred = append(p.deferred, deferredKey{r, wait{ref, on}})
	}
	return omitted, nil
}

// stampNew sets what GORM sets in a new row, and the first version.
func (p *Plan) stampNew(r *row) error {
	t, ctx := r.node.Table, p.Context()
	if len(t.Generated) > 0 {
		p.keep(r)
	}
	for _, c := range t.Stamped {
		if !c.IsZero(r.value) || !inserts(r, c) {
			continue
		}
		p.keep(r)
		var err error
		switch {
		case c.DefaultValueInterface != nil:
			err = c.Set(ctx, r.value, c.DefaultValueInterface)
		case c == t.Version:
			err = c.Write(ctx, r.value, value.OfInt(1))
		default:
			err = c.Set(ctx, r.value, p.Now())
		}
		if err != nil {
			return fault.During("setting", p.place(r)+"."+c.Name, err)
		}
	}
	return nil
}

func (p *Plan) sendInsert(rows []*row, columns model.Columns, amendment call.Amendment) (err error) {
	if p.Preview {
		return nil
	}
	first := rows[0]
	if first.root && p.upserting {
		for _, r := range rows {
			p.keep(r)
		}
		p.upserted, err = p.Upsert()
		return err
	}
	in := store.Insertion{
		Table: first.node.Table, Rows: structsOf(rows), Columns: columns, Clauses: amendment.Clauses,
		OwnStatement: first.root && p.OwnsInsert && len(rows) == len(p.Request.Roots),
		Protect:      func(v reflect.Value) { p.Keep(first.node.Table, v) },
		Place:        func(i int) string { return p.place(rows[i]) },
	}
	if first.info().namedBy != nil && len(first.node.Natural) > 0 {
		err = p.insertShared(in, rows)
	} else {
		err = p.Insert(in)
	}
	if errors.Is(err, fault.ErrInvalidValue) {
		return err
	}
	return fault.During("inserting", p.placeOfAll(rows), err)
}

// insertShared inserts targets that another caller may be inserting at this very
// moment. Whoever loses the race finds the other's row by its natural key.
func (p *Plan) insertShared(in store.Insertion, rows []*row) error {
	t, ctx := in.Table, p.Context()
	named := where(rows, func(r *row) bool { return t.Natural.CountSet(r.value) > 0 && !r.keyGiven })
	rest := where(rows, func(r *row) bool { return t.Natural.CountSet(r.value) == 0 || r.keyGiven })
	if len(named) > 0 {
		q := store.Query{Table: t, Filter: store.Locking(t.Natural, named, func(r *row) []value.Value { return t.Natural.Read(ctx, nil, r.value) })}
		racing, before := in, make([][]value.Value, len(named))
		racing.Rows, racing.IgnoreDuplicates = structsOf(named), true
		for i, r := range named {
			before[i] = t.Generated.Read(ctx, nil, r.value)
		}
		if err := p.Insert(racing); err != nil {
			return err
		}
		found, groups, err := p.Group(q)
		if err != nil {
			return err
		}
		taken := t.Key.With(t.Generated...).With(named[0].more.namedBy.edge.Link.To...)
		for i, r := range named {
			if len(groups[i]) > 0 {
				err = p.set(r, taken, taken.Pick(nil, found.At(int(groups[i][0])))...)
			} else {
				// Some other unique index refused it; a plain INSERT will say which.
				err = p.set(r, t.Generated, before[i]...)
				rest = append(rest, r)
			}
			if err != nil {
				return err
			}
		}
	}
	if len(rest) == 0 {
		return nil
	}
	in.Rows, in.Place = structsOf(rest), func(i int) string { return p.place(rest[i]) }
	return p.Insert(in)
}

// writeDeferred sets the foreign keys that had to wait for their targets.
func (p *Plan) writeDeferred() error {
	ctx := p.Context()
	for _, keys := range groupBy(p.deferred, func(d deferredKey) *model.Reference { return d.ref }) {
		first := keys[0].row
		edits := store.Edits{Table: first.node.Table, Key: first.identity().Columns, Unscoped: true}
		for _, d := range keys {
			match := edits.Key.Read(ctx, nil, d.row.value)
			if err := p.set(d.row, d.ref.From, p.keyFor(d.ref, d.on)...); err != nil {
				return err
			}
			edits.Rows = append(edits.Rows, store.Edit{Row: d.row.value, Columns: d.ref.Clearable(), Match: match})
		}
		if p.Preview {
			continue
		}
		if _, err := p.Edit(edits); err != nil {
			return fault.During("linking", p.place(first), err)
		}
	}
	return nil
}
