package calls_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Depot struct {
	ID     int
	Name   string
	Crates []*Crate
}

type Crate struct {
	ID, DepotID int
	Stamps      []Stamp
}

// A Stamp records the depot that a crate's hook saw.
type Stamp struct{ ID, CrateID, Seen int }

func (c *Crate) BeforeUpdate(*gorm.DB) error {
	c.Stamps = append(c.Stamps, Stamp{Seen: c.DepotID})
	return nil
}

func TestTheHookOfAMovedRowAddsChildren(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Depot{}, &Crate{}, &Stamp{})
		first, second := Depot{Crates: []*Crate{{ID: 1}}}, Depot{}
		require.NoError(t, db.Create([]*Depot{&first, &second}).Error)
		adopt := func(depot *Depot) error { return db.Scopes(cascade.Enable(cascade.Adopt())).Save(depot).Error }
		const stamps = "SELECT seen FROM stamps ORDER BY id"

		second.Crates = []*Crate{{ID: 1, Stamps: []Stamp{}}}
		require.NoError(t, adopt(&second))
		assert.Equal(t, []string{"2"}, db.Rows(stamps))

		require.NoError(t, adopt(&Depot{Crates: []*Crate{{ID: 1}}}))
		assert.Equal(t, []string{"2", "3"}, db.Rows(stamps))

		before := db.Dump()
		require.ErrorIs(t, adopt(&Depot{Crates: []*Crate{{ID: 1, Stamps: []Stamp{}}}}), cascade.ErrInvalidValue)
		assert.Equal(t, before, db.Dump())
	})
}
