package loading_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestSaveComparesWithOneState(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		seedMarket(t, db)
		var basket Basket
		require.NoError(t, aggregate(db.DB).First(&basket, 1).Error)
		basket.Receipt.Edition, basket.Items[0].Edition, basket.Items[1].Parts[0].Edition = -1, -1, -1

		// This writer does not take the root's lock.
		saver, writer := db.Open(), db.WithContext(patient(t))
		interleave(t, saver.DB, func() error {
			return writer.Transaction(func(tx *gorm.DB) error {
				for _, table := range []string{"receipts", "items", "parts"} {
					_ = tx.AddError(tx.Exec("UPDATE " + table + " SET edition = edition + 1").Error)
				}
				return tx.Error
			})
		})
		var changes cascade.Changes
		require.NoError(t, saver.Scopes(cascade.Aggregate(cascade.Report(&changes))).Save(&basket).Error)

		require.Len(t, changes, 7, "a receipt, two items and their parts")
		for _, change := range changes {
			assert.Equal(t, changes[0].Before["edition"], change.Before["edition"], change.Path)
		}
	}, testdb.Needs(testdb.RowLocks))
}

func TestSaveBesideALargeOrphan(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		var basket Basket
		require.NoError(t, aggregate(db.DB).First(&basket, 1).Error)
		// More than are read ahead, and before the parts that stay in any order of keys.
		many := make([]Part, 1500)
		for i := range many {
			many[i] = Part{Row: Row{ID: -1 - i}, ItemID: basket.Items[0].ID}
		}
		require.NoError(t, db.CreateInBatches(many, 500).Error)

		basket.Items = basket.Items[1:]
		basket.Items[0].Parts = basket.Items[0].Parts[1:]
		basket.Items[0].Parts[0].Edition = 7
		require.NoError(t, aggregate(db.DB).Save(&basket).Error)

		var left []Part
		require.NoError(t, db.Raw("SELECT * FROM parts WHERE item_id <= 2").Scan(&left).Error)
		assert.Equal(t, []Part{{Row: Row{ID: 4, Edition: 7}, ItemID: 2}}, left)
	})
}

type Shelf struct {
	ID      int
	Cartons []Carton
}

type Carton struct {
	ID, ShelfID, Size int
	Tins              []Tin
}

type Tin struct{ ID, CartonID, Weight int }

// BeforeUpdate writes to the level beneath.
func (c *Carton) BeforeUpdate(tx *gorm.DB) error {
	return tx.Session(&gorm.Session{NewDB: true}).Exec("UPDATE tins SET weight = 0").Error
}

func TestSaveSeesWhatAHookWroteBeneathItsRow(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Shelf{}, &Carton{}, &Tin{})
		shelf := Shelf{Cartons: []Carton{{Tins: []Tin{{Weight: 5}}}}}
		require.NoError(t, db.Create(&shelf).Error)

		shelf.Cartons[0].Size++
		require.NoError(t, aggregate(db.DB).Save(&shelf).Error)

		var weight int
		require.NoError(t, db.Raw("SELECT weight FROM tins").Scan(&weight).Error)
		assert.Equal(t, 5, weight)
	})
}
