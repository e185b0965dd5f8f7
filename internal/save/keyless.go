package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchKeyless finds the stored rows of members that have no key to go by.
func (p *Plan) matchKeyless(edge *model.Edge, rows []*row) error {
	if len(rows) == 0 {
		return nil
	}
	p.addressesOf(edge.Child.Table).Expect(len(rows))
	fresh := rows[:0]
	for _, r := range rows {
		if err := p.claimByAddress(r); err != nil {
			return err
		}
		if r.dropped || r.info().twinOf != nil {
			continue
		}
		if echoOf := r.places[0].echoOf; echoOf == nil {
			fresh = append(fresh, r)
		} else if int(r.index) >= len(echoOf.members) {
			return p.disagree(r.places[0])
		} else if err := p.meetAgain(r, echoOf.members[r.index].primary()); err != nil {
			return err
		}
	}
	switch {
	case edge.Identity.Loose:
		p.matchByContent(fresh)
		return nil
	case edge.Kind == model.HasOne:
		return p.matchOnlyChild(fresh)
	case len(edge.Natural) > 0:
		return p.matchNatural(edge, fresh)
	default:
		return nil
	}
}

func (p *Plan) matchOnlyChild(rows []*row) error {
	for _, r := range rows {
		c := r.places[0]
		if len(c.stored) == 0 {
			continue
		}
		if key := c.edge.Identity.Columns.KeyOf(c.stored[0].Values); p.claimant(c.edge.Identity, key) != nil || p.movesFurtherOn(c, key) {
			continue
		}
		r.remembered = c.remembered
		if err := p.takeOver(r, c.stored[0]); err != nil {
			return err
		}
	}
	return nil
}

// takeOver makes a keyless member stand for a stored row.
func (p *Plan) takeOver(r *row, s *stored.Row) error {
	identity := r.places[0].edge.Identity
	r.stored = s
	p.claimsOf(identity).Put(identity.Columns.KeyOf(s.Values), r)
	if err := p.set(r, r.node.Key, r.node.Key.Pick(nil, s.Values)...); err != nil {
		return err
	}
	return p.checkStored(r, true)
}

// matchNatural matches members with their parent's stored children by natural key.
func (p *Plan) matchNatural(edge *model.Edge, rows []*row) error {
	type sibling struct {
		c   *collection
		key value.Key
	}
	ctx := p.Context()
	q := store.Query{Table: edge.Child.Table, Filter: store.Referring(&edge.Parent, value.Tuples{}), Unscoped: true}
	if err := p.Observe(q.Table, edge.Natural.Where(func(c *model.Column) bool {
		return c.Plain != value.String && c.Plain != value.Int && c.Plain != value.Uint
	})); err != nil {
		return fault.During("reading", q.Table.Name, err)
	}
	// A value that its column rounds would not be found by an equality in SQL.
	rounded := edge.Natural.Where(func(c *model.Column) bool { return p.Storage(c).Rounds() })
	exact := edge.Natural.Where(func(c *model.Column) bool { return !rounded.Has(c) })
	q.Columns = slices.Concat(q.Columns, exact)
	seen := map[sibling]*row{}
	var (
		asked []*row
		twins [][2]*row
	)
	for _, r := range rows {
		c, natural := r.places[0], edge.Natural.Read(ctx, nil, r.value)
		if value.AllZero(natural) && value.AnyNull(natural) {
			continue
		}
		if first := seen[sibling{c, value.KeyOf(natural)}]; first != nil {
			// A zero may be a stored row's key, but among new rows it is one yet to be set.
			if !value.AllZero(natural) {
				twins = append(twins, [2]*row{r, first})
			}
			continue
		}
		seen[sibling{c, value.KeyOf(natural)}] = r
		if c.storedKey != nil {
			asked = append(asked, r)
			q.Keys.Add(exact.Read(ctx, slices.Clip(c.storedKey), r.value)...)
		}
	}

	found, groups, err := p.read(q, func() string { return p.placeOfAll(asked) })
	if err != nil {
		return err
	}
	for i, group := range groups {
		if rounded != nil {
			group = where(group, func(at int32) bool { return p.Comparer().Changed(rounded, found.At(int(at)), asked[i].value) == nil })
		}
		if values := preferLive(edge.Child.Table, found, group); values != nil {
			if err := p.takeNatural(asked[i], values); err != nil {
				return err
			}
		}
	}
	for _, pair := range twins {
		if err := p.meetAgain(pair[0], pair[1].primary()); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) takeNatural(r *row, values []value.Value) error {
	c := r.places[0]
	identity, natural := c.edge.Identity, c.edge.Natural
	key := identity.Columns.KeyOf(values)
	if other := p.claimant(identity, key); other != nil {
		// If the member that names the row renames or moves it, this one is new.
		if other.moved || value.FoldedKeyOf(natural.Read(p.Context(), nil, other.value)) != value.FoldedKeyOf(natural.Pick(nil, values)) {
			return nil
		}
		return p.meetAgain(r, other)
	}
	if p.movesFurtherOn(c, key) {
		return nil
	}
	s := &stored.Row{Values: values}
	if c.remembered && r.node.Live(values) {
		if known, ok := p.known.find(identity, key); ok && known.remembered {
			s, r.remembered = known.row, true
		}
	}
	return p.takeOver(r, s)
}

// preferLive returns one of a group of rows, a live one if it can, or nil.
func preferLive(t *model.Table, rows value.Tuples, group []int32) []value.Value {
	if len(group) == 0 {
		return nil
	}
	live := slices.IndexFunc(group, func(at int32) bool { return t.Live(rows.At(int(at))) })
	return rows.At(int(group[max(live, 0)]))
}
