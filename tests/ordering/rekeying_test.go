package ordering_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// Every row of a Depot refers to a Rack: by its code or its id, as a child, a pointer or a link.
type (
	Named struct {
		ID   uint
		Name string
	}
	Depot struct {
		ID     uint
		Racks  []*Rack
		Spots  []*Spot
		Rails  []*Rail
		Vents  []*Vent
		Routes []*Route
	}
	Rack struct {
		Named
		DepotID uint
		Code    string  `gorm:"size:8;not null;unique"`
		Ref     *string `gorm:"size:8"`
		On      *Rack   `gorm:"foreignKey:Ref;references:Code"`
		Bags    []*Bag  `gorm:"foreignKey:RackCode;references:Code"`
		Bins    []*Bin  `gorm:"foreignKey:RackCode;references:Code"`
		Flag    *Flag   `gorm:"foreignKey:RackCode;references:Code"`
		Seal    *Seal   `gorm:"foreignKey:RackCode;references:Code"`
		Pegs    []*Peg
		Bolt    *Bolt
		Exits   []*Route `gorm:"many2many:exits;foreignKey:Code;joinForeignKey:RackCode"`
	}
	Bag struct {
		Named
		RackCode *string `gorm:"size:8"`
	}
	Bin struct {
		Named
		RackCode string `gorm:"size:8;not null"`
		Nuts     []*Nut
	}
	Nut struct {
		Named
		BinID uint `gorm:"not null"`
	}
	Flag struct {
		Named
		RackCode *string `gorm:"size:8;unique"`
	}
	Seal struct {
		Named
		RackCode string `gorm:"size:8;not null;unique"`
	}
	Peg struct {
		Named
		RackID uint `gorm:"not null"`
	}
	Bolt struct {
		Named
		RackID uint `gorm:"not null;unique"`
	}
	Spot struct {
		Named
		DepotID uint
		Ref     *string `gorm:"size:8"`
		On      *Rack   `gorm:"foreignKey:Ref;references:Code"`
	}
	Rail struct {
		Named
		DepotID uint
		Ref     string `gorm:"size:8;not null"`
		On      *Rack  `gorm:"foreignKey:Ref;references:Code"`
	}
	Vent struct {
		Named
		DepotID uint
		OnID    uint `gorm:"not null;unique"`
		On      *Rack
	}
	Route struct {
		Named
		DepotID uint
		Stops   []*Rack `gorm:"many2many:stops;references:Code;joinReferences:RackCode"`
		Views   []*Rack `gorm:"many2many:views"`
	}
)

const (
	noActions = "none"
	onDelete  = "OnDelete:CASCADE"
	onUpdate  = "OnUpdate:CASCADE"
)

// migrateDepots creates the tables as if each relation beneath a Depot had this constraint tag.
func migrateDepots(t *testing.T, db *testdb.DB, actions string) {
	models := []any{&Depot{}, &Rack{}, &Route{}, &Spot{}, &Rail{}, &Vent{}, &Bag{}, &Bin{}, &Flag{}, &Seal{}, &Peg{}, &Bolt{}, &Nut{}}
	for _, model := range models[1:] {
		parsed := &gorm.Statement{DB: db.DB}
		require.NoError(t, parsed.Parse(model))
		for name, relation := range parsed.Schema.Relationships.Relations {
			if name[0] != '_' && actions != noActions {
				relation.Field.TagSettings["CONSTRAINT"] = actions
			}
		}
	}
	db.Migrate(models...)
}

func withDepots(t *testing.T, actions string, test func(*trial.T)) {
	trial.Run(t, nil, func(t *trial.T) {
		migrateDepots(t.T, t.DB, actions)
		test(t)
	})
}

func twoRacks() (_ *Depot, a, b *Rack) {
	a, b = &Rack{Named: Named{Name: "A"}, Code: "a"}, &Rack{Named: Named{Name: "B"}, Code: "b"}
	return &Depot{Racks: []*Rack{a, b}}, a, b
}

func TestReferencesStayWithARowWhoseValuePassesToAnother(t *testing.T) {
	withDepots(t, onDelete+","+onUpdate, func(t *trial.T) {
		for name, target := range map[string]func(*Rack) *Rack{
			"its struct": func(r *Rack) *Rack { return r },
			"a copy":     func(r *Rack) *Rack { return &Rack{Named: r.Named, Code: r.Code} },
			"unloaded":   func(*Rack) *Rack { return nil },
		} {
			t.Each(comparing, name, func(t *trial.T) {
				depot, a, b := twoRacks()
				depot.Spots, depot.Routes = []*Spot{{On: a}}, []*Route{{Stops: []*Rack{a}}}
				t.Create(depot)
				if depot.Spots[0].On = target(a); target(a) != nil {
					depot.Routes[0].Stops[0] = target(a)
				}
				a.Code, b.Code = "b", "a"
				t.Settles(depot)
				t.Want("SELECT r.name FROM "+joins["Spots"], "A")
				t.Want("SELECT r.name FROM "+joins["Stops"], "A")
			})
		}
	})
}

