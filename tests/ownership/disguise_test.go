package ownership_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// GORM parses all three relations of a Tenant as its own, but only the locker is.
type Tenant struct {
	ID         uint
	Name       string
	BuildingID uint
	Building   *Building  `gorm:"foreignKey:ID;references:BuildingID"`
	Buildings  []Building `gorm:"foreignKey:ID;references:BuildingID"`
	LockerID   uint       `gorm:"unique"`
	Locker     *Locker    `gorm:"foreignKey:ID;references:LockerID"`
	DeletedAt  gorm.DeletedAt
}

type Building struct {
	ID        uint
	Name      string
	DeletedAt gorm.DeletedAt
}

type Locker struct {
	ID uint
}

func TestBelongsToInDisguise(t *testing.T) {
	// kept runs a case on two tenants of one building, and checks that no building changed.
	kept := func(test func(t *trial.T, ann *Tenant)) func(*trial.T) {
		return func(t *trial.T) {
			t.Seed([]Building{{ID: 7, Name: "north"}, {ID: 8, Name: "south"}}, []Locker{{ID: 1}, {ID: 2}},
				[]Tenant{{ID: 1, Name: "ann", BuildingID: 7, LockerID: 1}, {ID: 2, Name: "bob", BuildingID: 7, LockerID: 2}})
			var ann Tenant
			t.OK(t.Loading().Preload("Building").First(&ann, 1))
			test(t, &ann)
			t.Want("SELECT id, name, deleted_at FROM buildings", "7|north|NULL", "8|south|NULL")
		}
	}
	trial.Run(t, []any{&Building{}, &Locker{}, &Tenant{}}, func(t *trial.T) {
		t.Each(trial.Both, "soft delete", kept(func(t *trial.T, ann *Tenant) {
			t.Do(trial.Delete, ann)
			t.Want("SELECT name FROM tenants WHERE deleted_at IS NULL", "bob")
		}))
		t.Each(trial.Both, "hard delete", kept(func(t *trial.T, ann *Tenant) {
			t.Do(trial.Purge, ann)
			t.Want("SELECT name FROM tenants", "bob")
			t.Want("SELECT id FROM lockers", "2")
		}))
		t.Each(trial.Both, "delete of all who refer to it", kept(func(t *trial.T, _ *Tenant) {
			t.Do(trial.Purge, []Tenant{{ID: 1}, {ID: 2}})
			t.Want("SELECT name FROM tenants")
		}))
		t.Each(trial.Both, "a target that holds only its key", kept(func(t *trial.T, ann *Tenant) {
			ann.Name, ann.Building = "anne", &Building{ID: 7}
			t.Settles(ann)
			t.Want("SELECT name FROM tenants", "anne", "bob")
		}))
		t.Each(trial.Both, "an edited target", kept(func(t *trial.T, ann *Tenant) {
			ann.Building.Name = "edited"
			t.Unchanged(ann)
		}))
		t.Each(trial.Both, "another target", kept(func(t *trial.T, ann *Tenant) {
			ann.BuildingID, ann.Building = 8, &Building{ID: 8}
			t.Settles(ann)
			t.Want("SELECT name, building_id FROM tenants", "ann|8", "bob|7")
		}))
		t.Each(trial.Aggregate, "nil and empty", kept(func(t *trial.T, ann *Tenant) {
			ann.Building, ann.Buildings = nil, []Building{}
			t.With(cascade.DeleteNilHasOne()).Save(ann)
			require.Equal(t, 2, t.DB.Count("lockers"))
		}))
		t.Each(trial.Both, "a new root", kept(func(t *trial.T, _ *Tenant) {
			t.Create(&Tenant{ID: 3, Name: "cy", BuildingID: 7, Building: &Building{ID: 7}, LockerID: 3})
			t.Want("SELECT building_id FROM tenants", "7", "7", "7")
		}))
	}, trial.WithoutForeignKeys())
}
