package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
	"github.com/gorm-cascade/cascade/snapshot"
)

// walk goes down from the rows one level at a time, so that reads grow with the
// depth of the value and not with its width.
func (p *Plan) walk(level []*row) error {
	for first := len(p.levels) == 0; len(level) > 0; first = true {
		for _, r := range level {
			if err := p.prepare(r); err != nil {
				return err
			}
		}
		// Rows that are walked again are in their batch already.
		if first {
			p.levels = append(p.levels, level)
			p.addBatches(level)
		}
		var next []*row
		for _, group := range p.open(level) {
			found, err := p.resolve(group)
			if err != nil {
				return err
			}
			if next == nil {
				next = found
			} else {
				next = append(next, found...)
			}
		}
		level = next
	}
	return nil
}

// prepare settles the columns of a row, before its children are looked at.
func (p *Plan) prepare(r *row) error {
	if r.info().twinOf != nil {
		return nil
	}
	if int(r.depth) > p.MaxDepth {
		return p.tooDeep(r)
	}
	settled, err := p.fillReferences(r)
	if err != nil || r.stored == nil {
		return err
	}
	p.compare(r)
	// A hook is to see the final foreign keys, and no row of another aggregate.
	if settled && !r.stray && !p.waiting(r) {
		if err := p.hookChanged(r); err != nil {
			return err
		}
	}
	return p.checkReferencedColumns(r)
}

// compare finds the columns of a stored row that are to be written.
func (p *Plan) compare(r *row) {
	t := r.node.Table
	if r.root && p.assigning != nil {
		r.changed = p.assignedChanges(r)
	} else {
		r.changed = slices.DeleteFunc(snapshot.Changed(p.Context(), p.comparableColumns(t), r.stored.Values, r.value), func(c *model.Column) bool { return !p.writes(r, c) })
	}
	if r.more != nil || r.moved {
		p.expectKeys(r)
	}
	if len(r.changed) > 0 && !r.queued {
		r.queued = true
		p.updates = append(p.updates, r)
	}
}

// comparableColumns leaves out what is never updated, or not on its own account.
func (p *Plan) comparableColumns(t *model.Table) model.Columns {
	columns, ok := p.comparable[t]
	if !ok {
		columns = t.Columns.Where(func(c *model.Column) bool {
			return c.Updatable && !c.PrimaryKey && c.AutoCreateTime == 0 && c != t.Version && !c.Managed && !(p.Touches() && t.Touched.Has(c))
		})
		p.comparable[t] = columns
	}
	return columns
}

// expectKeys counts as changed what the struct does not show yet: foreign keys
// still to be generated, parked columns and a root's raised version.
func (p *Plan) expectKeys(r *row) {
	for ref := range p.awaited(r) {
		r.changed = r.changed.With(ref.From.Where(func(c *model.Column) bool { return !c.PrimaryKey })...)
	}
	if r.changed = r.changed.With(r.info().parked...); r.info().raised {
		r.changed = r.changed.With(r.node.Version)
	}
}

// writes reports whether a column that differs from the stored row is written.
func (p *Plan) writes(r *row, c *model.Column) bool {
	if r.info().forced.Has(c) {
		return true
	}
	for i, place := range r.places {
		if parent := &place.edge.Parent; parent.From.Has(c) || slices.ContainsFunc(parent.Fixed, func(f model.Constant) bool { return f.Column == c }) {
			return r.moved || i > 0 || r.root
		}
	}
	t, zero := r.node.Table, c.IsZero(r.value)
	if t.Identity == nil && r.identity().Columns.Has(c) {
		return false
	}
	if zero && t.Soft != nil && t.Soft.Written.Has(c) {
		// Listing a soft-deleted child revives it.
		return !t.Live(r.stored.Values) && (!r.root || !p.NonZero)
	}
	switch choice := r.node.Choice(c); {
	case choice.Excluded(), zero && t.Touched.Has(c):
		return false
	default:
		return choice == model.Selected || !p.NonZero || !zero
	}
}

// checkReferencedColumns refuses to change a column that stored children refer
// to, which would cut them loose, unless the database carries the change to them.
func (p *Plan) checkReferencedColumns(r *row) error {
	if len(r.changed) == 0 {
		return nil
	}
	for _, edge := range p.Tree.Inside {
		parent := &edge.Parent
		if edge.Owner != r.node.Table || edge.FollowsKey || !parent.To.Overlaps(r.changed) {
			continue
		}
		key := parent.From.Convert(parent.To.Pick(nil, r.stored.Values))
		if namesNoRow(key) {
			continue
		}
		q := store.Query{Table: edge.Child.Table, Filter: store.Referring(parent, value.Tuples{}), Fetch: parent.From, Unscoped: true}
		q.Keys.Add(key...)
		children, _, err := p.read(q, func() string { return p.place(r) + "." + edge.Name })
		if err != nil {
			return err
		}
		if children.Len() > 0 {
			return fault.At(fault.ErrInvalidValue, p.place(r), "%s changes while the stored %s refer to it; leave it as it is, or declare constraint:OnUpdate:CASCADE", parent.To, edge.Name)
		}
	}
	return nil
}

