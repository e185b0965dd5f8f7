package shapes_test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A machine makes calls under one shape, on the database and on the model.
type machine struct {
	dice
	*world
	db     *testdb.DB
	serial int64

	plan                *Plan
	ourLabels           []*Label
	theirLabel          *Label
	neighbour, stranger *Site
}

func newMachine(t *rapid.T, db *testdb.DB) *machine {
	m := &machine{dice: dice{t}}
	m.world = &world{shape: drawShape(m.dice), rows: map[string]record{}, rooms: map[string][]string{}, labels: map[string][]string{}}
	m.Logf("shape: %+v", m.shape)
	m.db = m.open(m.dice, db)
	m.seed()
	m.checkTables()
	return m
}

func (m *machine) next() int64 {
	m.serial++
	return m.serial
}

// unstored returns the columns of a row that the model does not hold.
func (m *machine) unstored(table, tenant string) Base {
	n := m.next()
	return Base{Tenant: tenant, Name: fmt.Sprint(table, n), Amount: n}
}

// newBase adds a row to the model, and returns its columns.
func (m *machine) newBase(table, tenant, parent string) Base {
	b := m.unstored(table, tenant)
	m.rows[b.Name] = record{table: table, tenant: tenant, amount: b.Amount, parent: parent}
	return b
}

func (m *machine) newSite(tenant, region string) *Site {
	s := &Site{Base: m.newBase("sites", tenant, ""), Region: region, PlanID: m.plan.ID}
	s.Code = s.Name
	m.edit(s.Name, func(r *record) { r.region = region })
	return s
}

// subjects lists the sites that calls may name.
func (m *machine) subjects(deleted bool) []string {
	return m.find(func(name string, r record) bool {
		return r.table == "sites" && name != m.neighbour.Name && name != m.stranger.Name && deleted == (r.deletion != 0)
	})
}

// step makes one call, and says how it went.
func (m *machine) step() string {
	kind := oneOf(m.dice, "kind", "save", "save", "save", "save", "sync", "sync", "delete", "restore")
	candidates := m.subjects(kind == "restore")
	if len(candidates) == 0 {
		kind, candidates = "save", m.subjects(false)
	}
	before := m.clone()
	var c call
	switch kind {
	case "delete":
		c = m.deletion(oneOf(m.dice, "site", candidates...))
	case "restore":
		c = m.restoration(oneOf(m.dice, "site", candidates...))
	default:
		c = m.saving(candidates, kind == "sync")
	}

	err := m.send(c)
	if m.refusals != nil {
		require.Error(m, err, "the model refuses with %v", m.refusals)
		require.True(m, slices.ContainsFunc(m.refusals, func(want error) bool { return errors.Is(want, errAny) || errors.Is(err, want) }),
			"the call fails with %v, and the model with %v", err, m.refusals)
		m.world = before
		m.checkTables()
		return kind + " refused"
	}
	require.NoError(m, err)
	m.checkTables()
	if c.after != nil {
		c.after()
	}
	return kind
}

// A call is ready to be made on a handle, with further options.
type call struct {
	do    func(db *gorm.DB, opts ...cascade.Option) error
	after func() // further checks, once it has succeeded
}

// send makes a call alone or in a transaction, and may compare its preview with its report.
func (m *machine) send(c call) (err error) {
	var previewed, reported cascade.Changes
	var opts []cascade.Option
	if m.chance("preview", 2) {
		sent := m.db.Record(func() { err = c.do(m.db.DB, cascade.Preview(&previewed)) })
		require.Empty(m, sent.Writes().String(), "a preview wrote")
		if m.refusals == nil {
			require.NoError(m, err, "the preview fails")
		}
		opts = append(opts, cascade.Report(&reported))
	}
	db := m.db.DB
	inTransaction := m.chance("transaction", 4)
	if inTransaction {
		db = db.Begin()
		defer db.Rollback() // if the call panics
	}
	m.Logf("sent:\n%v", m.db.Record(func() { err = c.do(db, opts...) }))
	if inTransaction {
		require.NoError(m, db.Commit().Error) // A call that failed must have left nothing in it.
	}
	if err == nil {
		require.Equal(m, outline(reported), outline(previewed), "the preview differs from the report")
	}
	return err
}

func outline(changes cascade.Changes) (lines []string) {
	for _, c := range changes {
		lines = append(lines, fmt.Sprint(c.Op, " ", c.Table, " ", c.Path, " ", c.After["amount"], " ", c.After["place"]))
	}
	return lines
}

func (m *machine) keyOf(site string) (key int64) {
	require.NoError(m, m.db.Raw("SELECT id FROM sites WHERE name = ?", site).Scan(&key).Error)
	return key
}

func (m *machine) deletion(site string) call {
	key, unscoped := m.keyOf(site), m.chance("unscoped", 2)
	mode := oneOf(m.dice, "mode", cascade.Aggregate, cascade.Enable)
	spelling := oneOf(m.dice, "spelling", "value", "slice", "key", "condition", "generics", "repository")
	m.Logf("delete %s by %s; unscoped: %t", site, spelling, unscoped)
	m.remove(site, unscoped)
	return call{do: func(db *gorm.DB, opts ...cascade.Option) error {
		ctx, root := db.Statement.Context, &Site{Base: Base{ID: key}}
		if unscoped {
			db = db.Unscoped()
		}
		switch spelling {
		case "value":
			return db.Scopes(mode(opts...)).Delete(root).Error
		case "slice":
			return db.Clauses(mode(opts...)).Delete([]*Site{root}).Error
		case "key":
			return db.Scopes(mode(opts...)).Delete(&Site{}, []int64{key, m.stranger.ID}).Error
		case "repository":
			return cascade.NewRepository[Site](db, opts...).Delete(ctx, root)
		case "generics":
			_, err := gorm.G[Site](db, mode(opts...)).Scopes(func(s *gorm.Statement) { s.Unscoped = unscoped }).Where("code = ?", site).Delete(ctx)
			return err
		default:
			return db.Scopes(mode(opts...)).Where("name = ? OR name = ?", m.stranger.Name, site).Delete(&Site{}).Error
		}
	}}
}

func (m *machine) restoration(site string) call {
	m.Logf("restore %s", site)
	m.restore(site)
	return call{do: func(db *gorm.DB, opts ...cascade.Option) error {
		return cascade.Restore(db.Scopes(cascade.Aggregate(opts...)), &Site{}, "name = ?", site).Error
	}}
}
