package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A depot lists all its cartons, and a van those that it carries.
type depot struct {
	ID      uint
	Cartons []carton
	Vans    []van
}

type van struct {
	ID      uint
	DepotID uint
	Cartons []carton
}

type carton struct {
	ID      uint
	DepotID uint
	VanID   *uint `gorm:"default:1"`
	Version int   `cascade:"version"`
}

func TestListedRowLosesItsSecondParent(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&depot{}, &van{}, &carton{})
		for action, want := range map[string]string{"setNull": "NULL|2", "clientSetNull": "NULL|2", "setDefault": "1|2"} {
			t.Run(action, func(t *testing.T) {
				db := reopen(t, db, []string{"cartons", "vans", "depots"}, rule(&van{}, "Cartons", "onDelete:"+action))
				db.SQL("INSERT INTO depots (id) VALUES (1)")
				db.SQL("INSERT INTO vans (id, depot_id) VALUES (1, 1), (2, 1)")
				db.SQL("INSERT INTO cartons (id, depot_id, van_id, version) VALUES (1, 1, 2, 1)")
				value := depot{ID: 1, Vans: []van{{ID: 1}}, Cartons: []carton{{ID: 1, VanID: ptr[uint](2), Version: 1}}}

				for range 2 {
					require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&value).Error)
					assert.Equal(t, []string{want}, db.Rows("SELECT van_id, version FROM cartons"))
				}
				assertStored(t, db, ids{"vans": {1}})
			})
		}
	})
}

func TestRestrictOfASoftOrphanOverlooksAChildThatGoesForGood(t *testing.T) {
	type seat struct{ ID, HallID, AisleID uint }
	type aisle struct {
		ID, HallID uint
		DeletedAt  gorm.DeletedAt
		Seats      []seat `cascade:"onDelete:restrict"`
	}
	type hall struct {
		ID     uint
		Aisles []aisle
		Seats  []seat
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&hall{}, &aisle{}, &seat{})
		db.SQL("INSERT INTO halls (id) VALUES (1)")
		db.SQL("INSERT INTO aisles (id, hall_id) VALUES (1, 1)")
		db.SQL("INSERT INTO seats (id, hall_id, aisle_id) VALUES (1, 1, 1)")

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Save(&hall{ID: 1, Aisles: []aisle{}, Seats: []seat{}}) })

		assertMarked(t, db, ids{"aisles": {1}})
		assert.Zero(t, db.Count("seats"))
	})
}
