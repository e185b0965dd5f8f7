package ordering_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestAnEditedForeignKeyFieldMovesARowOrIsRefused(t *testing.T) {
	type Chore struct {
		ID       uint
		HouseID  uint
		TenantID *uint
		Name     string
	}
	type Tenant struct {
		ID      uint
		HouseID uint
		Name    string
		Chores  []Chore
	}
	type House struct {
		ID      uint
		Chores  []Chore
		Tenants []Tenant
	}
	trial.Run(t, []any{&House{}, &Tenant{}, &Chore{}}, func(t *trial.T) {
		const query = "SELECT chores.name, tenants.name FROM chores JOIN tenants ON tenants.id = tenant_id"
		load := func(t *trial.T) *House {
			t.Seed(&House{ID: 1, Tenants: []Tenant{{ID: 1, Name: "ann"}, {ID: 2, Name: "bob"}}}, &Chore{ID: 1, HouseID: 1, TenantID: pointerTo(uint(1)), Name: "sweep"})
			return trial.Load[House](t, 1)
		}
		t.Each(trial.Aggregate, "in the copy that another relation holds", func(t *trial.T) {
			house := load(t)
			house.Chores[0].TenantID = pointerTo(uint(2))
			t.Settles(house)
			t.Want(query, "sweep|bob")
		})
		t.Each(trial.Aggregate, "in the copy that the relation itself holds", func(t *trial.T) {
			house := load(t)
			house.Tenants[0].Chores[0].TenantID = pointerTo(uint(2))
			t.Settles(house)
			t.Want(query, "sweep|bob")
		})
		t.Each(trial.Tracked, "in the only copy", func(t *trial.T) {
			house := load(t)
			house.Chores, house.Tenants[0].Chores[0].TenantID = nil, pointerTo(uint(2))
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Save, house), "House.Tenants[0].Chores[0]")
		})
		t.Each(trial.Tracked, "cleared in the only copy", func(t *trial.T) {
			house := load(t)
			house.Chores, house.Tenants[0].Chores[0].TenantID = nil, nil
			t.Refuses(cascade.ErrInvalidValue, trial.Save, house)
		})
		t.Each(trial.Aggregate, "the key of the first copy's list, in the second", func(t *trial.T) {
			house := load(t)
			t.Seed(&House{ID: 2})
			house.Tenants[0].Chores[0].HouseID = 2
			t.Refuses(cascade.ErrInvalidValue, trial.Save, house)
		})
	})
}

func TestARowDoesNotMoveByAKeyThatMayNotBeUpdated(t *testing.T) {
	type Stamp struct {
		ID      uint
		AlbumID uint `gorm:"<-:create"`
	}
	type Album struct {
		ID     uint
		Stamps []Stamp
	}
	trial.Run(t, []any{&Album{}, &Stamp{}}, func(t *trial.T) {
		albums := []*Album{{Stamps: []Stamp{{}}}, {}}
		t.Create(albums)
		albums[0].Stamps, albums[1].Stamps = []Stamp{}, albums[0].Stamps
		require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Save, albums), "AlbumID may not be updated")
	})
}

func TestARowThatMovesLeavesTheHasOneThatShowedIt(t *testing.T) {
	type Visit struct {
		ID        uint
		PatientID uint
	}
	type Patient struct {
		ID     uint
		Name   string
		Last   *Visit
		Visits []Visit
	}
	trial.Run(t, []any{&Patient{}, &Visit{}}, func(t *trial.T) {
		t.Each(trial.Aggregate, "move", func(t *trial.T) {
			t.Seed(&Patient{ID: 1, Name: "ann", Visits: []Visit{{}}}, &Patient{ID: 2, Name: "bob"})
			ann, bob := trial.Load[Patient](t, 1), trial.Load[Patient](t, 2)
			ann.Visits, bob.Visits = bob.Visits, ann.Visits
			t.Settles([]*Patient{ann, bob})
			t.Want("SELECT name FROM patients JOIN visits ON patient_id = patients.id", "bob")
			require.Nil(t, ann.Last)
		})
	})
}

func pointerTo[T any](v T) *T { return &v }

func TestATemporaryValueGivesWayToWhatAnotherWriterStored(t *testing.T) {
	type Peg struct {
		ID     uint
		RailID uint   `gorm:"not null;uniqueIndex:peg"`
		Label  string `gorm:"size:8;not null;uniqueIndex:peg"`
	}
	type Rail struct {
		ID   uint
		Name string
		Pegs []*Peg
	}
	trial.Run(t, []any{&Rail{}, &Peg{}}, func(t *trial.T) {
		t.Each(trial.Only(trial.Tracked, func(w trial.Way) bool { return !w.Previewed }), "two rows trade parents", func(t *trial.T) {
			rails := []*Rail{{ID: 1, Pegs: []*Peg{{Label: "coat"}}}, {ID: 2, Pegs: []*Peg{{Label: "coat"}}}}
			t.Create(rails)
			t.DB.SQL("UPDATE pegs SET label = CASE rail_id WHEN 1 THEN 'hat' ELSE 'bag' END")
			rails[0].Pegs, rails[1].Pegs = rails[1].Pegs, rails[0].Pegs
			t.Save(rails)
			t.Want("SELECT rail_id, label FROM pegs", "1|bag", "2|hat")
		})
	})
}
