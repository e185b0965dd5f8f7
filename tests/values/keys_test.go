package values_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
)

// Index has entries that are keyed by v alone, and others that are keyed within the index.
type Index[K any] struct {
	ID      int64
	Entries []Entry[K] `gorm:"foreignKey:IndexID"`
	Pairs   []Pair[K]  `gorm:"foreignKey:IndexID"`
}

type Entry[K any] struct {
	V       K `gorm:"primaryKey;autoIncrement:false;type:any"`
	IndexID int64
	Note    string
}

type Pair[K any] struct {
	IndexID int64 `gorm:"primaryKey;autoIncrement:false"`
	V       K     `gorm:"primaryKey;autoIncrement:false;type:any"`
	Note    string
}

func (Index[K]) TableName() string { return "indexes" }
func (Entry[K]) TableName() string { return "entries" }
func (Pair[K]) TableName() string  { return "pairs" }

func itoa(n int64) string { return strconv.FormatInt(n, 10) }

func TestKeysAreMatchedAsGORMMatchesThem(t *testing.T) {
	text := func(forms ...string) func(int) string {
		return func(i int) string { return fmt.Sprintf(forms[i%len(forms)], i) }
	}
	hours := func(zone *time.Location, step time.Duration) func(int) time.Time {
		return func(i int) time.Time { return noon.Add(time.Duration(i) * step).In(zone) }
	}
	for name, test := range map[string]func(*testing.T){
		"integer":    key(types{"bigint", "bigint", "bigint"}, func(i int) int64 { return math.MaxInt64 - int64(i) }),
		"text":       key(types{"text", "text", "varchar(40)"}, text("%d", `"%d\`, "é,%d", "NULL%d", "'%d?")),
		"braces":     key(types{"", "text", ""}, text("{%d}", "(%d)")),
		"latin1":     key(types{"", "", "varchar(40) CHARACTER SET latin1"}, text("é%d", "ß%d")),
		"collated":   key(types{"text COLLATE NOCASE", `text COLLATE "C"`, "varchar(40) COLLATE utf8mb4_bin"}, text("a%d", "É%d")),
		"uuid":       key(types{"", "uuid", "char(36)"}, text("a0eebc99-9c0b-4ef8-bb6d-%012d")),
		"bytes":      key(types{"blob", "bytea", "varbinary(9)"}, func(i int) []byte { return []byte{0xff, 0, byte(i)} }),
		"decimal":    key(types{"", "numeric(30,2)", "decimal(30,2)"}, text("1234567890123456789%03d.25")),
		"instant":    key(types{"datetime", "timestamptz", "datetime(6)"}, hours(eastern, time.Hour+time.Microsecond)),
		"wall clock": key(types{"", "timestamp", ""}, hours(time.UTC, time.Hour)),
	} {
		t.Run(name, test)
	}
}

// key has n rows of an index edited and n others removed, in a value that was never loaded.
func key[K any](names types, nth func(int) K) func(*testing.T) {
	counts := append(slices.Clip(rowCounts), 65)
	return func(t *testing.T) {
		names.each(t, func(s suite, sqlType string) {
			// Only a row that is replaced gets another mark.
			columns := "(index_id bigint, v " + sqlType + ", note text, mark int, "
			s.ddl("CREATE TABLE indexes (id "+s.generatedKey()+")",
				"CREATE TABLE entries "+columns+"PRIMARY KEY (v))", "CREATE TABLE pairs "+columns+"PRIMARY KEY (index_id, v))")
			s.inEveryMode(func(s suite) {
				stored := storedKeys(s, sqlType, 2*slices.Max(counts), nth)
				for _, n := range counts {
					var index Index[K]
					chosen := random(s.t).Perm(len(stored))[:2*n]
					for _, i := range chosen {
						index.Entries, index.Pairs = append(index.Entries, Entry[K]{V: nth(i)}), append(index.Pairs, Pair[K]{V: nth(i)})
					}
					s.ok(s.aggregate().Create(&index))
					s.ddl("UPDATE entries SET mark = 1", "UPDATE pairs SET mark = 1")

					var want []string
					index.Entries, index.Pairs = index.Entries[:n], index.Pairs[:n]
					for at, i := range chosen[:n] {
						index.Entries[at].Note, index.Pairs[at].Note = strconv.Itoa(i), strconv.Itoa(i)
						want = append(want, fmt.Sprintf("%s|%d|1", stored[i], i))
					}
					require.NoError(s.t, s.aggregate().Save(&index).Error, "%d rows", n)
					for _, table := range []string{"entries", "pairs"} {
						require.ElementsMatch(s.t, want, s.Rows("SELECT "+s.exactly(sqlType)+", note, mark FROM "+table), "%d %s", n, table)
					}
					s.ok(s.aggregate().Delete(&index))
					s.want("SELECT note FROM entries UNION ALL SELECT note FROM pairs")
				}
			})
		})
	}
}

// storedKeys returns what GORM stores for each of the first n keys.
func storedKeys[K any](s suite, sqlType string, n int, nth func(int) K) []string {
	s.ddl("DELETE FROM entries", "DELETE FROM pairs")
	require.NoError(s.t, s.Transaction(func(tx *gorm.DB) error {
		for i := range n {
			if err := tx.Create(&Entry[K]{V: nth(i), IndexID: int64(i)}).Error; err != nil {
				return err
			}
		}
		return nil
	}))
	defer s.SQL("DELETE FROM entries")
	return s.Rows("SELECT " + s.exactly(sqlType) + " FROM entries ORDER BY index_id")
}
