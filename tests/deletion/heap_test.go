package deletion_test

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type fleet struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	Sensors   []sensor
}

type sensor struct {
	ID        uint
	FleetID   uint `gorm:"index"`
	DeletedAt gorm.DeletedAt
	Alarms    []alarm
}

type alarm struct {
	ID        uint
	SensorID  uint `gorm:"index"`
	DeletedAt gorm.DeletedAt
}

type branch struct {
	ID        uint
	BranchID  *uint `gorm:"index"`
	DeletedAt gorm.DeletedAt
	Branches  []branch
}

// million is a table of the numbers n from 1 to 1,000,000.
const million = "(SELECT a.n * 1000 + b.n + 1 AS n FROM thousand a CROSS JOIN thousand b) AS numbers"

// hugeShapes are aggregates of one root and 1,000,000 descendants. The keys of
// leaves need not be read, so both consist mostly of rows that could have children.
var hugeShapes = []struct {
	name   string
	root   func() any
	tables []string
	fill   func(db *testdb.DB)
}{
	{
		name:   "wide", // 900,000 children and 100,000 grandchildren
		root:   func() any { return &fleet{ID: 1} },
		tables: []string{"fleets", "sensors", "alarms"},
		fill: func(db *testdb.DB) {
			db.Migrate(&fleet{}, &sensor{}, &alarm{})
			db.SQL("INSERT INTO fleets (id) VALUES (1)")
			db.SQL("INSERT INTO sensors (id, fleet_id) SELECT n, 1 FROM " + million + " WHERE n <= 900000 ORDER BY n")
			db.SQL("INSERT INTO alarms (id, sensor_id) SELECT n, n * 9 FROM " + million + " WHERE n <= 100000 ORDER BY n")
		},
	},
	{
		name:   "tree", // ten children a row, six levels
		root:   func() any { return &branch{ID: 1} },
		tables: []string{"branches"},
		fill: func(db *testdb.DB) {
			db.Migrate(&branch{})
			db.SQL("INSERT INTO branches (id) VALUES (1)")
			db.SQL("INSERT INTO branches (id, branch_id) SELECT n + 1, (n - 1 - (n - 1) % 10) / 10 + 1 FROM " + million + " ORDER BY n")
		},
	},
}

// BenchmarkDeleteMillion deletes an aggregate of 1,000,000 descendant rows, and
// reports the largest heap seen meanwhile. Filling the tables takes long, so run it
// with -benchtime 1x.
func BenchmarkDeleteMillion(b *testing.B) {
	for _, name := range testdb.Names(b) {
		for _, shape := range hugeShapes {
			for _, kind := range []string{"hard", "soft"} {
				b.Run(name+"/"+shape.name+"/"+kind, func(b *testing.B) {
					var peak uint64
					for range b.N {
						b.StopTimer()
						db := testdb.Open(b, name)
						createThousand(db)
						shape.fill(db)
						// The harness's logger would spell out every statement.
						tx := db.Session(&gorm.Session{Logger: logger.Discard}).Scopes(cascade.Aggregate())
						left := " WHERE deleted_at IS NULL"
						if kind == "hard" {
							tx, left = tx.Unscoped(), ""
						}

						peak = max(peak, peakHeap(func() {
							b.StartTimer()
							defer b.StopTimer()
							require.NoError(b, tx.Delete(shape.root()).Error)
						}))

						for _, table := range shape.tables {
							require.Equal(b, []string{"0"}, db.Rows("SELECT COUNT(*) FROM "+table+left), table)
						}
					}
					b.ReportMetric(float64(peak)/1e6, "peak-heap-MB")
				})
			}
		}
	}
}

// createThousand creates a table of the numbers n from 0 to 999.
func createThousand(db *testdb.DB) {
	db.SQL("CREATE TABLE thousand (n INTEGER)")
	db.SQL("INSERT INTO thousand (n) VALUES (0)")
	for have := 1; have < 1000; have *= 2 {
		db.SQL("INSERT INTO thousand (n) SELECT n + ? FROM thousand WHERE n + ? < 1000", have, have)
	}
}

// peakHeap samples the heap every millisecond while f runs, and returns the most
// bytes that objects took up, uncollected garbage included.
func peakHeap(f func()) uint64 {
	runtime.GC()
	done, result := make(chan struct{}), make(chan uint64, 1)
	go func() {
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		ticker := time.NewTicker(time.Millisecond)
		defer ticker.Stop()
		var peak uint64
		for {
			metrics.Read(sample)
			peak = max(peak, sample[0].Value.Uint64())
			select {
			case <-ticker.C:
			case <-done:
				result <- peak
				return
			}
		}
	}()
	func() {
		defer close(done)
		f()
	}()
	return <-result
}
