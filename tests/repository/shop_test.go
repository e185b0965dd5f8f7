package repository_test

import (
	"testing"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Shop has the boundaries summary, list, audit and full.
type Shop struct {
	ID       int
	Name     string
	KeeperID *int
	Keeper   *Keeper `cascade:"include:full"`
	Sign     *Sign   `cascade:"break:list"`
	Shelves  []Shelf `cascade:"break:list;breakThen:summary,audit"`
	Visits   []Visit `gorm:"constraint:-" cascade:"break"`
	Brands   []Brand `gorm:"many2many:shop_brands" cascade:"break:list;include:full"`
}

type Keeper struct {
	ID     int
	Name   string
	TownID *int
	Town   *Town `cascade:"include"`
	Phones []Phone
}

type Town struct {
	ID   int
	Name string
}

type Phone struct {
	ID       int
	KeeperID int
}

type Sign struct {
	ID     int
	ShopID int
	Label  string
}

type Shelf struct {
	ID     int
	ShopID int
	Label  string
	Boxes  []Box `gorm:"constraint:-"`
}

type Box struct {
	ID      int
	ShelfID int
	Label   string
}

type Visit struct {
	ID     int
	ShopID int
}

type Brand struct {
	ID    int
	Name  string
	Logos []Logo
}

type Logo struct {
	ID      int
	BrandID int
	Name    string
}

// withShop runs test with shop 1 stored, and one row in each of its tables. Boxes and
// visits have no foreign key, so that they can outlive their parents.
func withShop(t *testing.T, test func(*testing.T, *testdb.DB), opts ...testdb.Option) {
	t.Helper()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Town{}, &Keeper{}, &Phone{}, &Brand{}, &Logo{}, &Shop{}, &Sign{}, &Shelf{}, &Box{}, &Visit{})
		seed(t, db, &Shop{
			Name:    "a",
			Keeper:  &Keeper{Name: "a", Town: &Town{Name: "a"}, Phones: []Phone{{}}},
			Sign:    &Sign{Label: "a"},
			Shelves: []Shelf{{Label: "a", Boxes: []Box{{Label: "a"}}}},
			Visits:  []Visit{{}},
			Brands:  []Brand{{Name: "a", Logos: []Logo{{Name: "a"}}}},
		})
		test(t, db)
	}, opts...)
}

// loaded names the relations that hold something.
func (s *Shop) loaded() (relations []string) {
	note := func(name string, present bool) bool {
		if present {
			relations = append(relations, name)
		}
		return present
	}
	if note("Keeper", s.Keeper != nil) {
		note("Keeper.Town", s.Keeper.Town != nil)
		note("Keeper.Phones", s.Keeper.Phones != nil)
	}
	note("Sign", s.Sign != nil)
	if note("Shelves", s.Shelves != nil) {
		note("Shelves.Boxes", s.Shelves[0].Boxes != nil)
	}
	note("Visits", s.Visits != nil)
	if note("Brands", s.Brands != nil) {
		note("Brands.Logos", s.Brands[0].Logos != nil)
	}
	return relations
}
