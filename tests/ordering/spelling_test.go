package ordering_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestTheCollationSaysWhichValuesCollide(t *testing.T) {
	trial.Run(t, albums, func(t *trial.T) {
		cases := map[string][2][]string{
			"two cases are given up, and one is taken": {{"x", "a", "b", "A"}, {"a", "b", "c", "D"}},
			"two cases swap": {{"a", "A"}, {"A", "a"}},
		}
		if t.DB.Has(testdb.CaselessText) {
			cases = map[string][2][]string{
				"capitals":         {{"a", "b"}, {"B", "z"}},
				"a final sigma":    {{"a", "λογος"}, {"ΛΟΓΟΣ", "z"}},
				"an accent":        {{"a", "cafe"}, {"café", "z"}},
				"a trailing space": {{"a", "b"}, {"b ", "z"}},
				"a swap":           {{"a", "b"}, {"B", "A"}},
				"one row respelt":  {{"a", "b"}, {"A", "b"}},
			}
		}
		for name, titles := range cases {
			t.Each(trial.Both, name, func(t *trial.T) {
				a := album(t, "A", titles[0]...)
				a.retitle(titles[1]...)
				t.Settles(a)
				t.Want(titlesByNumber, titles[1]...)
			})
		}
	})
}

// The columns tell cases apart, and their indexes do not.
type (
	Recipe struct {
		ID       uint
		Steps    []Step
		Cuisines []Cuisine `gorm:"many2many:recipe_cuisines"`
		ChefID   *uint
		Chef     *Chef
	}
	Step struct {
		ID       uint
		RecipeID uint   `gorm:"not null;uniqueIndex:step_name"`
		Name     string `gorm:"not null;uniqueIndex:step_name,collate:NOCASE" cascade:"key"`
		Minutes  int
	}
	Cuisine struct {
		ID   uint
		Name string `gorm:"not null;uniqueIndex:,expression:lower(name)" cascade:"key"`
	}
	Chef struct {
		ID    uint
		Email string `gorm:"not null;uniqueIndex:,expression:UPPER(email)" cascade:"key"`
	}
)

func TestIndexesThatIgnoreCase(t *testing.T) {
	trial.Run(t, nil, func(t *trial.T) {
		if t.DB.Has(testdb.CaselessText) {
			t.Skip("the column itself ignores case")
		}
		if t.DB.Name == testdb.Postgres {
			t.DB.SQL("CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
		}
		t.DB.Migrate(&Chef{}, &Cuisine{}, &Recipe{}, &Step{})

		t.Each(trial.Both, "a child is matched by its natural key", func(t *trial.T) {
			r := &Recipe{Steps: []Step{{Name: "boil", Minutes: 1}, {Name: "stir", Minutes: 1}}}
			t.Create(r)
			boil, stir := r.Steps[0].ID, r.Steps[1].ID
			r.Steps = []Step{{Name: "STIR", Minutes: 2}, {Name: "Boil", Minutes: 3}}
			t.Settles(r)
			t.Want("SELECT id, minutes FROM steps", fmt.Sprint(boil, "|3"), fmt.Sprint(stir, "|2"))
			require.Equal(t, stir, r.Steps[0].ID)
		})
		t.Each(trial.Both, "children swap", func(t *trial.T) {
			r := &Recipe{Steps: []Step{{Name: "boil"}, {Name: "stir"}}}
			t.Create(r)
			r.Steps[0].Name, r.Steps[1].Name = "STIR", "BOIL"
			t.Settles(r)
			t.Want("SELECT name FROM steps ORDER BY id", "STIR", "BOIL")
		})
		t.Each(trial.Both, "targets are linked and keep their spelling", func(t *trial.T) {
			t.Seed(&Cuisine{Name: "thai"}, &Chef{Email: "ann@example.com"})
			t.Create(&Recipe{Cuisines: []Cuisine{{Name: "Thai"}}, Chef: &Chef{Email: "Ann@Example.com"}})
			t.Want("SELECT name FROM cuisines LEFT JOIN recipe_cuisines ON cuisine_id = id WHERE recipe_id > 0", "thai")
			t.Want("SELECT email FROM recipes JOIN chefs ON chefs.id = chef_id", "ann@example.com")
			require.Equal(t, 1, t.DB.Count("cuisines"))
		})
		t.Each(trial.Enable, "two spellings of a new target are one row", func(t *trial.T) {
			t.Create([]*Recipe{{Cuisines: []Cuisine{{Name: "thai"}}}, {Cuisines: []Cuisine{{Name: "THAI"}}}})
			t.Want("SELECT lower(name) FROM recipe_cuisines JOIN cuisines ON cuisine_id = id", "thai", "thai")
			require.Equal(t, 1, t.DB.Count("cuisines"))
		})
	})
}
