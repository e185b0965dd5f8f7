package models_test

import (
	"database/sql"
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// awkwardTexts mean something in SQL, in an array literal or to a collation.
var awkwardTexts = []string{"a", "A", "a ", "", "NULL", `{"a",'b'}\`, "? $1 @v", "né\n😀"}

func TestPlainColumns(t *testing.T) {
	type state string
	t.Run("string", column[field[string]]{values: fields(awkwardTexts...)}.test)
	t.Run("named string", column[field[state]]{values: fields[state]("a", "", "b")}.test)
	t.Run("bool", column[field[bool]]{values: fields(true, false)}.test)
	t.Run("int64", column[field[int64]]{values: fields[int64](math.MinInt64, 0, math.MaxInt64, math.MaxInt64-1)}.test)
	t.Run("uint8", column[field[uint8]]{values: fields[uint8](255, 0, 1)}.test)
	t.Run("float32", column[field[float32]]{values: fields[float32](0.1, 0, -1.7e10)}.test)
	t.Run("float64", column[field[float64]]{values: fields(0.1, 0, 1.0/3, 1e21, -2.5e-9)}.test)
	t.Run("bytes", column[field[[]byte]]{
		values:  fields([]byte{0, 255}, nil, []byte(`\x00`), []byte{}, []byte("a")),
		options: []testdb.Option{testdb.Needs(testdb.EmptyBytes)},
	}.test)
	t.Run("duration", column[field[time.Duration]]{values: fields(time.Hour, 0, -time.Nanosecond)}.test)
	t.Run("string pointer", column[field[*string]]{values: fields(ptr("NULL"), nil, ptr(""))}.test)
	t.Run("int pointer", column[field[*int]]{values: fields(ptr(0), nil, ptr(1))}.test)
	t.Run("bool pointer", column[field[*bool]]{values: fields(ptr(false), nil, ptr(true))}.test)
}

func TestValuerColumns(t *testing.T) {
	type price struct {
		V Decimal `gorm:"type:decimal(12,2)"`
	}
	type level struct {
		V Level `gorm:"type:varchar(10)"`
	}
	type words struct {
		V Words `gorm:"type:text[]"`
	}
	t.Run("NullString", column[field[sql.NullString]]{values: fields(
		sql.NullString{Valid: true}, sql.NullString{String: "ignored"}, sql.NullString{String: "a", Valid: true})}.test)
	t.Run("generic Null", column[field[sql.Null[int64]]]{values: fields(
		sql.Null[int64]{Valid: true}, sql.Null[int64]{}, sql.Null[int64]{V: 1, Valid: true})}.test)
	t.Run("UUID", column[field[UUID]]{values: fields(newUUID(), UUID{}, newUUID())}.test)
	t.Run("UUID pointer", column[field[*UUID]]{values: fields(ptr(newUUID()), nil, &UUID{})}.test)
	t.Run("binary UUID", column[field[BinaryUUID]]{values: fields(BinaryUUID(newUUID()), BinaryUUID{}, BinaryUUID{1})}.test)
	t.Run("decimal", column[price]{values: []price{{decimal("1.5")}, {}, {decimal("2.675")}, {decimal("-0.005")}, {decimal("100")}}}.test)
	t.Run("number stored as a word", column[level]{values: []level{{0}, {1}, {2}}}.test)
	t.Run("JSON map", column[field[JSONMap]]{values: fields(
		JSONMap{"bb": 1, "a": []int{1, 2}, "ccc": `<"\>`}, nil, JSONMap{}, JSONMap{"bb": 1.5})}.test)
	t.Run("raw JSON", column[field[RawJSON]]{values: fields(RawJSON(`{"bb":1.0,  "a":[1,2]}`), nil, RawJSON(`null`), RawJSON(`"a"`))}.test)
	t.Run("SQL expression", column[field[Point]]{values: fields(Point{1, 2}, Point{}, Point{1, 3})}.test)
	t.Run("SQL expression pointer", column[field[*Point]]{values: fields(&Point{1, 2}, nil, &Point{})}.test)
	t.Run("array", column[words]{
		values:  []words{{Words{"a", "b"}}, {}, {Words{}}, {Words{"b", "a"}}},
		options: []testdb.Option{testdb.Needs(testdb.Arrays)},
	}.test)
}

func TestSerializedColumns(t *testing.T) {
	type list struct {
		V []string `gorm:"serializer:json"`
	}
	type document struct {
		V map[string]any `gorm:"serializer:json"`
	}
	type point struct {
		V *struct{ X, Y int } `gorm:"serializer:json"`
	}
	type gob struct {
		V struct{ Names []string } `gorm:"serializer:gob;type:bytes"`
	}
	type unix struct {
		V int64 `gorm:"serializer:unixtime;type:time"`
	}
	type secret struct {
		V string `gorm:"serializer:sealed"`
	}
	documents := []document{{map[string]any{"bb": 1, "a": nil, "ccc": []int{1}}}, {}, {map[string]any{}}}

	t.Run("JSON list", column[list]{values: []list{{[]string{"a", `"`}}, {}, {[]string{}}}}.test)
	t.Run("JSON map", column[document]{values: documents}.test)
	t.Run("JSON map in a JSON column", column[document]{values: documents, sqlType: jsonColumn}.test)
	t.Run("JSON pointer", column[point]{values: []point{{&struct{ X, Y int }{1, 2}}, {}, {&struct{ X, Y int }{}}}}.test)
	t.Run("gob", column[gob]{values: []gob{{struct{ Names []string }{[]string{"a"}}}, {}}}.test)
	t.Run("unix time", column[unix]{values: []unix{{1_600_000_000}, {1_600_000_001}}, sqlType: timeColumn}.test)
	t.Run("encrypted", column[secret]{values: []secret{{"a"}, {}, {"b"}}, decode: unseal}.test)
}

var (
	east = time.FixedZone("east", 5*3600+45*60)
	west = time.FixedZone("west", -11*3600)

	timeColumn = dialects{testdb.Postgres: "timestamptz", testdb.MySQL: "datetime(6)", testdb.SQLite: "datetime"}

	// moments fall on different days, and have digits to be cut or rounded.
	moments = []time.Time{
		time.Date(2020, 1, 2, 3, 4, 5, 123_456_789, east),
		time.Date(2020, 2, 3, 23, 59, 59, 999_999_999, west),
		time.Date(2020, 3, 4, 0, 0, 0, 0, time.UTC),
		time.Date(1969, 4, 5, 6, 7, 8, 500_500_500, time.UTC),
		time.Now(),
	}
)

func TestTimeColumns(t *testing.T) {
	type coarse struct {
		V time.Time `gorm:"precision:1"`
	}
	type day struct {
		V time.Time `gorm:"type:date"`
	}
	times := fields(moments...)
	inEast := testdb.WithMySQLDriver(func(c *mysql.Config) { c.Loc = east })

	t.Run("any zone", column[field[time.Time]]{values: times}.test)
	t.Run("connection in another zone", column[field[time.Time]]{values: times, options: []testdb.Option{inEast}}.test)
	t.Run("far from now", column[field[time.Time]]{
		values: fields(time.Date(1850, 1, 1, 0, 0, 0, 0, time.FixedZone("", 19*60+32)), time.Date(9999, 1, 1, 0, 0, 0, 0, west)),
		// SQLite's driver drops the seconds of an offset, and so stores another instant.
		sqlType: dialects{testdb.Postgres: "timestamptz", testdb.MySQL: "datetime"},
	}.test)
	t.Run("zero", column[field[time.Time]]{
		values: fields(time.Time{}, moments[0]), sqlType: dialects{testdb.Postgres: "timestamptz", testdb.SQLite: "datetime"},
	}.test)
	t.Run("pointer", column[field[*time.Time]]{values: fields(&moments[0], nil, &moments[1])}.test)
	t.Run("NullTime", column[field[sql.NullTime]]{values: fields(sql.NullTime{Time: moments[0], Valid: true}, sql.NullTime{})}.test)
	t.Run("precision tag", column[coarse]{values: []coarse{{moments[0]}, {moments[1]}}}.test)
	t.Run("date tag", column[day]{values: []day{{moments[0]}, {moments[1]}}}.test)
	t.Run("date type", column[field[Date]]{values: fields(Date(moments[0]), Date(moments[1]))}.test)

	t.Run("column of whole seconds", column[field[time.Time]]{
		values: times, sqlType: dialects{testdb.Postgres: "timestamptz(0)", testdb.MySQL: "datetime"},
	}.test)
	t.Run("column finer than the tag", column[coarse]{
		values:  []coarse{{moments[2]}, {moments[2].Add(time.Microsecond)}},
		sqlType: dialects{testdb.Postgres: "timestamptz", testdb.MySQL: "datetime(6)"},
	}.test)
	t.Run("timestamp column", column[field[time.Time]]{
		values: times[:3], sqlType: dialects{testdb.Postgres: "timestamp(3)", testdb.MySQL: "timestamp(2) NULL", testdb.SQLite: "timestamp"},
	}.test)
	t.Run("same instant in a column without zone", column[field[time.Time]]{
		values: fields(moments[2], moments[2].In(east)), sqlType: dialects{testdb.Postgres: "timestamp"},
	}.test)
	t.Run("date column", column[field[time.Time]]{values: times, sqlType: everywhere("date")}.test)
	t.Run("time column under a date tag", column[day]{
		values:  []day{{moments[2]}, {moments[2].Add(time.Hour)}},
		sqlType: dialects{testdb.Postgres: "timestamptz", testdb.MySQL: "datetime"},
	}.test)
}

func TestColumnsThatDifferFromTheirTags(t *testing.T) {
	type text = field[string]
	type price struct {
		V Decimal `gorm:"type:decimal(12,2)"`
	}

	t.Run("float in a decimal", column[field[float64]]{values: fields(0.1+0.2, 2.675, 0, -1.005), sqlType: everywhere("decimal(10,2)")}.test)
	t.Run("float in a single", column[field[float64]]{
		values: fields(0.1, 1.25, 0), sqlType: dialects{testdb.Postgres: "real", testdb.MySQL: "float"},
	}.test)
	t.Run("infinite float", column[field[float64]]{
		values: fields(math.Inf(1), 5e-324, math.Inf(-1)), sqlType: dialects{testdb.Postgres: "double precision", testdb.SQLite: "real"},
	}.test)
	t.Run("integer in text", column[field[int]]{values: fields(1, 0, -20), sqlType: dialects{testdb.MySQL: "text", testdb.SQLite: "text"}}.test)
	t.Run("text in an integer", column[text]{values: fields("1", "0", "-20"), sqlType: everywhere("integer")}.test)
	t.Run("text in bytes", column[text]{
		values: fields("a", "", "né"), sqlType: dialects{testdb.Postgres: "bytea", testdb.MySQL: "blob", testdb.SQLite: "blob"},
	}.test)
	t.Run("text in a decimal", column[text]{values: fields("1.5", "02", "0.10"), sqlType: everywhere("decimal(10,2)")}.test)
	t.Run("integer in a decimal", column[field[int]]{values: fields(1, 0, -20), sqlType: everywhere("decimal(10,0)")}.test)
	t.Run("smaller scale", column[price]{values: []price{{decimal("1.26")}, {decimal("7")}}, sqlType: everywhere("decimal(10,1)")}.test)
	t.Run("larger scale", column[price]{values: []price{{decimal("1.0001")}, {decimal("1.0002")}}, sqlType: everywhere("decimal(10,4)")}.test)
	t.Run("unlimited scale", column[price]{
		values: []price{{decimal("1.0001")}, {decimal("1.0002")}}, sqlType: dialects{testdb.Postgres: "numeric"},
	}.test)
	t.Run("decimal in text", column[price]{values: []price{{decimal("1.0001")}, {decimal("1.0002")}}, sqlType: everywhere("varchar(20)")}.test)
	t.Run("more digits than a float", column[price]{
		values:  []price{{decimal("12345678901234567890.01")}, {decimal("12345678901234567890.02")}},
		sqlType: dialects{testdb.Postgres: "decimal(30,2)", testdb.MySQL: "decimal(30,2)"},
	}.test)
	t.Run("unsigned past int64", column[field[uint64]]{
		values:  fields[uint64](math.MaxUint64, 0, math.MaxUint64-1),
		sqlType: dialects{testdb.Postgres: "decimal(20,0)", testdb.MySQL: "bigint unsigned"},
	}.test)
	t.Run("text in JSON", column[text]{values: fields(`{"bb":1,  "a":[1,2]}`, `{"bb":1,"a":[2,1]}`, `"a"`), sqlType: jsonColumn}.test)
	t.Run("bytes in JSON", column[field[json.RawMessage]]{
		values: fields(json.RawMessage(`{"bb":1,  "a":2}`), nil, json.RawMessage(`[]`)), sqlType: jsonColumn,
	}.test)
	t.Run("JSON kept as written", column[text]{
		values: fields(`{"b": 1, "a": 2}`, `{"a": 2, "b": 1}`), sqlType: dialects{testdb.Postgres: "json"},
	}.test)
	t.Run("text in a uuid", column[text]{
		values: fields("A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", newUUID().String()), sqlType: dialects{testdb.Postgres: "uuid"},
	}.test)
	t.Run("enum", column[text]{
		values:  fields("low", "high"),
		before:  dialects{testdb.Postgres: "CREATE TYPE level AS ENUM ('low', 'high')"},
		sqlType: dialects{testdb.Postgres: "level", testdb.MySQL: "enum('low', 'high')"},
	}.test)
	t.Run("domain", column[field[int]]{
		values:  fields(1, 2),
		before:  dialects{testdb.Postgres: "CREATE DOMAIN positive AS integer NOT NULL CHECK (VALUE > 0)"},
		sqlType: dialects{testdb.Postgres: "positive"},
	}.test)
	t.Run("char", column[text]{values: fields("a", "b ", "", "abcde"), sqlType: everywhere("char(5)")}.test)
	t.Run("caseless text", column[text]{values: fields("a", "A"), before: caselessCollation, sqlType: caselessText}.test)
	t.Run("time of day", column[text]{
		values: fields("01:02:03", "23:00:00"), sqlType: dialects{testdb.Postgres: "time", testdb.MySQL: "time"},
	}.test)
	t.Run("text in an array", column[text]{values: fields("{a,b}", "{}", "{c}"), sqlType: dialects{testdb.Postgres: "text[]"}}.test)
	t.Run("text in an interval", column[field[sql.NullString]]{
		values:  fields(sql.NullString{String: "01:00:00", Valid: true}, sql.NullString{}),
		sqlType: dialects{testdb.Postgres: "interval"},
	}.test)
}
