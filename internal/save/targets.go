package save

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// element is one element of a many2many list.
type element struct {
	c *collection
	i int
}

func (e element) value() reflect.Value { return e.c.contents.At(e.i) }

// target returns the row that this call inserts for the element, or nil.
func (e element) target() *row { return e.c.targets[e.i] }

func (p *Plan) placeOfElement(e element) string { return p.place(e.c.owner) + step(e.c.edge, e.i) }

// manyToMany returns the unsettled many2many collections, grouped by relation.
func (p *Plan) manyToMany() [][]*collection {
	all := where(p.unsettled.collections, func(c *collection) bool { return c.edge.Kind == model.ManyToMany && c.echoOf == nil })
	return groupBy(all, func(c *collection) *model.Edge { return c.edge })
}

// resolveTargets leaves every many2many element with a key, or with a row to insert.
func (p *Plan) resolveTargets() error {
	for _, group := range p.manyToMany() {
		edge := group[0].edge
		inserts := p.Mode == call.Append && !edge.LinkOnly
		keyless, unlinked := p.sortElements(group, inserts)

		targets := make([]reflect.Value, len(keyless))
		for i, e := range keyless {
			targets[i] = e.value()
		}
		found, err := p.lookUp(edge, targets, func() string { return p.placeOf(group[0]) })
		if err != nil {
			return err
		}
		missing, err := p.withoutRow(edge, unlinked)
		if err != nil {
			return err
		}
		for i, e := range keyless {
			if found[i] {
				continue
			}
			if !inserts {
				return unsaved(p.placeOfElement(e), &edge.Link)
			}
			missing = append(missing, e)
		}
		if err := p.addTargets(missing); err != nil {
			return err
		}
	}
	return nil
}

// sortElements returns the elements that have no key and, if targets are inserted,
// those with a key that no stored join row vouches for.
func (p *Plan) sortElements(group []*collection, inserts bool) (keyless, unlinked []element) {
	edge, ctx := group[0].edge, p.Context()
	total := 0
	var linked value.Index[struct{}]
	for _, c := range group {
		total += c.contents.Len()
		for i := 0; inserts && i < len(c.stored); i++ {
			linked.Put(edge.Link.From.KeyOf(c.stored[i].Values), struct{}{})
		}
	}
	room := make([]*row, total)
	for _, c := range group {
		n := c.contents.Len()
		c.targets, room = room[:n:n], room[n:]
		for i := range n {
			e := element{c, i}
			if len(p.reused) > 0 {
				p.dropReusedKey(&row{node: edge.Target, value: e.value(), places: c.only[:]})
			}
			switch r := p.rowOf(edge.Target.Table, e.value()); {
			case r != nil && r.pending():
				p.share(e, r)
			case !edge.Link.Names(e.value()):
				keyless = append(keyless, e)
			case inserts && r == nil && !linked.Has(edge.Link.To.KeyIn(ctx, e.value())):
				unlinked = append(unlinked, e)
			}
		}
	}
	return keyless, unlinked
}

func (p *Plan) withoutRow(edge *model.Edge, elements []element) (missing []element, err error) {
	q := store.Query{Table: edge.Target.Table, Filter: store.Filter{Columns: edge.Link.To}, Fetch: edge.Link.To, Unscoped: true}
	q.Keys.Grow(len(elements), len(q.Columns))
	buf := make([]value.Value, 0, len(q.Columns))
	for _, e := range elements {
		q.Keys.Add(q.Columns.Read(p.Context(), buf, e.value())...)
	}
	_, groups, err := p.read(q, func() string { return p.placeOf(elements[0].c) })
	for i, group := range groups {
		if len(group) == 0 {
			missing = append(missing, elements[i])
		}
	}
	return missing, err
}

// targetKey names a new target by whichever of its keys it has.
type targetKey struct {
	first *model.Column
	key   value.Key
}

// addTargets plans the insertion of targets, each once however many list it.
func (p *Plan) addTargets(elements []element) error {
	if len(elements) == 0 {
		return nil
	}
	edge, ctx := elements[0].c.edge, p.Context()
	t := edge.Target.Table
	if p.newTargets == nil {
		p.newTargets = map[targetKey]*row{}
	}
	var added []*row
	for _, e := range elements {
		v := e.value()
		r := p.rowOf(t, v)
		var keys []targetKey
		for _, columns := range []model.Columns{edge.Link.To, t.Natural} {
			if len(columns) > 0 && columns.CountSet(v) > 0 && (columns.Overlaps(t.Natural) || edge.Link.Names(v)) {
				keys = append(keys, targetKey{columns[0], columns.KeyIn(ctx, v)})
			}
		}
		if r == nil && len(keys) > 0 {
			if r = p.newTargets[keys[0]]; r != nil && r.dropped {
				r = nil
			}
		}
		if r == nil {
			r = &row{node: edge.Target.Alone(), value: v, index: int32(e.i), more: &details{namedBy: e.c}}
			if len(added) > 0 {
				r.node = added[0].node
			}
			added = append(added, r)
			p.noteStruct(v, r)
			if t.HasKey(v) {
				p.claimsOf(t.Identity).Put(t.Key.KeyIn(ctx, v), r)
			}
			for _, key := range keys {
				p.newTargets[key] = r
			}
		}
		p.share(e, r)
	}
	for _, r := range added {
		if _, err := p.fillReferences(r); err != nil {
			return err
		}
	}
	p.addBatches(added)
	return nil
}

// share makes r the target of an element, which may be another copy of it.
func (p *Plan) share(e element, r *row) {
	e.c.targets[e.i] = r
	external := r.info().namedBy != nil
	if external {
		r.more.users++
	}
	v := e.value()
	if model.AddressOf(v) == model.AddressOf(r.value) {
		return
	}
	twin := &row{node: r.node, value: v, more: &details{twinOf: r, namedBy: e.c}}
	p.noteStruct(v, twin)
	if external && r.node.Columns.CountSet(v) > r.node.Columns.CountSet(r.value) {
		// The fuller copy is the one to insert: the other may be a bare key.
		for _, c := range r.filledColumns() {
			c.In(r.value).SetZero()
		}
		twin.value, r.value, twin.kept, r.kept, r.filled = r.value, v, r.kept, false, 0
		p.keep(r)
	}
	p.twins = append(p.twins, twin)
}

// insertShared inserts targets that another caller may be inserting at this very
// moment. Whoever loses the race finds the other's row by its natural key.
func (p *Plan) insertShared(in store.Insertion, rows []*row) error {
	t, ctx := in.Table, p.Context()
	named := where(rows, func(r *row) bool { return t.Natural.CountSet(r.value) > 0 && !r.keyGiven })
	rest := where(rows, func(r *row) bool { return t.Natural.CountSet(r.value) == 0 || r.keyGiven })
	if len(named) > 0 {
		// In one order for all callers, so that they wait for each other without a deadlock.
		store.Locking(t.Natural, named, func(r *row) []value.Value { return t.Natural.Read(ctx, nil, r.value) })
		racing, before := in, make([][]value.Value, len(named))
		racing.Rows, racing.IgnoreDuplicates = structsOf(named), true
		for i, r := range named {
			before[i] = t.Generated.Read(ctx, nil, r.value)
		}
		if err := p.Insert(racing); err != nil {
			return err
		}
		// Only now, since another plugin may have filled in a part of the key.
		q := store.Query{Table: t, Filter: store.Filter{Columns: t.Natural}}
		for _, r := range named {
			q.Keys.Add(t.Natural.Read(ctx, nil, r.value)...)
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
