package save

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// diffLinks compares many2many lists with the stored join rows. A join row to be
// added becomes a row like any other, and a surplus one an orphan.
func (p *Plan) diffLinks() error {
	for _, group := range p.manyToMany() {
		edge := group[0].edge
		var (
			missing []element
			surplus []orphan
			diff    linkDiff
		)
		for _, c := range group {
			missing, surplus = p.diffLinksOf(c, &diff, missing, surplus)
		}
		existing, err := p.findJoinRows(edge, missing)
		if err != nil {
			return err
		}
		if surplus, err = p.withLiveTarget(edge, withoutFound(surplus, existing)); err != nil {
			return err
		}
		if missing, surplus, err = p.reconcile(group, missing, surplus); err != nil {
			return err
		}
		p.orphans = append(p.orphans, surplus...)
		for i := 0; i < len(surplus) && p.sharesJoinTable(edge); i++ {
			p.noteLinkChange(edge, surplus[i].row.Values, false)
		}
		if err := p.addJoinRows(missing, existing); err != nil {
			return err
		}
	}
	return nil
}

// linkDiff is scratch space, reused from one collection to the next.
type linkDiff struct {
	stored, listed value.Index[struct{}]
	buf            []value.Value
}

// targetKeyOf returns the key of an element's target as a join row holds it.
func (p *Plan) targetKeyOf(e element, buf []value.Value) []value.Value {
	link := &e.c.edge.Link
	return link.Pointing(p.Context(), buf, e.value())
}

func (p *Plan) diffLinksOf(c *collection, d *linkDiff, missing []element, surplus []orphan) ([]element, []orphan) {
	const maxReused = 1024 // clearing a map costs as much as it once held
	differences := len(missing) + len(surplus)
	from := c.edge.Link.From
	for _, s := range c.stored {
		d.stored.Put(from.KeyOf(s.Values), struct{}{})
	}
	var newTargets map[*row]bool
	for i := range c.targets {
		e := element{c, i}
		if target := e.target(); target != nil {
			if newTargets == nil {
				newTargets = map[*row]bool{}
			}
			if !newTargets[target] {
				newTargets[target] = true
				missing = append(missing, e)
			}
			continue
		}
		d.buf = p.targetKeyOf(e, d.buf[:0])
		if key := value.KeyOf(d.buf); d.listed.Add(key, struct{}{}) && !d.stored.Has(key) {
			missing = append(missing, e)
		}
	}
	for _, s := range c.stored {
		if !d.listed.Has(from.KeyOf(s.Values)) {
			surplus = append(surplus, orphan{c, s})
		}
	}
	c.relinked = len(missing)+len(surplus) > differences
	if len(c.stored)+len(c.targets) > maxReused {
		*d = linkDiff{}
	}
	d.stored.Clear()
	d.listed.Clear()
	return missing, surplus
}

// findJoinRows looks for the links that seem missing but may have a join row all
// the same: soft-deleted, added since the snapshot, or spelt in another case.
func (p *Plan) findJoinRows(edge *model.Edge, missing []element) (map[element][]value.Value, error) {
	var spellings value.Index[struct{}]
	for _, c := range textLinks(missing) {
		for _, s := range c.stored {
			spellings.Put(value.FoldedKeyOf(slices.Concat(c.storedKey, edge.Link.From.Pick(nil, s.Values))), struct{}{})
		}
	}
	q := store.Query{Table: edge.Child.Table, Filter: store.Filter{Columns: slices.Concat(edge.Parent.From, edge.Link.From)}, Unscoped: true}
	var asked []element
	for _, e := range missing {
		c := e.c
		if c.storedKey == nil || e.target() != nil {
			continue
		}
		pair := slices.Concat(c.storedKey, p.targetKeyOf(e, nil))
		if c.remembered || !c.known || edge.Child.Soft != nil || spellings.Has(value.FoldedKeyOf(pair)) {
			asked = append(asked, e)
			q.Keys.Add(pair...)
		}
	}
	rows, groups, err := p.read(q, func() string { return p.placeOf(asked[0].c) })
	existing := map[element][]value.Value{}
	for i, group := range groups {
		if len(group) > 0 {
			existing[asked[i]] = preferLive(edge.Child.Table, rows, group)
		}
	}
	return existing, err
}

// textLinks returns the collections whose missing links have keys with a case.
func textLinks(missing []element) (collections []*collection) {
	for _, e := range missing {
		if len(e.c.stored) == 0 || len(collections) > 0 && collections[len(collections)-1] == e.c {
			continue
		}
		if slices.ContainsFunc(e.c.edge.Link.From.Pick(nil, e.c.stored[0].Values), value.Value.IsText) {
			collections = append(collections, e.c)
		}
	}
	return collections
}

// withoutFound spares the join rows that turned out to be listed after all.
func withoutFound(surplus []orphan, existing map[element][]value.Value) []orphan {
	if len(existing) == 0 {
		return surplus
	}
	type listed struct {
		c   *collection
		key value.Key
	}
	found := make(map[listed]bool, len(existing))
	for e, values := range existing {
		found[listed{e.c, e.c.edge.Link.From.KeyOf(values)}] = true
	}
	return slices.DeleteFunc(surplus, func(o orphan) bool { return found[listed{o.from, o.from.edge.Link.From.KeyOf(o.row.Values)}] })
}

// withLiveTarget spares the links to soft-deleted targets: no load shows them, so
// the caller cannot have meant to remove them.
func (p *Plan) withLiveTarget(edge *model.Edge, surplus []orphan) ([]orphan, error) {
	t := edge.Target.Table
	if t.Soft == nil || len(surplus) == 0 {
		return surplus, nil
	}
	q := store.Query{Table: t, Filter: store.Filter{Columns: edge.Link.To}, Fetch: t.Soft.Written, Unscoped: true}
	for _, o := range surplus {
		q.Keys.Add(edge.Link.To.Convert(edge.Link.From.Pick(nil, o.row.Values))...)
	}
	rows, groups, err := p.read(q, func() string { return p.placeOf(surplus[0].from) })
	var live []orphan
	for i, group := range groups {
		// A snapshot holds only what the caller did see.
		if target := preferLive(t, rows, group); target == nil || t.Live(target) || surplus[i].from.remembered {
			live = append(live, surplus[i])
		}
	}
	return live, err
}