// open returns the collections that the rows carry, grouped by relation.
func (p *Plan) open(level []*row) (groups [][]*collection) {
	for _, same := range groupBy(level, func(r *row) *model.Node { return r.node }) {
		for _, edge := range same[0].node.Inside {
			var (
				group []*collection
				room  []collection
			)
			for i, r := range same {
				contents, carried := p.carries(r, edge)
				owner := r.primary()
				existing := owner.holding(edge.Name)
				if !carried || existing != nil && r == owner && existing.contents == contents {
					continue
				}
				if room == nil {
					room, group = make([]collection, len(same)-i), make([]*collection, 0, len(same)-i)
				}
				c := &room[len(group)]
				*c = collection{owner: owner, edge: edge, contents: contents, echoOf: existing, only: [1]*collection{c}}
				if existing == nil {
					c.next, owner.held = owner.held, c
				}
				group = append(group, c)
			}
			if group != nil {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// carries reports whether the row speaks of a relation, and what it holds there.
func (p *Plan) carries(r *row, edge *model.Edge) (model.Contents, bool) {
	owner := r.primary()
	if owner.stored == nil && !edge.OnCreate || owner.stored != nil && !edge.OnUpdate {
		return model.Contents{}, false
	}
	contents, loaded := edge.Contents(r.value)
	if loaded || edge.Kind != model.HasOne || p.Mode != call.Aggregate || r != owner || r.stored == nil {
		return contents, loaded
	}
	// A nil has-one means "remove it" only if it is known not to mean "not loaded".
	if !r.tracked {
		return contents, p.DeleteNilHasOne
	}
	held, _ := r.stored.Holds(edge.Name)
	return contents, len(held) > 0 && (!p.NonZero || p.DeleteNilHasOne || p.rootOf(r).info().exact)
}

func (p *Plan) rootOf(r *row) *row {
	for !r.root {
		r = r.places[0].owner
	}
	return r
}

// resolve pairs the members of one relation with stored rows, and returns those
// that are met for the first time.
func (p *Plan) resolve(group []*collection) ([]*row, error) {
	edge := group[0].edge
	for _, c := range group {
		c.key = p.keyFor(&edge.Parent, c.owner)
		if c.owner.stored != nil {
			if c.storedKey = c.key; edge.Parent.To.Overlaps(c.owner.changed) {
				c.storedKey = edge.Parent.From.Convert(edge.Parent.To.Pick(nil, c.owner.stored.Values))
			}
			if c.contents.Len() > 0 && namesNoRow(c.key) {
				return nil, p.noParentKey(c)
			}
		}
		for i := range c.contents.Len() {
			if !c.contents.At(i).IsValid() {
				return nil, p.nilElement(p.place(c.owner) + step(edge, i))
			}
		}
	}
	p.unsettled.collections = append(p.unsettled.collections, group...)
	if err := p.readStored(group); err != nil || edge.Kind == model.ManyToMany {
		return nil, err
	}
	return p.match(group)
}

func (p *Plan) noParentKey(c *collection) error {
	return fault.At(fault.ErrInvalidValue, p.placeOf(c), "the rows refer to %s.%s, which is empty; set it", c.edge.Owner.Name, c.edge.Parent.To)
}

// readStored finds what the collections held: in the snapshot, or else in the
// database if the whole collection matters.
func (p *Plan) readStored(group []*collection) error {
	edge := group[0].edge
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, value.Tuples{})}
	if edge.Kind == model.ManyToMany {
		q.Fetch = edge.Identity.Columns
	}
	var unread []*collection
	for _, c := range group {
		if c.owner.stored == nil || c.echoOf != nil || namesNoRow(c.storedKey) {
			continue
		}
		if c.stored, c.remembered = c.owner.stored.Holds(edge.Name); c.remembered {
			c.known = true
			continue
		}
		appends := p.Mode == call.Append && edge.Kind == model.HasMany && (!edge.Identity.Loose || c.contents.Len() == 0)
		if edge.Kind == model.HasOne || !c.owner.tracked && !appends {
			unread = append(unread, c)
			q.Keys.Add(c.storedKey...)
		}
	}

	rows, groups, err := p.read(q, func() string { return p.placeOf(unread[0]) })
	if err != nil || len(unread) == 0 {
		return err
	}
	all, pointers := make([]stored.Row, rows.Len()), make([]*stored.Row, 0, rows.Len())
	for i, c := range unread {
		start := len(pointers)
		for _, at := range groups[i] {
			all[at].Values = rows.At(int(at))
			pointers = append(pointers, &all[at])
		}
		c.stored, c.known = slices.Clip(pointers[start:]), true
		if edge.Kind != model.ManyToMany {
			sortByKey(c.stored, edge.Child.Key)
			p.known.addRead(c)
		}
	}
	return nil
}

// sortByKey puts rows in the order of a load, so that most members are found at
// their own position. They mostly are in it already, which makes this cheaper
// than an ORDER BY.
func sortByKey(rows []*stored.Row, key model.Columns) {
	slices.SortStableFunc(rows, func(a, b *stored.Row) int {
		for _, c := range key {
			if order := value.Compare(a.Values[c.Index], b.Values[c.Index]); order != 0 {
				return order
			}
		}
		return 0
	})
}
