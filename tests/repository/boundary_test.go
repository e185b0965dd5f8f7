package repository_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// writtenTables returns the tables that the statements write, sorted.
func writtenTables(sent testdb.Statements) []string {
	tables := map[string]bool{}
	for _, statement := range sent.Writes() {
		tables[statement.Tables[0]] = true
	}
	return slices.Sorted(maps.Keys(tables))
}

func TestBoundaryDecidesWhatIsLoaded(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		for boundary, want := range map[string][]string{
			"":        {"Sign", "Shelves", "Shelves.Boxes", "Brands"},
			"list":    nil,
			"summary": {"Sign", "Shelves", "Brands"},
			"AUDIT":   {"Sign", "Shelves", "Brands"},
			"full":    {"Keeper", "Keeper.Town", "Sign", "Shelves", "Shelves.Boxes", "Brands", "Brands.Logos"},
		} {
			var shop Shop
			sent := run(t, db, func() *gorm.DB { return db.Scopes(cascade.Aggregate(cascade.Boundary(boundary))).First(&shop) })
			assert.Equal(t, want, shop.loaded(), boundary)
			assert.Empty(t, sent.On("visits"), boundary)
		}
	})
}

func TestPreloadReachesPastABreak(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		tx := db.Scopes(cascade.Aggregate(cascade.Boundary("summary"), cascade.Track(cascade.NewTracker()))).Session(&gorm.Session{})
		var shop Shop
		require.NoError(t, tx.Preload("Visits").Preload("Shelves.Boxes").First(&shop).Error)
		assert.Equal(t, []string{"Sign", "Shelves", "Shelves.Boxes", "Visits", "Brands"}, shop.loaded())

		shop.Visits, shop.Shelves[0].Boxes = []Visit{}, []Box{}
		assert.Empty(t, run(t, db, func() *gorm.DB { return tx.Save(&shop) }).Writes())
	})
}

// shopInsides lists the tables inside each boundary.
var shopInsides = map[string][]string{
	"":        {"boxes", "shelves", "shop_brands", "shops", "signs"},
	"full":    {"boxes", "shelves", "shop_brands", "shops", "signs"},
	"summary": {"shelves", "shop_brands", "shops", "signs"},
	"list":    {"shops"},
}

func TestBoundaryDecidesWhatIsSavedAndDeleted(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		for name, mode := range modes {
			for boundary, inside := range shopInsides {
				subtest(t, db, name+"/"+boundary, func(t *testing.T, db *testdb.DB) {
					tx := db.Scopes(mode(cascade.Boundary(boundary))).Session(&gorm.Session{})
					shop := &Shop{
						Keeper:  &Keeper{ID: 1, Name: "x", Town: &Town{}, Phones: []Phone{{}}},
						Sign:    &Sign{},
						Shelves: []Shelf{{Boxes: []Box{{}}}},
						Visits:  []Visit{{}},
						Brands:  []Brand{{ID: 1, Name: "x", Logos: []Logo{{}}}},
					}
					assert.Equal(t, inside, writtenTables(run(t, db, func() *gorm.DB { return tx.Create(shop) })))

					shop.Name, shop.Sign.Label, shop.Shelves[0].Label, shop.Shelves[0].Boxes[0].Label = "x", "x", "x", "x"
					shop.Visits, shop.Brands = []Visit{{}, {}}, []Brand{*seed(t, db, &Brand{})}
					assert.Equal(t, inside, writtenTables(run(t, db, func() *gorm.DB { return tx.Save(shop) })))

					assert.Equal(t, inside, writtenTables(run(t, db, func() *gorm.DB { return tx.Delete(shop) })))
				})
			}
		}
		assert.Equal(t, []string{"1|1"}, db.Dump()["visits"])
	})
}

func TestOrphanUnderBreakThenGoesAlone(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Shop](db.DB, cascade.Boundary("summary"))
		shop := load(t, repo, 1)
		shop.Shelves = []Shelf{}
		save(t, db, repo, shop)

		assert.Zero(t, db.Count("shelves"))
		assert.Equal(t, 1, db.Count("boxes"))
	})
}

func TestIncludedRowsAreOnlyRead(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Shop](db.DB, cascade.Boundary("full"))
		shop := load(t, repo, 1)
		shop.Keeper.Name, shop.Keeper.Town, shop.Brands[0].Name, shop.Brands[0].Logos = "x", &Town{}, "x", []Logo{{}}
		assert.Empty(t, save(t, db, repo, shop).Writes())

		shop.Keeper = seed(t, db, &Keeper{})
		assert.Equal(t, []string{"UPDATE shops"}, save(t, db, repo, shop).Writes().Summary())
		assert.Equal(t, []string{"2"}, db.Rows("SELECT keeper_id FROM shops"))
	})
}

func TestSelectCannotSilentlyNameABrokenRelation(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		tx, shop := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{}), &Shop{ID: 1, Name: "a", Visits: []Visit{{}}}
		assert.ErrorIs(t, tx.Select("Visits").Save(shop).Error, cascade.ErrInvalidModel)
		assert.ErrorIs(t, tx.Model(shop).Updates(map[string]any{"Visits": shop.Visits}).Error, cascade.ErrInvalidModel)
		assert.ErrorIs(t, tx.Select("Visits").Delete(shop).Error, cascade.ErrInvalidModel)

		require.NoError(t, tx.Omit("Visits").Save(shop).Error)
		require.NoError(t, tx.Select(clause.Associations).Save(shop).Error)
		assert.Equal(t, 1, db.Count("visits"))
	})
}

