package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// The situations in this file are those in which an ORM commonly loses a row,
// brings one back or writes one that it should not.

type (
	Recipe struct {
		ID         int
		State      string
		AuthorID   *int
		Author     *Author
		Photo      *Photo
		Quantities []Quantity
	}
	Author struct {
		ID   int
		Name string
	}
	Photo struct {
		ID, RecipeID int
		Name         string
	}
	Quantity struct {
		ID       int
		RecipeID int    `gorm:"not null"`
		Name     string `gorm:"size:32;unique"`
		Grams    int
		Active   bool `gorm:"default:true"`
		Extra    JSONMap
		Remarks  []Remark
	}
	Remark struct {
		ID, QuantityID int
		Name           string
	}
)

const quantities = "SELECT id, name, grams FROM quantities ORDER BY id"

// storeRecipe stores an open recipe with a photo and the quantities a, b and c.
func storeRecipe(t *testing.T, db *testdb.DB) *Recipe {
	t.Helper()
	db.Migrate(&Recipe{}, &Photo{}, &Quantity{}, &Remark{})
	recipe := &Recipe{State: "open", Photo: &Photo{Name: "a"}, Quantities: []Quantity{{Name: "a"}, {Name: "b"}, {Name: "c"}}}
	must(t, db.Create(recipe))
	return recipe
}

func TestDropEditAndAddUnderAMandatoryForeignKey(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		recipe := storeRecipe(t, db)
		a, c := recipe.Quantities[0], recipe.Quantities[2]
		a.Grams = 5
		recipe.Quantities = []Quantity{a, c, {Name: "d"}}

		sent := writes(t, db, func() *gorm.DB { return aggregate(db).Save(recipe) })

		assert.Equal(t, 3, sent.RowsWritten())
		requireRows(t, db, quantities, "1|a|5", "3|c|0", "4|d|0")
	})
}

func TestEditOfAParentAndItsHasOne(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		recipe := storeRecipe(t, db)
		recipe.State, recipe.Photo.Name = "closed", "b"
		must(t, mode.Save(recipe))
		requireRows(t, db, "SELECT r.state, p.id, p.name FROM recipes r JOIN photos p ON p.recipe_id = r.id", "closed|1|b")
	})
}

func TestColumnUpdateDoesNotBringBackADeletedChild(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		recipe := storeRecipe(t, db)
		db.SQL("DELETE FROM quantities WHERE name = 'b'")

		must(t, mode.Model(recipe).UpdateColumns(map[string]any{"state": "draft"}))
		must(t, mode.Model(recipe).UpdateColumns(Recipe{State: "tried"}))
		recipe.State = "closed"
		must(t, mode.UpdateColumns(recipe))

		requireRows(t, db, "SELECT state FROM recipes", "closed")
		requireRows(t, db, quantities, "1|a|0", "3|c|0")
	})
}

func TestChangedForeignKeyBeatsThePreloadedTarget(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		storeRecipe(t, db)
		db.SQL("INSERT INTO authors (id, name) VALUES (1, 'a'), (2, 'b')")
		db.SQL("UPDATE recipes SET author_id = 1")
		var recipe Recipe
		must(t, db.Preload("Author").First(&recipe))

		recipe.AuthorID = ptr(2)
		for range 2 { // the first save must not leave the old author to win the second
			must(t, mode.Save(&recipe))
			requireRows(t, db, "SELECT author_id FROM recipes", "2")
		}
	})
}

func TestConditionThatExcludesTheRootGuardsItsChildren(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		recipe := storeRecipe(t, db)
		db.SQL("UPDATE recipes SET state = 'closed'")
		before := db.Dump()
		recipe.Quantities = []Quantity{{Name: "d"}}

		result := mode.Where("state = 'open'").Updates(recipe)

		must(t, result)
		assert.Zero(t, result.RowsAffected)
		assert.Equal(t, before, db.Dump())
	})
}

func TestZeroValueOverridesADefaultInAStoredChild(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		recipe := storeRecipe(t, db)
		recipe.Quantities[1].Active = false
		must(t, mode.Save(recipe))
		requireRows(t, db, "SELECT active FROM quantities ORDER BY id", "1", "0", "1")

		recipe.Quantities[2].Active = false
		must(t, mode.Save([]*Recipe{recipe}))
		requireRows(t, db, "SELECT active FROM quantities ORDER BY id", "1", "0", "0")
	})
}

func TestNewChildThatRepeatsAUniqueValueOverwritesNothing(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		storeRecipe(t, db)
		other := Recipe{}
		must(t, db.Create(&other))

		other.State, other.Quantities = "open", []Quantity{{Name: "d"}, {Name: "a", Grams: 5}}
		refused(t, db, gorm.ErrDuplicatedKey, func() *gorm.DB { return mode.Save(&other) })
	}, testdb.WithGORM(gorm.Config{TranslateError: true}))
}

func TestNewChildTakesTheUniqueValueOfTheOneItReplaces(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		recipe := storeRecipe(t, db)
		recipe.Quantities[0] = Quantity{Name: "a", Grams: 5}
		must(t, aggregate(db).Save(recipe))
		requireRows(t, db, quantities, "2|b|0", "3|c|0", "4|a|5")
	})
}

func TestTrackedMapEditedInPlace(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeRecipe(t, db)
		db.SQL(`UPDATE quantities SET extra = '{"sizes": [1]}'`)
		recipes := cascade.NewRepository[Recipe](db.DB)
		recipe, err := recipes.First(t.Context())
		require.NoError(t, err)

		recipe.Quantities[1].Extra["sizes"].([]any)[0] = 2
		sent := db.Record(func() { require.NoError(t, recipes.Save(t.Context(), recipe)) })

		assert.Equal(t, 1, sent.RowsWritten())
		assert.JSONEq(t, `{"sizes": [2]}`, db.Rows("SELECT extra FROM quantities WHERE name = 'b'")[0])
	})
}

func TestOnlyTheChangedRootsOfASliceAreWritten(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeRecipe(t, db)
		eachVariant(t, db, []string{"photos", "quantities", "recipes"}, func(t *testing.T, v variant) {
			recipes := listOf(2*v.rows, func(int) Recipe { return Recipe{State: "open"} })
			v.save(&recipes)
			for i := 1; i < len(recipes); i += 2 {
				recipes[i].State = "closed"
			}

			assert.Equal(t, v.rows, v.save(&recipes).RowsWritten())
			requireRows(t, v.DB, "SELECT state FROM recipes ORDER BY id", listOf(len(recipes), func(i int) string { return []string{"open", "closed"}[i%2] })...)
		})
	})
}

func TestSiblingWithANilCollectionKeepsItsRows(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		recipe := storeRecipe(t, db)
		db.SQL("INSERT INTO remarks (quantity_id, name) VALUES (1, 'old'), (2, 'old'), (3, 'old')")
		recipe.Quantities[0].Remarks = []Remark{{Name: "new"}}
		recipe.Quantities[2].Remarks = []Remark{}

		must(t, aggregate(db).Save(recipe))

		requireRows(t, db, "SELECT quantity_id, name FROM remarks ORDER BY quantity_id", "1|new", "2|old")
	})
}
