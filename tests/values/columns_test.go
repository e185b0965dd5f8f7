package values_test

import (
	"database/sql"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// level is a number that a driver may send by its name.
type level int

func (l level) String() string { return strings.Repeat("*", int(l)) }

func TestColumnsAreWrittenAsGORMWritesThem(t *testing.T) {
	var (
		texts = []string{"", "a", "A ", `"q" \ {x,y}`, "NULL", "né 🙂", "it's ? $1", "007", "\t\n", "a\x00b"}
		times = []time.Time{
			noon, noon.Add(1999999600), noon.Add(49 * time.Hour).In(time.FixedZone("", 13*60*60)),
			time.Date(1880, 3, 1, 12, 0, 0, 0, time.FixedZone("LMT", 53*60+28)), time.Date(1999, 1, 2, 3, 4, 5, 500_000_000, eastern),
		}
		floats = []float64{0, 0.1, -2.25, 1.0 / 3, 123456789.125, 1e-7, 1e15}
	)
	for name, test := range map[string]func(*testing.T){
		"integer":           column(types{"integer", "bigint", "bigint"}, 0, 1, -1, math.MaxInt64, math.MinInt64, 1<<53+1),
		"unsigned":          column(types{"integer", "numeric", "bigint unsigned"}, uint64(0), 7, math.MaxInt64, math.MaxUint64),
		"integer in text":   column(types{"text", "", "varchar(30)"}, 0, 12, -7, math.MaxInt64),
		"integer in double": column(types{"real", "float8", "double"}, 0, 12, -7, 99999),
		"nullable integer":  column(types{"integer", "int", "int"}, nil, pointer(0), pointer(-5)),
		"named integer":     column(types{"integer", "int", "int"}, level(0), 1, 3),
		"duration":          column(types{"integer", "interval", "bigint"}, 0, 90*time.Second, -time.Hour),
		"bool":              column(types{"numeric", "boolean", "boolean"}, true, false),
		"double":            column(types{"real", "float8", "double"}, append(floats, 5e-324, math.MaxFloat64, math.Inf(1))...),
		"double in single":  column(types{"", "float4", "float"}, floats...),
		"double in decimal": column(types{"decimal(30,10)", "numeric(30,10)", "decimal(30,10)"}, floats...),
		"double in integer": column(types{"integer", "bigint", "bigint"}, 0, 2.25, -7.75, 1e15),
		"single":            column(types{"real", "float4", "float"}, float32(0), 0.1, -1.2345678, 16777216),
		"single in decimal": column(types{"numeric", "numeric", "decimal(20,12)"}, float32(0), 0.1, -1.2345678),
		"text":              column(types{"text", "text", "text"}, texts...),
		"padded text":       column(types{"", "char(12)", "char(12)"}, texts...),
		"latin1 text":       column(types{"", "", "varchar(20) CHARACTER SET latin1"}, "", "né", "ÿß", "a"),
		"nullable text":     column(types{"text", "varchar(9)", "varchar(9)"}, sql.NullString{}, sql.NullString{Valid: true}, sql.NullString{String: "NULL", Valid: true}),
		"decimal as text":   column(types{"numeric", "numeric(30,10)", "decimal(30,10)"}, "0", "1234567890123.0123456789", "-0.5", "1e3"),
		"integer as text":   column(types{"integer", "bigint", "bigint"}, "0", "9007199254740993", "-4"),
		"day as text":       column(types{"date", "date", "date"}, "2024-03-01", "1999-12-31"),
		"json":              column(types{"json", "jsonb", "json"}, `{"b": 1, "a": [1.5]}`, `"x\"y"`, `null`, `[]`),
		"uuid":              column(types{"", "uuid", "binary(36)"}, "00000000-0000-0000-0000-000000000000", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"),
		"enum":              column(types{"", "", "enum('2','1','x')"}, "1", "2", "x"),
		"array":             column(types{"", "text[]", ""}, "{}", `{a,"b c"}`, "{{1},{2}}"),
		"box":               column(types{"", "box", ""}, "(2,2),(0,0)", "(5,4),(1,1)"),
		"composite":         column(types{"", "amount", ""}, "(150,EUR)", "(,)"),
		"domain":            column(types{"", "code", ""}, "a", "b", ""),
		"bytes":             column(types{"blob", "bytea", "blob"}, nil, []byte("a"), []byte{0, 0xff, '\\', '\''}),
		"instant":           column(types{"datetime", "timestamptz", "datetime(6)"}, times...),
		"whole seconds":     column(types{"", "timestamptz(0)", "timestamp NULL"}, times...),
		"wall clock":        column(types{"", "timestamp", "datetime"}, times...),
		"day":               column(types{"date", "date", "date"}, times...),
		"nullable time":     column(types{"datetime", "timestamptz(3)", "datetime(3)"}, nil, &times[1], &times[2]),
	} {
		t.Run(name, test)
	}
}

func pointer[T any](v T) *T { return &v }

func column[T any](names types, values ...T) func(*testing.T) {
	return func(t *testing.T) {
		names.each(t, func(s suite, sqlType string) {
			switch sqlType {
			case "amount":
				s.ddl("CREATE TYPE amount AS (cents int, currency text)")
			case "code":
				s.ddl("CREATE DOMAIN code AS text NOT NULL")
			}
			s.createSheets(sqlType)
			s.inEveryMode(func(s suite) {
				c := comparison[T]{suite: s, exact: s.exactly(sqlType), random: random(s.t)}
				c.learn(values)
				for _, n := range rowCounts {
					c.run(n)
				}
			})
		})
	}
}

// A sample is a value, with what GORM makes of it in a row of its own.
type sample[T any] struct {
	given, loaded T
	stored        string
}

type comparison[T any] struct {
	suite
	exact   string
	random  *rand.Rand
	samples []sample[T]
	// writeOnly says that GORM cannot load one of the samples.
	writeOnly bool
}

// learn keeps the values that GORM can store.
func (c *comparison[T]) learn(values []T) {
	for _, v := range values {
		cell, loaded := Cell[T]{V: v}, Cell[T]{}
		if c.Create(&cell).Error == nil {
			c.writeOnly = c.Take(&loaded, cell.ID).Error != nil || c.writeOnly
			c.samples = append(c.samples, sample[T]{v, loaded.V, c.Rows("SELECT "+c.exact+" FROM cells WHERE id = ?", cell.ID)[0]})
		}
	}
	require.NotEmpty(c.t, c.samples)
}

// run inserts n rows, loads them, edits some in one column and some in the other, and deletes them.
func (c *comparison[T]) run(n int) {
	pick := func() sample[T] { return c.samples[c.random.IntN(len(c.samples))] }
	sheet, held := sheetOf[T](), make([]sample[T], n)
	for i := range held {
		held[i] = pick()
		sheet.Cells = append(sheet.Cells, Cell[T]{V: held[i].given})
	}
	check := func(step string, result *gorm.DB) {
		require.NoError(c.t, result.Error, "%s of %d rows", step, n)
		var want []string
		for i, cell := range sheet.Cells {
			want = append(want, strings.Join([]string{itoa(cell.ID), held[i].stored, cell.Note}, "|"))
		}
		got := c.Rows("SELECT id, "+c.exact+", note FROM cells WHERE sheet_id = ? ORDER BY id", sheet.ID)
		require.Equal(c.t, want, got, "%s of %d rows", step, n)
	}
	if check("insert", c.aggregate().Create(sheet)); c.writeOnly {
		return
	}

	for _, scope := range []cascade.Scope{cascade.Aggregate(), cascade.Aggregate(cascade.Track(cascade.NewTracker()))} {
		sheet = &Sheet[T]{ID: sheet.ID}
		c.ok(c.Scopes(scope).Take(sheet))
		require.Len(c.t, sheet.Cells, n)
		for i := range sheet.Cells {
			cell := &sheet.Cells[i]
			require.Equal(c.t, held[i].loaded, cell.V, "load of %d rows", n)
			if next := pick(); c.random.IntN(3) > 0 && next.stored != held[i].stored {
				held[i], cell.V = next, next.given
				if c.random.IntN(2) == 0 {
					continue
				}
			}
			cell.Note += "x"
		}
		check("update", c.Scopes(scope).Save(sheet))
	}
	sheet.Cells = sheet.Cells[:0]
	check("delete", c.aggregate().Save(sheet))
}
