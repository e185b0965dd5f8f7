package waves_test

import (
	"context"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Crate struct {
	ID      int64
	Name    string
	Tenant  string
	Bottles []Bottle
	Labels  []Label
}

// Bottle has a unique slot, which its model does not declare.
type Bottle struct {
	ID      int64
	CrateID int64
	Slot    int
	Wine    string `gorm:"size:8"`
	Tenant  string
}

type Label struct {
	ID      string `gorm:"type:uuid;default:gen_random_uuid()"`
	CrateID int64
	Text    string `gorm:"size:8"`
	Tenant  string
}

const (
	contents = "SELECT name FROM crates UNION ALL SELECT slot || wine FROM bottles UNION ALL SELECT text FROM labels ORDER BY 1"
	asStored = "1red 2white 3rose old"
	asEdited = "1port 2white 3cava fragile new"
)

// cellar is a database with one stored crate. It sees the writes that reach the driver.
type cellar struct {
	*testdb.DB
	t     *testing.T
	crate *Crate
	sent  []string
	// surveys counts the statements that look for triggers.
	surveys int
}

func run(t *testing.T, test func(t *testing.T, c *cellar), opts ...testdb.Option) {
	t.Helper()
	for _, name := range testdb.Names(t) {
		if name != testdb.Postgres && name != testdb.PgBouncer {
			continue
		}
		t.Run(name, func(t *testing.T) {
			c := &cellar{t: t, crate: &Crate{Name: "old", Bottles: []Bottle{{Slot: 1, Wine: "red"}, {Slot: 2, Wine: "white"}, {Slot: 3, Wine: "rose"}}}}
			c.DB = testdb.Open(t, name, append(opts, testdb.WithPostgresDriver(func(config *pgx.ConnConfig) { config.Tracer = c }))...)
			c.Migrate(&Crate{}, &Bottle{}, &Label{})
			c.SQL("CREATE UNIQUE INDEX ON bottles (crate_id, slot)")
			require.NoError(t, c.aggregate().Create(c.crate).Error)
			c.sent, c.surveys = nil, 0
			test(t, c)
		})
	}
}

func (c *cellar) TraceQueryStart(ctx context.Context, _ *pgx.Conn, query pgx.TraceQueryStartData) context.Context {
	if strings.Contains(query.SQL, "INSERT INTO") || strings.Contains(query.SQL, " SET ") || strings.Contains(query.SQL, "DELETE FROM") {
		c.sent = append(c.sent, query.SQL)
	}
	c.surveys += strings.Count(query.SQL, "pg_trigger")
	return ctx
}

func (*cellar) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func (c *cellar) aggregate() *gorm.DB { return c.Scopes(cascade.Aggregate()) }

// edit makes five writes. Each bottle takes the slot that the write before it frees.
func (c *cellar) edit() *Crate {
	crate := c.crate
	crate.Name, crate.Labels = "new", []Label{{Text: "fragile"}}
	crate.Bottles = []Bottle{crate.Bottles[1], crate.Bottles[2], {Slot: 3, Wine: "cava"}}
	crate.Bottles[1].Slot, crate.Bottles[1].Wine = 1, "port"
	return crate
}

func (c *cellar) holds(want string) {
	c.t.Helper()
	require.Equal(c.t, want, strings.Join(c.Rows(contents), " "))
}
