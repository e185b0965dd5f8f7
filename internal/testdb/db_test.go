package testdb_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/plugin/dbresolver"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Box struct {
	ID    int
	Label string
	Items []Item
}

type Item struct {
	ID    int
	BoxID int
}

func TestValuesReadAlike(t *testing.T) {
	type Value struct {
		Order  string
		Flag   bool
		Price  float64 `gorm:"type:decimal(10,3)"`
		Data   []byte
		Moment time.Time
		Absent *int
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Value{})
		moment := time.Date(2020, 1, 2, 4, 4, 5, 120e6, time.FixedZone("", 3600))
		require.NoError(t, db.Create(&Value{"né 😀", true, 10.5, []byte{0, 255}, moment, nil}).Error)

		assert.Equal(t, map[string][]string{"values": {"né 😀|1|10.5|0x00ff|2020-01-02 03:04:05.12|NULL"}}, db.Dump())
		assert.Equal(t, []string{`"?"|1|10.5`},
			db.Rows(`SELECT '"?"', flag, price FROM "values" WHERE "order" = ? AND flag = ?`, "né 😀", true))
	})
}

func TestForeignKeysAreEnforced(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{}, &Item{})
		assert.ErrorIs(t, db.Create(&Item{BoxID: 1}).Error, gorm.ErrForeignKeyViolated)
	}, testdb.WithGORM(gorm.Config{TranslateError: true}))
}

func TestHandlesShareOnlyTheirOwnScratchArea(t *testing.T) {
	for _, name := range testdb.Names(t) {
		t.Run(name, func(t *testing.T) {
			db := testdb.Open(t, name)
			db.Migrate(&Box{})
			db.SQL("INSERT INTO boxes (label) VALUES (?)", "a")
			stock := db.Open(testdb.WithoutPlugin())

			assert.NoError(t, stock.First(&Box{}).Error)
			assert.Equal(t, 1, db.Count(db.Schema+".boxes"))
			assert.Len(t, db.Plugins, 1)
			assert.Empty(t, stock.Plugins)
			assert.Empty(t, testdb.Open(t, name).Dump())
		})
	}
}

func TestConcurrentWriters(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{})
		sent := db.Record(func() {
			var writers sync.WaitGroup
			for range 16 {
				writers.Go(func() {
					for range 5 {
						assert.NoError(t, db.Create(&Box{}).Error)
					}
				})
			}
			writers.Wait()
		})
		assert.Equal(t, 80, sent.RowsWritten())
		assert.Equal(t, 80, db.Count("boxes"))
	})
}

func TestRecord(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{}, &Item{})
		var inner testdb.Statements
		sent := db.Record(func() {
			require.NoError(t, db.Create(&Box{Label: `'" FROM`, Items: []Item{{}, {}}}).Error)
			inner = db.Record(func() { require.NoError(t, db.Find(&[]Item{}).Error) })
			db.SQL("DELETE FROM items")
		})

		assert.Equal(t, []string{"SELECT items"}, inner.Summary())
		assert.Equal(t, inner, sent.Reads())
		assert.Equal(t, []string{"INSERT items", "INSERT boxes"}, sent.Writes().Summary())
		assert.Equal(t, []string{"INSERT items", "SELECT items"}, sent.On("items").Summary())
		assert.Equal(t, 3, sent.RowsWritten())
	})
}

func TestWithoutReturning(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{})
		boxes := []Box{{Label: "a"}, {Label: "b"}}
		sent := db.Record(func() { require.NoError(t, db.Create(&boxes).Error) })

		assert.NotContains(t, sent.String(), "RETURNING")
		assert.Equal(t, []Box{{ID: 1, Label: "a"}, {ID: 2, Label: "b"}}, boxes)
	}, testdb.WithoutReturning(), testdb.Needs(testdb.LastInsertID))
}

func TestPausedReplica(t *testing.T) {
	servers := testdb.OpenReplicated(t)
	db := servers.Primary
	db.Migrate(&Box{})
	require.NoError(t, db.Use(dbresolver.Register(dbresolver.Config{
		Replicas: []gorm.Dialector{servers.Replica.NewDialector()},
	})))

	servers.Pause()
	require.NoError(t, db.Create(&Box{}).Error)
	assert.ErrorIs(t, db.First(&Box{}).Error, gorm.ErrRecordNotFound)

	servers.Resume()
	assert.NoError(t, db.First(&Box{}).Error)
}
