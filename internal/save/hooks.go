package save

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
)

// hookRun is After hooks that are due.
type hookRun struct {
	site  *call.Site
	event *call.Event
	rows  []*row
}

func (p *Plan) runRootHooks() error {
	t := p.Node.Table
	if !p.RunsHooks() || !t.HasCreateHooks() && !t.HasUpdateHooks() {
		return nil
	}
	site, roots := p.RootSite(), p.activeRoots()
	stmt := p.DB.Statement
	selects, omits := stmt.Selects, stmt.Omits
	created := where(roots, func(r *row) bool { return r.stored == nil })
	if err := p.runCreateHooks(site, created); err != nil {
		return err
	}
	if !slices.Equal(selects, stmt.Selects) || !slices.Equal(omits, stmt.Omits) {
		if err := p.amend(created, site.Amendment()); err != nil {
			return err
		}
		stmt.Selects, stmt.Omits = selects, omits
	}

	updated := where(roots, func(r *row) bool { return r.stored != nil })
	for _, r := range updated {
		p.compare(r)
		if err := p.runUpdateHooks(site, r); err != nil {
			return err
		}
	}
	p.afterHooks = append(p.afterHooks, hookRun{site, call.AfterUpdate, updated}, hookRun{site, call.AfterCreate, created})
	return nil
}

func (p *Plan) runCreateHooks(site *call.Site, rows []*row) error {
	for _, r := range rows {
		p.keep(r)
		r.hooked = true
	}
	return p.run(hookRun{site, call.BeforeCreate, rows})
}

func (p *Plan) run(h hookRun) error {
	return h.site.Run(h.event, structsOf(h.rows), func(i int) string { return p.place(h.rows[i]) })
}

// amend applies a Select or Omit that a hook made.
func (p *Plan) amend(rows []*row, a call.Amendment) error {
	if len(rows) == 0 || len(a.Selects)+len(a.Omits) == 0 {
		return nil
	}
	node, err := narrow.Node(rows[0].node, rows[0].node.Name, a.Selects, a.Omits)
	if err != nil {
		return err
	}
	for _, r := range rows {
		r.node = node
	}
	return nil
}

// hookChanged runs the Before hooks of a stored row that has changes, once.
func (p *Plan) hookChanged(r *row) error {
	if r.hooked || len(r.changed) == 0 || !p.RunsHooks() || !r.node.HasUpdateHooks() {
		return nil
	}
	if err := p.ensureLock(); err != nil {
		return err
	}
	site := p.NewSite(r.node.Table, p.Unscoped())
	p.afterHooks = append(p.afterHooks, hookRun{site, call.AfterUpdate, []*row{r}})
	return p.runUpdateHooks(site, r)
}

func (p *Plan) runUpdateHooks(site *call.Site, r *row) error {
	p.keep(r)
	r.hooked = true
	prior := r.node.New()
	for _, c := range r.node.Columns {
		// Columns that the call leaves alone show as unchanged.
		if !r.changed.Has(c) {
			c.Copy(prior, r.value)
		} else if err := c.Write(p.Context(), prior, r.stored.Values[c.Index]); err != nil {
			return fault.During("reading", p.place(r), err)
		}
	}
	amendment, err := site.BeforeUpdate(r.value, prior, !p.NonZero, func() string { return p.place(r) })
	if err != nil {
		return err
	}
	if amendment.Where != nil {
		r.edit().where = amendment.Where
	}
	if err := p.amend([]*row{r}, amendment); err != nil {
		return err
	}
	p.compare(r)
	return nil
}

// Finish runs the After hooks. As in GORM, a row's come after those of its
// children, when all is written.
func (p *Plan) Finish() error {
	for _, h := range slices.Backward(p.afterHooks) {
		h.rows = where(h.rows, func(r *row) bool { return !r.dropped })
		if err := p.run(h); err != nil {
			return err
		}
	}
	return nil
}

// shape tells whether a hook has replaced, grown or shrunk a relation.
type shape struct {
	loaded bool
	first  model.Address
	length int
}

func shapeOf(edge *model.Edge, owner reflect.Value) shape {
	contents, loaded := edge.Contents(owner)
	s := shape{loaded: loaded, length: contents.Len()}
	if s.length > 0 && contents.At(0).IsValid() {
		s.first = model.AddressOf(contents.At(0))
	}
	return s
}

// hookInserted runs the Before hooks of new rows, now that their parents exist, as
// in GORM. What the hooks did to the rows' relations is planned anew.
func (p *Plan) hookInserted(rows []*row) (call.Amendment, error) {
	node := rows[0].node
	if rows[0].root {
		// Their hooks have run, and resolveConflicts has dealt with ON CONFLICT.
		// The caller reads back what RETURNING asks for.
		amendment := p.RootSite().Amendment()
		delete(amendment.Clauses, "ON CONFLICT")
		delete(amendment.Clauses, "RETURNING")
		return amendment, nil
	}
	if !p.RunsHooks() || !node.HasCreateHooks() {
		return call.Amendment{}, nil
	}
	edges := slices.Concat(node.Inside, node.BelongsTo)
	shapes := make([]shape, 0, len(rows)*len(edges))
	for _, r := range rows {
		for _, edge := range edges {
			shapes = append(shapes, shapeOf(edge, r.value))
		}
	}

	site := p.NewSite(node.Table, p.Unscoped())
	p.afterHooks = append(p.afterHooks, hookRun{site, call.AfterCreate, rows})
	if err := p.runCreateHooks(site, rows); err != nil {
		return call.Amendment{}, err
	}
	amendment := site.Amendment()
	if err := p.amend(rows, amendment); err != nil {
		return amendment, err
	}

	var reshaped []*row
	for i, r := range rows {
		for j, edge := range edges {
			omitted := j < len(node.Inside) && !slices.Contains(r.node.Inside, edge)
			if !omitted && shapes[i*len(edges)+j] == shapeOf(edge, r.value) {
				continue
			}
			if c := r.holding(edge.Name); c != nil {
				drop(c)
			}
			if len(reshaped) == 0 || reshaped[len(reshaped)-1] != r {
				reshaped = append(reshaped, r)
			}
		}
	}
	if len(reshaped) == 0 {
		return amendment, nil
	}
	return amendment, p.extend(reshaped)
}

// drop takes a collection, and what only it holds, out of the plan.
func drop(c *collection) {
	c.dropped = true
	for _, target := range c.targets {
		if target != nil && target.info().namedBy != nil {
			target.more.users--
			target.dropped = target.more.users == 0
		}
	}
	for _, r := range c.members {
		if len(r.places) > 1 || r.root {
			r.places = where(r.places, func(other *collection) bool { return other != c })
			continue
		}
		r.dropped = true
		for held := r.held; held != nil; held = held.next {
			if !held.dropped {
				drop(held)
			}
		}
	}
}
