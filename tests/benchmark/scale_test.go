package benchmark

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Article is a root with a natural key, as a feed from another system would have it.
type Article struct {
	ID    int64
	Code  string `gorm:"size:32;uniqueIndex" cascade:"key"`
	Stock int
}

// Station has a collection for each way to match children that come without a primary key.
type Station struct {
	ID       int64
	Sensors  []Sensor
	Remarks  []Remark
	Readings []Reading
}

// Sensor is matched by its natural key.
type Sensor struct {
	ID        int64
	StationID int64  `gorm:"index"`
	Code      string `gorm:"size:32" cascade:"key"`
	Range     int
}

// Remark has no key at all, and is matched by its content.
type Remark struct {
	StationID int64  `gorm:"index:,composite:content"`
	Text      string `gorm:"size:32;index:,composite:content"`
}

// Reading is like Remark, but its content is one that the database may round.
type Reading struct {
	StationID int64   `gorm:"index:,composite:content"`
	Value     float64 `gorm:"type:double precision;index:,composite:content"`
}

// Depot shares its tariffs with the others of its region.
type Depot struct {
	ID      int64
	Region  string   `gorm:"size:8"`
	Tariffs []Tariff `gorm:"foreignKey:Region;references:Region;constraint:-"`
}

type Tariff struct {
	ID     int64
	Region string `gorm:"size:8"`
	Price  int
}

// An edition is one of two states of a list, which are alike but for a tenth of their rows.
type edition int

// listOf returns the rows of an edition, each edition in an order of its own.
func listOf[T any](e edition, rows int, row func(n int) T) []T {
	list := make([]T, rows)
	for i, n := range rand.New(rand.NewPCG(uint64(e), 0)).Perm(rows) {
		if n%10 == 0 {
			n += int(e) * rows
		}
		list[i] = row(n)
	}
	return list
}

func codeOf(n int) string { return "code " + strconv.Itoa(n) }

// BenchmarkSync replaces a tenth of a table's roots, and edits another tenth.
func BenchmarkSync(b *testing.B) {
	for _, by := range []string{"primary-key", "natural-key"} {
		atEachScale(b, by, "articles", func(db *gorm.DB, e edition, rows int) func() error {
			articles := listOf(e, rows, func(n int) *Article {
				article := &Article{Code: codeOf(n)}
				if n%10 == 1 {
					article.Stock = int(e)
				}
				if by == "primary-key" {
					article.ID = int64(1 + n)
				}
				return article
			})
			return func() error { return cascade.NewRepository[Article](db).Sync(b.Context(), articles, "stock >= 0") }
		})
	}
}

// BenchmarkMatching replaces a tenth of one collection whose children have no primary key.
func BenchmarkMatching(b *testing.B) {
	measure := func(name, table string, fill func(s *Station, e edition, rows int)) {
		atEachScale(b, name, table, func(db *gorm.DB, e edition, rows int) func() error {
			station := &Station{ID: 1}
			fill(station, e, rows)
			return func() error { return db.Scopes(cascade.Aggregate()).Save(station).Error }
		})
	}
	measure("natural-key", "sensors", func(s *Station, e edition, rows int) {
		s.Sensors = listOf(e, rows, func(n int) Sensor { return Sensor{Code: codeOf(n), Range: n} })
	})
	measure("text", "remarks", func(s *Station, e edition, rows int) {
		s.Remarks = listOf(e, rows, func(n int) Remark { return Remark{Text: codeOf(n)} })
	})
	measure("floats", "readings", func(s *Station, e edition, rows int) {
		s.Readings = listOf(e, rows, func(n int) Reading { return Reading{Value: float64(n) / 7} })
	})
}

// BenchmarkSharing edits the one child that all roots share.
func BenchmarkSharing(b *testing.B) {
	atEachScale(b, "one-child", "depots", func(db *gorm.DB, e edition, rows int) func() error {
		depots := listOf(0, rows, func(n int) Depot {
			return Depot{ID: int64(1 + n), Region: "north", Tariffs: []Tariff{{ID: 1, Price: int(e)}}}
		})
		return func() error {
			seed := db.Clauses(clause.OnConflict{DoNothing: true}).Create(&Tariff{ID: 1, Region: "north"})
			return errors.Join(seed.Error, db.Scopes(cascade.Aggregate(cascade.Adopt())).Save(&depots).Error)
		}
	})
}

// atEachScale stores one edition and times the step to the next. Growth is linear if the
// figures for each row stay level from the smaller size to the larger.
func atEachScale(b *testing.B, name, table string, prepare func(db *gorm.DB, e edition, rows int) (store func() error)) {
	for _, database := range testdb.Names(b) {
		for _, rows := range []int{10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/%s/rows=%d", database, name, rows), func(b *testing.B) {
				db := testdb.Open(b, database)
				db.Migrate(&Article{}, &Station{}, &Sensor{}, &Remark{}, &Reading{}, &Depot{}, &Tariff{})
				unlogged := db.Session(&gorm.Session{Logger: logger.Discard})
				require.NoError(b, prepare(unlogged, 0, rows)())

				samples := make([]sample, b.N)
				for i := range samples {
					samples[i] = measure(b, prepare(unlogged, edition(1-i%2), rows))
				}
				var stored int64
				require.NoError(b, unlogged.Table(table).Count(&stored).Error)
				require.EqualValues(b, rows, stored)

				typical := medianSample(samples)
				b.ReportMetric(float64(typical.time), "ns/op")
				b.ReportMetric(float64(typical.time)/float64(rows), "ns/row")
				b.ReportMetric(float64(typical.bytes)/float64(rows), "B/row")
			})
		}
	}
}
