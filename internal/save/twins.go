package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// meetAgain handles a member that turns out to be a row already met: the same
// struct again, or a twin, which is a second struct with the same key.
func (p *Plan) meetAgain(r, primary *row) error {
	c := r.places[0]
	if c.echoOf != nil {
		c = c.echoOf
	}
	if err := p.addPlace(primary, c, r); err != nil {
		return err
	}
	address := model.AddressOf(r.value)
	walked := func(other *row) bool { return model.AddressOf(other.value) == address && other.node == r.node }
	if walked(primary) || slices.ContainsFunc(primary.info().twins, walked) {
		r.edit().twinOf, r.dropped = primary, true
		return nil
	}
	return p.makeTwin(r, primary)
}

// addPlace lets one row be held by several collections, as long as they do not
// disagree on a foreign key.
func (p *Plan) addPlace(primary *row, c *collection, again *row) error {
	if slices.Contains(primary.places, c) {
		return nil
	}
	if c != again.places[0] {
		return p.disagree(again.places[0])
	}
	if other := primary.placedBy(c.edge.Parent.From); other != nil && (other.owner != c.owner || !other.edge.Parent.Equal(&c.edge.Parent)) {
		return fault.At(fault.ErrInvalidValue, p.place(again), "the same row is also in %s, and can have only one parent; remove it from one of the two", p.placeOf(other))
	}
	primary.places = append(slices.Clip(primary.places), c)
	if primary.touched {
		c.owner.touch()
	}
	if err := p.point(primary, c); err != nil || primary.stored == nil {
		return err
	}
	primary.moved = primary.moved || !c.holdsStored(primary.stored.Values)
	p.compare(primary)
	return nil
}

func (p *Plan) makeTwin(r, primary *row) error {
	r.edit().twinOf = primary
	d := primary.edit()
	d.twins = append(d.twins, r)
	p.twins = append(p.twins, r)
	if model.AddressOf(r.value) == model.AddressOf(primary.value) {
		return nil
	}

	// The primary's own struct has been filled in and passed to hooks since.
	t, ctx := r.node.Table, p.Context()
	given := t.Columns.Where(func(c *model.Column) bool {
		placed := slices.ContainsFunc(primary.places, func(place *collection) bool { return place.edge.Parent.Sets(c) })
		return c.Creatable && !c.PrimaryKey && !placed && c.AutoCreateTime == 0 && c.AutoUpdateTime == 0
	})
	differing := p.Comparer().Changed(given, t.Values(ctx, primary.value), r.value)
	if len(differing) > 0 && primary.kept {
		differing = p.Comparer().Changed(differing, t.Values(ctx, p.Original(primary.value)), r.value)
	}
	differing = differing.Where(func(c *model.Column) bool { return !c.IsZero(r.value) || !primary.filledColumns().Has(c) })
	if len(differing) > 0 {
		return fault.At(fault.ErrInvalidValue, p.place(r), "the same row is also at %s, with another %s; make the copies equal, or share one pointer", p.place(primary), differing)
	}
	return nil
}

func (p *Plan) disagree(echo *collection) error {
	return fault.At(fault.ErrInvalidValue, p.placeOf(echo), "two copies of the row list different members; make them equal, or leave one list nil")
}

// distinctMembers replaces twins by the rows they stand for, each once.
func distinctMembers(c *collection) []*row {
	if !slices.ContainsFunc(c.members, func(r *row) bool { return r.info().twinOf != nil }) {
		return c.members
	}
	for i, r := range c.members {
		c.members[i] = r.primary()
	}
	return distinct(c.members)
}

// checkEchoes makes sure that twins which carry the same relation agree on it.
func (p *Plan) checkEchoes() error {
	for _, c := range p.unsettled.collections {
		switch {
		case c.echoOf == nil:
		case c.edge.Kind != model.ManyToMany:
			if len(c.members) != len(c.echoOf.members) || slices.ContainsFunc(c.members, func(r *row) bool { return !slices.Contains(r.places, c.echoOf) }) {
				return p.disagree(c)
			}
		case !slices.EqualFunc(p.sortedTargets(c), p.sortedTargets(c.echoOf), slices.Equal):
			return p.disagree(c)
		}
	}
	return nil
}

func (p *Plan) sortedTargets(c *collection) [][]value.Value {
	keys := make([][]value.Value, c.contents.Len())
	for i := range keys {
		keys[i] = c.edge.Link.To.Read(p.Context(), nil, c.contents.At(i))
	}
	slices.SortFunc(keys, value.CompareTuples)
	return slices.CompactFunc(keys, slices.Equal)
}

// syncTwins gives every copy of a row what the call set in the first.
func (p *Plan) syncTwins() {
	for _, twin := range p.twins {
		primary := twin.primary()
		if twin.dropped || primary.dropped || !primary.kept && primary.filled == 0 {
			continue
		}
		p.keep(twin)
		columns := twin.node.Columns
		if twin.info().namedBy != nil {
			// A copy of a target is only a reference to it.
			columns = twin.node.Key.With(twin.info().namedBy.edge.Link.To...)
		}
		for _, c := range columns {
			c.Copy(twin.value, primary.value)
		}
	}
}
