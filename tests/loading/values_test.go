package loading_test

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Cell keeps what the driver gave it, with its Go type.
type Cell struct{ Text string }

func (c *Cell) Scan(src any) error {
	c.Text = fmt.Sprintf("%T %#v", src, src)
	return nil
}

func (Cell) GormDataType() string { return "string" }

type Sheet struct {
	ID      int
	Value   Cell
	Records []Record
	Twins   []Twin
}

type Record struct {
	ID      int
	SheetID int
	Value   Cell
}

type Twin Record

// columnTypes has a type and a literal of it, for each database.
var columnTypes = map[string][][2]string{
	testdb.SQLite: {{"datetime", "'2024-02-29 01:02:03.456+05:30'"}, {"boolean", "1"}, {"blob", "x'00ff'"}, {"real", "0.1"}},
	testdb.Postgres: {
		{"timestamptz(3)", "'2024-02-29 01:02:03.456+05:30'"}, {"timestamp", "'infinity'"}, {"date", "'2024-02-29'"},
		{"interval", "'1 day 2 s'"}, {"numeric(30,10)", "12345678901234567890.5"}, {"real", "0.1"}, {"float8", "'NaN'"},
		{"bytea", `'\x00ff'`}, {"json", `'{"b": 1,  "a": 2}'`}, {"char(5)", "'ab'"}, {"int[]", "'{1,NULL}'"}, {"point", "'(1,2)'"},
	},
	testdb.MySQL: {
		{"datetime(3)", "'2024-02-29 01:02:03.456'"}, {"timestamp(6) NULL", "'2024-02-29 01:02:03.456789'"}, {"date", "'2024-02-29'"},
		{"time(2)", "'-100:02:03.45'"}, {"year", "2024"}, {"decimal(30,10)", "12345678901234567890.5"}, {"float", "0.1"},
		{"float(7,3)", "1.25"}, {"double", "1e-300"}, {"bigint unsigned", "18446744073709551615"}, {"int unsigned", "4294967295"},
		{"tinyint(1)", "1"}, {"bit(9)", "257"}, {"bit(1)", "1"}, {"binary(4)", "x'00ff'"}, {"longblob", "x'00ff'"}, {"char(5)", "'ab'"},
		{"varchar(5) CHARACTER SET latin1", "'é'"}, {"json", `'{"b": 1,  "a": 2}'`}, {"enum('b','a')", "'a'"}, {"set('b','a')", "'a,b'"},
		{"uuid", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"},
	},
}

func TestValuesComeBackAsFromPlainQueries(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		for _, c := range columnTypes[db.Name] {
			t.Run(c[0], func(t *testing.T) {
				db := db.For(t)
				for _, table := range []string{"sheets", "records", "twins"} {
					db.SQL("DROP TABLE IF EXISTS " + table)
					db.SQL(fmt.Sprintf("CREATE TABLE %s (id bigint PRIMARY KEY, sheet_id bigint, value %s)", table, c[0]))
					db.SQL(fmt.Sprintf("INSERT INTO %s VALUES (2, 1, NULL), (1, 1, %s)", table, c[1]))
				}
				byID := func(db *gorm.DB) *gorm.DB { return db.Order("id") }
				var want, got Sheet
				require.NoError(t, db.Open(testdb.WithoutPlugin()).Preload("Records", byID).Preload("Twins", byID).First(&want, 1).Error)
				handle, inTransaction := watchTransactions(t, db)
				require.NoError(t, aggregate(handle).First(&got, 1).Error)
				assert.Equal(t, want, got)
				// A union turns unsigned integers into decimals.
				assert.Equal(t, db.Name == testdb.SQLite || strings.Contains(c[0], "unsigned"), *inTransaction, "a server is sent one statement")
			})
		}
	})
}

// watchTransactions returns a new handle, and whether any of its queries ran in a transaction.
func watchTransactions(t *testing.T, db *testdb.DB) (*gorm.DB, *bool) {
	handle, seen := db.Open(), false
	require.NoError(t, handle.Callback().Query().Before("gorm:query").Register("watch", func(tx *gorm.DB) {
		_, inTransaction := tx.Statement.ConnPool.(gorm.TxCommitter)
		seen = seen || inTransaction
	}))
	return handle.DB, &seen
}

func TestTablesThatDifferFromTheirModels(t *testing.T) {
	type Leaf struct {
		ID       int
		TwigCode string
		Computed string `gorm:"->;-:migration"`
	}
	type Twig struct {
		Code   string `gorm:"primaryKey"`
		BushID int
		Leaves []Leaf
	}
	type Berry struct {
		ID       int
		BushID   int
		Weight   sql.NullInt64
		Computed string `gorm:"->;-:migration"`
	}
	type Bush struct {
		ID      int
		Twigs   []Twig
		Berries []Berry
	}
	const code = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		codeType := "varchar(36)"
		if db.Name == testdb.Postgres {
			codeType = "uuid"
		}
		db.SQL("CREATE TABLE bushes (id bigint PRIMARY KEY, unmapped text)")
		db.SQL("CREATE TABLE twigs (code " + codeType + " PRIMARY KEY, bush_id bigint)")
		db.SQL("CREATE TABLE leafs (id bigint PRIMARY KEY, twig_code text)")
		db.SQL("CREATE TABLE berries (id bigint PRIMARY KEY, bush_id bigint, weight text)")
		db.SQL("INSERT INTO bushes (id) VALUES (1), (2)")
		db.SQL("INSERT INTO twigs VALUES (?, 1)", code)
		db.SQL("INSERT INTO leafs VALUES (1, ?)", code)
		db.SQL("INSERT INTO berries VALUES (1, 1, '5'), (2, 2, 'heavy')")

		want := Bush{
			ID:      1,
			Twigs:   []Twig{{Code: code, BushID: 1, Leaves: []Leaf{{ID: 1, TwigCode: code}}}},
			Berries: []Berry{{ID: 1, BushID: 1, Weight: sql.NullInt64{Int64: 5, Valid: true}}},
		}
		check := func(db *gorm.DB) error {
			var got Bush
			require.NoError(t, aggregate(db).First(&got, 1).Error)
			assert.Equal(t, want, got)
			err := aggregate(db).First(&Bush{}, 2).Error
			assert.ErrorContains(t, err, "Bush.Berries")
			assert.ErrorContains(t, err, "heavy")
			return nil
		}
		require.NoError(t, check(db.Open().DB))
		require.NoError(t, db.Open().Transaction(check))
	})
}
