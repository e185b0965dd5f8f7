package values_test

import (
	"flag"
	"hash/fnv"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	driver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

var seed = flag.Uint64("seed", 1, "chooses the values and edits of the differential tests")

// random gives each test a sequence of its own, whichever others run.
func random(t *testing.T) *rand.Rand {
	name := fnv.New64()
	name.Write([]byte(t.Name()))
	return rand.New(rand.NewPCG(*seed, name.Sum64()))
}

// rowCounts lie on both sides of each number of rows at which a statement takes another form.
var rowCounts = []int{1, 2, 7, 8, 31, 32}

// A mode is a way to set up the driver.
type mode struct {
	name string
	opts []testdb.Option
}

func execMode(m pgx.QueryExecMode) mode {
	return mode{m.String(), []testdb.Option{testdb.WithPostgresDriver(func(c *pgx.ConnConfig) { c.DefaultQueryExecMode = m })}}
}

func mysqlMode(name string, adjust func(*driver.Config), opts ...testdb.Option) mode {
	return mode{name, append(opts, testdb.WithMySQLDriver(adjust))}
}

var modes = map[string][]mode{
	testdb.SQLite: {{name: "default"}, {"no returning", []testdb.Option{testdb.WithoutReturning()}}},
	testdb.Postgres: {
		{name: "default"}, execMode(pgx.QueryExecModeCacheDescribe), execMode(pgx.QueryExecModeDescribeExec),
		execMode(pgx.QueryExecModeExec), execMode(pgx.QueryExecModeSimpleProtocol),
	},
	testdb.MySQL: {
		{name: "default"},
		mysqlMode("interpolated", func(c *driver.Config) { c.InterpolateParams = true }),
		mysqlMode("found rows, no returning", func(c *driver.Config) { c.ClientFoundRows = true }, testdb.WithoutReturning()),
		mysqlMode("location", func(c *driver.Config) { c.Loc = eastern }),
	},
}

var eastern = func() *time.Location {
	zone, err := time.LoadLocation("Asia/Kolkata")
	if err != nil {
		return time.FixedZone("IST", 11*30*60)
	}
	return zone
}()

// inEveryMode runs a test on the same tables under each mode of the database's driver.
func (s suite) inEveryMode(test func(s suite)) {
	list := modes[s.Name]
	if s.Name == testdb.Postgres && !s.Has(testdb.PreparedStatements) {
		// Behind a pooler: its default, and the mode that its users are often told to choose.
		list = []mode{list[0], list[len(list)-1]}
	}
	for _, m := range list {
		s.t.Run(m.name, func(t *testing.T) { test(suite{s.For(t).Open(m.opts...), t}) })
	}
}

// exactly returns SQL that shows all that column v holds.
func (s suite) exactly(sqlType string) string {
	switch {
	case s.Name == testdb.Postgres:
		return "CAST(v AS text)"
	case s.Name == testdb.SQLite:
		return "quote(v) || hex(v)"
	case strings.HasPrefix(sqlType, "float"):
		return "v + 0e0"
	default:
		return "hex(CAST(v AS BINARY))"
	}
}

// types names a column's type on SQLite, PostgreSQL and MySQL. An empty name leaves a database out.
type types [3]string

// each runs a test on every selected database that has the type.
func (names types) each(t *testing.T, test func(s suite, sqlType string)) {
	for i, sqlType := range names {
		if sqlType != "" {
			on(t, all[i:i+1], func(s suite) { test(s, sqlType) })
		}
	}
}