func TestChangingBoundaryMakesNoOrphans(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		before := db.Dump()
		for loadedIn := range shopInsides {
			for savedIn := range shopInsides {
				subtest(t, db, loadedIn+" to "+savedIn, func(t *testing.T, db *testdb.DB) {
					repo := cascade.NewRepository[Shop](db.DB)
					shop := load(t, repo.With(cascade.Boundary(loadedIn)), 1)

					save(t, db, cascade.NewRepository[Shop](db.DB, cascade.Boundary(savedIn)), shop)
					save(t, db, repo.With(cascade.Boundary(savedIn)), shop)
					save(t, db, repo, shop)
					assert.Equal(t, before, db.Dump())
				})
			}
		}
	})
}

func TestBoundariesShareOneSnapshot(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		whole := cascade.NewRepository[Order](db.DB)
		summary := whole.With(cascade.Boundary("summary"))

		subtest(t, db, "adding to what was not loaded", func(t *testing.T, db *testdb.DB) {
			order := load(t, summary, seed(t, db, newOrder()).ID)
			order.Comments, order.Lines[0].Notes = []Comment{{Body: "x"}}, []Note{}
			save(t, db, whole, order)
			assert.ElementsMatch(t, append(newOrder().contents(), "comment|x"), storedContents(db, order.ID))
		})
		subtest(t, db, "loading the same struct in a narrower one", func(t *testing.T, db *testdb.DB) {
			track, order := cascade.Track(cascade.NewTracker()), &Order{ID: seed(t, db, newOrder()).ID}
			require.NoError(t, db.Scopes(cascade.Aggregate(track)).First(order).Error)
			require.NoError(t, db.Scopes(cascade.Aggregate(track, cascade.Boundary("summary"))).First(order).Error)
			require.NoError(t, db.Scopes(cascade.Aggregate(track)).Save(order).Error)
			assert.ElementsMatch(t, newOrder().contents(), storedContents(db, order.ID))
		})
		for _, edit := range orderEdits {
			if edit.name == "child removed" {
				continue // its notes, outside the summary, hold it by their foreign key
			}
			subtest(t, db, "narrow save first/"+edit.name, func(t *testing.T, db *testdb.DB) {
				order := load(t, whole, seed(t, db, newOrder()).ID)
				order.Number = "m"
				edit.apply(order)
				save(t, db, summary, order)
				save(t, db, whole, order)
				assertStored(t, db, order)
			})
		}
	})
}

func TestRulesInCode(t *testing.T) {
	rules := []cascade.Rule{
		{Model: &Order{}, Field: "Tags", Tag: "break"},
		{Model: Line{}, Field: "Notes", Tag: "break:lean"},
		{Model: &Order{}, Field: "Invoice", Tag: "onDelete:restrict"},
		{Model: &Order{}, Field: "Invoice", Tag: "orphan:keep"},
		{Model: &Comment{}, Field: "Body", Tag: "key"},
		{Model: &Line{}, Field: "Qty", Tag: "version"},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		assert.Nil(t, order.Tags, "break")
		assert.Nil(t, load(t, repo.With(cascade.Boundary("lean")), order.ID).Lines[0].Notes, "a name that only code declares")
		assert.ErrorIs(t, repo.Delete(t.Context(), order), cascade.ErrRestricted)

		order.Invoice, order.Comments, order.Lines[0].Product = nil, []Comment{{Body: "first"}}, "x"
		assert.Equal(t, []string{"UPDATE lines"}, save(t, db, repo, order).Writes().Summary(), "orphan and key")
		assert.Equal(t, []string{"b|2", "x|2"}, storedLines(db, order), "version")

		assert.Len(t, load(t, cascade.NewRepository[Order](db.Open().DB), order.ID).Tags, 2, "another plugin has other rules")
	}, testdb.WithConfig(cascade.Config{Rules: rules}))
}

func TestTagWinsOverCode(t *testing.T) {
	rules := []cascade.Rule{
		{Model: &Shop{}, Field: "Sign", Tag: "break"},
		{Model: &Shop{}, Field: "Visits", Tag: "break:list"},
		{Model: &Shop{}, Field: "Brands", Tag: "breakThen:full"},
		{Model: &Keeper{}, Field: "Town", Tag: "include:list"},
	}
	withShop(t, func(t *testing.T, db *testdb.DB) {
		shop := load(t, cascade.NewRepository[Shop](db.DB, cascade.Boundary("full")), 1)
		assert.Equal(t, []string{"Keeper", "Keeper.Town", "Sign", "Shelves", "Shelves.Boxes", "Brands"}, shop.loaded())
	}, testdb.WithConfig(cascade.Config{Rules: rules}))
}

func TestIncludeFollowsAChainAndEndsAtACycle(t *testing.T) {
	type Step struct {
		ID     int
		NextID *int
		Next   *Step `cascade:"include"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Step{})
		db.SQL("INSERT INTO steps (id, next_id) VALUES (3, NULL), (2, 3), (1, 2)")
		repo := cascade.NewRepository[Step](db.DB)
		assert.Equal(t, &Step{ID: 3}, load(t, repo, 1).Next.Next)

		db.SQL("UPDATE steps SET next_id = 1 WHERE id = 3")
		first := load(t, repo, 1)
		assert.Equal(t, 3, first.Next.Next.ID)
		assert.Empty(t, save(t, db, repo, first).Writes())
	})
}
