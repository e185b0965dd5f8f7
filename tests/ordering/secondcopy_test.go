package ordering_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Garage has each Van twice: in its own list, and in that of a Tour.
type Garage struct {
	ID    uint
	Name  string
	Vans  []*Van
	Tours []*Tour
}

type Tour struct {
	ID, GarageID uint
	Vans         []*Van
}

type Van struct {
	ID, GarageID, TourID uint
	Name                 string
	Load                 int
	Rev                  int     `cascade:"version"`
	CheckedBy            *string `gorm:"<-:update"`
	CourierID            *uint
	Courier              *Courier `cascade:"include"`
	PlateID              *uint
	Plate                *Plate `cascade:"own"`
	Permit               *Permit
	Parcels              []*Parcel
}

type (
	Courier struct{ ID, Age uint }
	Plate   struct{ ID, Number uint }
	Permit  struct{ ID, VanID uint }
	Parcel  struct {
		ID, VanID uint
		Weight    int
	}
)

func (v *Van) BeforeUpdate(*gorm.DB) error {
	v.Load = 0
	for _, parcel := range v.Parcels {
		v.Load += parcel.Weight
	}
	return nil
}

var garageModels = []any{&Courier{}, &Plate{}, &Garage{}, &Tour{}, &Van{}, &Permit{}, &Parcel{}}

func seedGarage(t *trial.T) {
	t.Seed([]Courier{{ID: 1}, {ID: 2}}, &Garage{ID: 1, Tours: []*Tour{{ID: 1}}})
	for _, id := range []uint{1, 2} {
		t.Seed(&Van{
			ID: id, GarageID: 1, TourID: 1, Rev: 1, Load: 1, Courier: &Courier{ID: 1},
			Plate: &Plate{ID: id}, Permit: &Permit{ID: id}, Parcels: []*Parcel{{ID: 100 * id, Weight: 1}},
		})
	}
}

func TestAnEditMeansTheSameInEitherCopy(t *testing.T) {
	tracked := trial.Only(trial.Direct, func(w trial.Way) bool { return w.Tracked })
	comparing := trial.Only(trial.Direct, func(w trial.Way) bool { return !w.Appends })
	trial.Run(t, garageModels, func(t *trial.T) {
		for list, pick := range map[string]func(*Garage) []*Van{
			"Vans":       func(g *Garage) []*Van { return g.Vans },
			"Tours.Vans": func(g *Garage) []*Van { return g.Tours[0].Vans },
		} {
			each := func(ways []trial.Way, name string, test func(t *trial.T, g *Garage, van, other *Van)) {
				t.Each(ways, name+" in "+list, func(t *trial.T) {
					seedGarage(t)
					g := trial.Load[Garage](t)
					test(t, g, pick(g)[0], pick(g)[1])
				})
			}
			each(trial.Direct, "a foreign key beside its loaded target", func(t *trial.T, g *Garage, van, _ *Van) {
				*van.CourierID = 2
				t.Settles(g)
				t.Want("SELECT courier_id FROM vans ORDER BY id", "2", "1")
			})
			each(trial.Direct, "a column that only updates write", func(t *trial.T, g *Garage, van, _ *Van) {
				van.CheckedBy = &list
				t.Settles(g)
				t.Want("SELECT checked_by FROM vans WHERE id = 1", list)
			})
			each(trial.Direct, "a selected column", func(t *trial.T, g *Garage, van, _ *Van) {
				van.Name = "red"
				t.Do(trial.Save.Selecting("Vans.Load", "Tours.Vans.Load", list+".Name"), g)
				t.Want("SELECT name FROM vans WHERE id = 1", "red")
			})
			each(trial.Direct, "an omitted column", func(t *trial.T, g *Garage, van, _ *Van) {
				van.Name = "red"
				t.Do(trial.Save.Omitting(list+".Name"), g)
				t.Want("SELECT count(*) FROM vans WHERE name = 'red'", "0")
			})
			each(trial.Direct, "a list that the hook reads", func(t *trial.T, g *Garage, van, _ *Van) {
				van.Name, van.Parcels = "red", append(van.Parcels, &Parcel{Weight: 5})
				t.Settles(g)
				t.Want(`SELECT "load" FROM vans WHERE id = 1`, "6")
			})
			each(trial.Direct, "a move", func(t *trial.T, g *Garage, van, other *Van) {
				van.Parcels, other.Parcels = []*Parcel{}, append(other.Parcels, van.Parcels...)
				t.Settles(g)
				t.Want("SELECT van_id FROM parcels", "2", "2")
			})
			each(trial.Direct, "another owned row", func(t *trial.T, g *Garage, van, _ *Van) {
				van.Plate = &Plate{ID: 9}
				t.Settles(g)
				t.Want("SELECT plates.id, vans.id FROM plates LEFT JOIN vans ON plate_id = plates.id", "2|2", "9|1")
			})
			each([]trial.Way{{Tracked: true}}, "a nil has-one", func(t *trial.T, g *Garage, van, other *Van) {
				van.Permit = nil
				t.Settles(g)
				t.Want("SELECT id FROM permits", "2")
				other.Permit = nil
				t.Settles(g)
				t.Want("SELECT id FROM permits")
			})
			each(tracked, "after a rollback", func(t *trial.T, g *Garage, van, _ *Van) {
				van.Name = "red"
				t.RolledBack(func(t *trial.T) { t.Save(g) })
				t.Save(g)
				t.Want("SELECT name, rev FROM vans WHERE id = 1", "red|2")
			})
		}
		t.Each(comparing, "an edit beneath a row that the other list drops", func(t *trial.T) {
			seedGarage(t)
			g := trial.Load[Garage](t)
			g.Vans, g.Tours[0].Vans[0].Parcels[0].Weight = g.Vans[1:], 7
			t.Refuses(cascade.ErrInvalidValue, trial.Save, g)
		})
	})
}

func TestAHasOneThatOneCopyNeverLoadedStays(t *testing.T) {
	trial.Run(t, garageModels, func(t *trial.T) {
		for _, omitted := range []string{"Vans.Permit", "Tours.Vans.Permit"} {
			for _, first := range []string{"*", "Vans", "Tours"} {
				t.Each([]trial.Way{{Tracked: true}}, "without "+omitted+", saving "+first, func(t *trial.T) {
					seedGarage(t)
					var g Garage
					t.OK(t.Loading().Omit(omitted).First(&g))
					t.Do(trial.Save.Selecting(first), &g)
					t.Settles(&g)
					t.Want("SELECT id FROM permits", "1", "2")
				})
			}
		}
	})
}

func TestARowLeavesOneCopyOfAListInATreeOfRoots(t *testing.T) {
	type Twig struct {
		ID       uint
		Name     string
		ParentID *uint
		Twigs    []*Twig `gorm:"foreignKey:ParentID"`
	}
	trial.Run(t, []any{&Twig{}}, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "the leaf of the second root", func(t *trial.T) {
			t.Seed(&Twig{ID: 1, Twigs: []*Twig{{ID: 2, Twigs: []*Twig{{ID: 3, Twigs: []*Twig{{ID: 4}}}, {ID: 5}}}}})
			var twigs []*Twig
			t.OK(t.Loading().Order("id").Find(&twigs, "id < 5"))
			twigs[1].Twigs = twigs[1].Twigs[:1]
			t.Settles(twigs)
			t.Want("SELECT id FROM twigs", "1", "2", "3", "4")
		})
	})
}
