package values_test

import (
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestEditsFollowAWidenedColumn(t *testing.T) {
	t.Run("places", widened("decimal(10,2)", "decimal(12,4)", 1.25, 1.2534, "1.2534"))
	t.Run("fraction", widened("timestamp(0) NULL", "timestamp(6)", noon, noon.Add(time.Second/4), "2024-03-01 12:00:00.25"))
	t.Run("clock", widened("date", "timestamp(6)", noon.Add(-12*time.Hour), noon, "2024-03-01 12:00:00"))
}

func widened[T any](narrow, wide string, before, after T, want string) func(*testing.T) {
	return func(t *testing.T) {
		on(t, servers, func(s suite) {
			s.createSheets(narrow)
			sheet := sheetOf(before)
			s.ok(s.aggregate().Create(sheet))
			s.ok(s.aggregate().Save(sheet))

			s.ddl("ALTER TABLE cells " + map[string]string{testdb.Postgres: "ALTER v TYPE ", testdb.MySQL: "MODIFY v "}[s.Name] + wide)
			// A connection's prepared statements do not outlive a change of type, under GORM either.
			s.Pool.SetMaxIdleConns(0)
			sheet.Cells[0].V = after
			s.ok(s.aggregate().Save(sheet))
			s.want("SELECT v FROM cells", want)
		})
	}
}

func TestSavesFollowAnAddedColumn(t *testing.T) {
	on(t, all, func(s suite) {
		s.createSheets("text")
		sheet := sheetOf("old")
		s.ok(s.aggregate().Create(sheet))
		s.ok(s.aggregate().Save(sheet))

		s.ddl("ALTER TABLE cells ADD extra text", "ALTER TABLE sheets ADD extra text")
		sheet.Cells[0].V = "new"
		s.ok(s.aggregate().Save(sheet))
		s.want("SELECT v FROM cells", "new")
	})
}

type Price struct {
	ID     int64
	Amount float64
}

func (s suite) createPrices(table, sqlType string) {
	s.ddl("CREATE TABLE "+table+" (id bigint PRIMARY KEY, amount "+sqlType+")", "INSERT INTO "+table+" VALUES (1, 9.5)")
}

func TestEachTableOfAModelHasItsOwnTypes(t *testing.T) {
	on(t, servers, func(s suite) {
		s.createPrices("prices", "decimal(8,1)")
		s.createPrices("exact_prices", "decimal(8,3)")
		edited := &Price{1, 9.512}
		require.Empty(t, s.Record(func() { s.ok(s.aggregate().Save(edited)) }).Writes())
		s.ok(s.aggregate().Table("exact_prices").Save(edited))
		s.want("SELECT amount FROM exact_prices", "9.512")
	})
}

func TestEachSchemaHasItsOwnTypes(t *testing.T) {
	describing := testdb.WithPostgresDriver(func(c *pgx.ConnConfig) { c.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec })
	on(t, postgres, func(s suite) {
		tenant := s.Schema + "_tenant"
		s.ddl("CREATE SCHEMA " + tenant)
		defer s.ddl("DROP SCHEMA " + tenant + " CASCADE")
		s.createPrices("prices", "decimal(8,1)")
		s.createPrices(tenant+".prices", "decimal(8,3)")

		s.ok(s.aggregate().Save(&Price{1, 9.512}))
		require.NoError(t, s.Transaction(func(tx *gorm.DB) error {
			s.ok(tx.Exec("SET LOCAL search_path = " + tenant))
			return tx.Scopes(cascade.Aggregate()).Save(&Price{1, 9.512}).Error
		}))
		s.want("SELECT amount FROM "+tenant+".prices", "9.512")
	}, describing, testdb.Needs(testdb.PreparedStatements))
}

func TestDigitsThatAFieldCannotHoldSurviveTheEditsOfOtherRows(t *testing.T) {
	const long = "1234567890123.0123456789"
	on(t, servers, func(s suite) {
		s.createSheets("decimal(30,10)")
		for _, n := range rowCounts[1:] {
			sheet := sheetOf(make([]float64, n)...)
			s.ok(s.aggregate().Create(sheet))
			s.ddl("UPDATE cells SET v = " + long)
			s.ok(s.aggregate().Take(sheet))
			for i := range sheet.Cells[1:] {
				sheet.Cells[i+1].V = float64(i) + 0.5
			}
			sheet.Cells[0].Note = "seen"
			s.ok(s.aggregate().Save(sheet))
			s.want("SELECT v, note FROM cells WHERE id = "+itoa(sheet.Cells[0].ID), long+"|seen")
		}
	})
}

func TestInsertsNeedNoPrivilegeToReadTheirColumns(t *testing.T) {
	on(t, postgres, func(s suite) {
		s.createSheets("text")
		role := s.Rows("SELECT 'cascade_' || md5(CAST(random() AS text))")[0]
		s.ddl("CREATE ROLE " + role)
		defer s.ddl("DROP OWNED BY "+role, "DROP ROLE "+role)
		s.ddl("GRANT USAGE ON SCHEMA "+s.Schema+" TO "+role, "GRANT USAGE ON ALL SEQUENCES IN SCHEMA "+s.Schema+" TO "+role,
			"GRANT INSERT, SELECT (id) ON sheets, cells TO "+role)

		const calls = 8 // after five, the server may change to a plan that it keeps
		require.NoError(t, s.Transaction(func(tx *gorm.DB) error {
			s.ok(tx.Exec("SET LOCAL ROLE " + role))
			for range calls {
				s.ok(tx.Scopes(cascade.Aggregate()).Create(sheetOf(slices.Repeat([]string{"a", "b"}, 20)...)))
			}
			return nil
		}))
		require.Equal(t, calls*40, s.Count("cells"))
	})
}