func TestReferencesPassToASuccessor(t *testing.T) {
	withDepots(t, onDelete+","+onUpdate, func(t *trial.T) {
		t.Each(comparing, "a link, and a bare foreign key", func(t *trial.T) {
			depot, a, b := twoRacks()
			depot.Spots, depot.Routes = []*Spot{{On: a}}, []*Route{{Stops: []*Rack{a}}}
			t.Create(depot)
			depot.Racks, b.Code, depot.Spots[0].On, depot.Routes[0].Stops[0] = depot.Racks[1:], "a", nil, b
			t.Settles(depot)
			t.Want("SELECT r.name FROM "+joins["Spots"], "B")
			t.Want("SELECT r.name FROM "+joins["Stops"], "B")
		})
		t.Each(comparing, "targets that hold only the value", func(t *trial.T) {
			depot, a, b := twoRacks()
			depot.Spots, depot.Routes = []*Spot{{On: a}}, []*Route{{Stops: []*Rack{a}}}
			t.Create(depot)
			a.Code, b.Code, depot.Spots[0].On, depot.Routes[0].Stops[0] = "c", "a", &Rack{Code: "a"}, &Rack{Code: "a"}
			t.Settles(depot)
			t.Want("SELECT r.name FROM "+joins["Spots"], "B")
			t.Want("SELECT r.name FROM "+joins["Stops"], "B")
		})
		t.Each(comparing, "a new sibling", func(t *trial.T) {
			depot, _, _ := twoRacks()
			t.Create(depot)
			successor := &Rack{Code: "a"}
			depot.Racks = []*Rack{successor, {Code: "c", On: successor}}
			t.Settles(depot)
			t.Want("SELECT code, ref FROM racks", "a|NULL", "c|a")
		})
		t.Each(trial.Aggregate, "children that refer to the id", func(t *trial.T) {
			depot, a, _ := twoRacks()
			a.Pegs = []*Peg{{}}
			t.Create(depot)
			depot.Racks[0] = &Rack{Named: Named{Name: "C"}, Code: "a", Pegs: a.Pegs}
			t.Settles(depot)
			t.Want("SELECT r.name FROM "+joins["Pegs"], "C")
		})
		t.Each(comparing, "its own children are not taken for those that should have gone", func(t *trial.T) {
			depot, _, b := twoRacks()
			b.Bags = []*Bag{{}}
			t.Create(depot)
			depot.Racks, b.Code = depot.Racks[1:], "a"
			t.Settles(depot)
			t.Want("SELECT r.name FROM "+joins["Bags"], "B")
		})
	})
}

func TestAListedRowDoesNotGoWithItsTarget(t *testing.T) {
	withDepots(t, onDelete, func(t *trial.T) {
		t.Each(comparing, "refused", func(t *trial.T) {
			depot, a, _ := twoRacks()
			depot.Vents = []*Vent{{On: a}}
			t.Create(depot)
			depot.Racks = depot.Racks[1:]
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Save, depot), "Depot.Vents[0]")
		})
	})
}

func TestWritesAreOrderedAroundAReferencedValue(t *testing.T) {
	withDepots(t, noActions, func(t *trial.T) {
		t.Each(comparing, "a pointer leaves before its target is renamed", func(t *trial.T) {
			depot, a, b := twoRacks()
			depot.Spots = []*Spot{{On: a}}
			t.Create(depot)
			a.Code, depot.Spots[0].On = "c", b
			t.Settles(depot)
			t.Want("SELECT r.name FROM "+joins["Spots"], "B")
		})
		t.Each(comparing, "a new row with a key points at a sibling without", func(t *trial.T) {
			depot, a, b := twoRacks()
			b.ID, b.On = 900, a
			t.Settles(depot)
			t.Want("SELECT code, ref FROM racks", "a|NULL", "b|a")
		})
	})
}

func TestAJoinRowKeepsItsColumnsWhenItsTargetIsRenamed(t *testing.T) {
	type Town struct {
		ID, AtlasID uint
		Code        string `gorm:"size:8;not null;unique"`
	}
	type Halt struct {
		AtlasID  uint   `gorm:"primaryKey"`
		TownCode string `gorm:"primaryKey;size:8"`
		Note     string
	}
	type Following struct {
		ID    uint
		Towns []*Town `gorm:"foreignKey:AtlasID"`
		Halts []*Town `gorm:"many2many:halts;joinForeignKey:AtlasID;references:Code;joinReferences:TownCode;constraint:OnUpdate:CASCADE"`
	}
	type Fixed struct {
		ID    uint
		Towns []*Town `gorm:"foreignKey:AtlasID"`
		Halts []*Town `gorm:"many2many:halts;joinForeignKey:AtlasID;references:Code;joinReferences:TownCode"`
	}
	rename := func(name string, atlas func([]*Town) any, check func(*trial.T, any)) {
		t.Run(name, func(t *testing.T) {
			trial.Run(t, nil, func(t *trial.T) {
				require.NoError(t, t.DB.SetupJoinTable(atlas(nil), "Halts", &Halt{}))
				t.DB.Migrate(atlas(nil), &Town{})
				t.Each(comparing, "renamed", func(t *trial.T) {
					town := &Town{Code: "a"}
					root := atlas([]*Town{town})
					t.Create(root)
					t.DB.SQL("UPDATE halts SET note = 'kept'")
					town.Code = "b"
					check(t, root)
				})
			})
		})
	}
	rename("following", func(towns []*Town) any { return &Following{Towns: towns, Halts: towns} }, func(t *trial.T, root any) {
		t.Settles(root)
		t.Want("SELECT town_code, note FROM halts", "b|kept")
	})
	rename("fixed", func(towns []*Town) any { return &Fixed{Towns: towns, Halts: towns} }, func(t *trial.T, root any) {
		t.Refuses(cascade.ErrInvalidValue, trial.Save, root)
	})
}
