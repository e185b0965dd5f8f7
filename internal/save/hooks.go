package save

import (
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/store"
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
		if err := p.checkHookConditions(r); err != nil {
			return err
		}
	}
	p.afterHooks = append(p.afterHooks, hookRun{site, call.AfterUpdate, updated}, hookRun{site, call.AfterCreate, created})
	return nil
}

// checkHookConditions lets the conditions that a root's hook added guard its children,
// also where the root itself has no UPDATE to carry them.
func (p *Plan) checkHookConditions(r *row) error {
	t := r.node.Table
	q := store.Query{Table: t, Filter: store.Filter{Columns: t.Key}, Fetch: t.Key, Where: r.info().where, Unscoped: true}
	if q.Where == nil {
		return nil
	}
	q.Keys.Add(t.Key.Pick(nil, r.stored.Values)...)
	found, _, err := p.read(q, func() string { return p.place(r) })
	if err == nil && found.Len() == 0 {
		return fault.At(fault.ErrConflict, p.place(r), "the row does not meet the condition that its hook added, so nothing is written; check that condition")
	}
	return err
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

type amendedNode struct {
	node           *model.Node
	selects, omits string
}

// amend applies a Select or Omit that a hook made.
func (p *Plan) amend(rows []*row, a call.Amendment) error {
	if len(rows) == 0 || len(a.Selects)+len(a.Omits) == 0 {
		return nil
	}
	// Rows share statements only if they share a node.
	key := amendedNode{rows[0].node, strings.Join(a.Selects, ","), strings.Join(a.Omits, ",")}
	if p.amended[key] == nil {
		node, err := narrow.Node(key.node, key.node.Name, a.Selects, a.Omits)
		if err != nil {
			return err
		}
		if p.amended == nil {
			p.amended = map[amendedNode]*model.Node{}
		}
		p.amended[key] = node
	}
	for _, r := range rows {
		r.node = p.amended[key]
	}
	return nil
}

func (p *Plan) awaitsHooks(r *row) bool {
	return !r.hooked && len(r.changed) > 0 && p.RunsHooks() && r.node.HasUpdateHooks()
}

// hookChanged runs the Before hooks of a stored row that has changes, once.
func (p *Plan) hookChanged(r *row) error {
	if !p.awaitsHooks(r) {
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
