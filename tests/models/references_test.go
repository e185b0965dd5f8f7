package models_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestBelongsToByTwoColumnsOrOneOutsideTheKey(t *testing.T) {
	type Region struct {
		Country string `gorm:"primaryKey;size:8"`
		Number  int    `gorm:"primaryKey;autoIncrement:false"`
	}
	type Currency struct {
		ID   int
		Code string `gorm:"size:8;unique"`
	}
	type Shop struct {
		ID            int
		RegionCountry string
		RegionNumber  int
		Region        Region `gorm:"foreignKey:RegionCountry,RegionNumber;references:Country,Number" cascade:"include"`
		CurrencyCode  *string
		Currency      *Currency `gorm:"foreignKey:CurrencyCode;references:Code" cascade:"include"`
	}
	const places = "SELECT DISTINCT region_country, region_number, currency_code FROM shops"
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Shop{})
		db.SQL("INSERT INTO regions (country, number) VALUES ('a', 0), ('a', 1)")
		db.SQL("INSERT INTO currencies (id, code) VALUES (1, '2'), (2, '1')")
		eachVariant(t, db, []string{"shops"}, func(t *testing.T, v variant) {
			v.save(listOf(v.rows, func(int) Shop { return Shop{Region: Region{"a", 1}, Currency: &Currency{Code: "1"}} }))
			requireRows(t, v.DB, places, "a|1|1")

			var shops []Shop
			must(t, v.aggregate().Find(&shops))
			for i := range shops {
				require.Equal(t, Region{"a", 1}, shops[i].Region)
				require.Equal(t, &Currency{2, "1"}, shops[i].Currency)
				shops[i].Region, shops[i].CurrencyCode = Region{"a", 0}, ptr("2")
			}
			v.save(&shops)
			requireRows(t, v.DB, places, "a|0|2")
			v.requireUnchanged(&shops)
		})
	})
}

// A box without a code, and an item without a box, have nothing to do with each other.
func TestNullInAReferencedColumnMatchesNoChild(t *testing.T) {
	type Item struct {
		ID      int
		BoxCode *string
	}
	type Box struct {
		ID    int
		Code  *string `gorm:"size:8;unique"`
		Items []Item  `gorm:"foreignKey:BoxCode;references:Code"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{}, &Item{})
		db.SQL("INSERT INTO items (box_code) VALUES (NULL)")
		eachVariant(t, db, []string{"boxes"}, func(t *testing.T, v variant) {
			v.save(make([]Box, v.rows))
			var boxes []Box
			must(t, v.aggregate().Find(&boxes))
			assert.Equal(t, []Item{}, boxes[0].Items)
			v.requireUnchanged(&boxes)

			boxes[0].Items = []Item{{}}
			refused(t, v.DB, cascade.ErrInvalidValue, func() *gorm.DB { return v.aggregate().Save(&boxes) })

			must(t, v.aggregate().Delete(&boxes))
			requireRows(t, v.DB, "SELECT id, box_code FROM items", "1|NULL")
		})
	})
}

func TestChangeOfAReferencedColumn(t *testing.T) {
	type Item struct {
		ID      int
		BoxCode string
		Name    string
	}
	type Label Item
	type Box struct {
		ID     int
		Code   string  `gorm:"size:8;unique"`
		Items  []Item  `gorm:"foreignKey:BoxCode;references:Code;constraint:OnUpdate:CASCADE"`
		Labels []Label `gorm:"foreignKey:BoxCode;references:Code"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Box{}, &Item{}, &Label{})
		eachVariant(t, db, []string{"items", "labels", "boxes"}, func(t *testing.T, v variant) {
			boxes := listOf(v.rows, func(i int) Box { return Box{Code: fmt.Sprint(i), Items: []Item{{Name: "kept"}, {Name: "dropped"}}} })
			v.save(&boxes)

			var want []string
			for i := range boxes {
				box := &boxes[i]
				box.Code += "+"
				box.Items[0].Name, box.Items[1] = "edited", Item{Name: "new"}
				want = append(want, box.Code+"|edited", box.Code+"|new")
			}
			v.save(&boxes)
			requireRows(t, v.DB, "SELECT box_code, name FROM items ORDER BY 1, 2", want...)
			assert.Equal(t, "0+", boxes[0].Items[0].BoxCode)
			v.requireUnchanged(&boxes)

			v.SQL("INSERT INTO labels (box_code) VALUES ('0+')")
			boxes[0].Code = "other"
			refused(t, v.DB, cascade.ErrInvalidValue, func() *gorm.DB { return v.aggregate().Save(&boxes) })
		})
	})
}

func TestBareKeyLinksATargetThatIsReferredToByAnotherColumn(t *testing.T) {
	type Label struct {
		ID   int
		Code string `gorm:"size:8;unique"`
	}
	type Box struct {
		ID     int
		Name   string
		Labels []Label `gorm:"many2many:box_labels;references:Code"`
	}
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Box{})
		db.SQL("INSERT INTO labels (id, code) VALUES (1, 'a'), (2, 'b')")

		must(t, mode.Save(&Box{Labels: []Label{{ID: 1}, {Code: "b"}}}))

		requireRows(t, db, "SELECT label_code FROM box_labels ORDER BY 1", "a", "b")
		assert.Equal(t, 2, db.Count("labels"))
	})
}

func TestSharedKeyHasOneIsReplacedInPlace(t *testing.T) {
	type Profile struct {
		ID   int `gorm:"primaryKey;autoIncrement:false"`
		Text string
	}
	type User struct {
		ID      int
		Name    string
		Profile *Profile `gorm:"foreignKey:ID;references:ID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		createTable(db, "users", "name text")
		db.SQL("CREATE TABLE profiles (id bigint PRIMARY KEY REFERENCES users (id), text text)")
		eachVariant(t, db, []string{"profiles", "users"}, func(t *testing.T, v variant) {
			users := make([]User, v.rows)
			for _, text := range []string{"a", "b"} {
				for i := range users {
					users[i].Profile = &Profile{Text: text}
				}
				assert.Equal(t, v.rows, v.save(&users).On("profiles").RowsWritten())
				requireRows(t, v.DB, "SELECT id, text FROM profiles ORDER BY id", listOf(v.rows, func(i int) string { return fmt.Sprint(users[i].ID, "|", text) })...)
			}
		})
	})
}

func TestPermissionsOfRelations(t *testing.T) {
	type Line struct {
		ID, OwnerID int
		OwnerType   string
		Name        string
	}
	type Invoice struct {
		ID      int
		Name    string
		Shown   []Line `gorm:"polymorphic:Owner;polymorphicValue:shown;->"`
		Fixed   []Line `gorm:"polymorphic:Owner;polymorphicValue:fixed;<-:create"`
		Ignored []Line `gorm:"-"`
	}
	const lines = `SELECT owner_type, name FROM "lines" ORDER BY 1`
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Invoice{}, &Line{})
		named := func(name string) []Line { return []Line{{Name: name}} }
		invoice := Invoice{Shown: named("a"), Fixed: named("a"), Ignored: named("a")}
		must(t, mode.Save(&invoice))
		requireRows(t, db, lines, "fixed|a")

		db.SQL(`INSERT INTO "lines" (owner_id, owner_type, name) VALUES (1, 'shown', 'b')`)
		var loaded Invoice
		must(t, aggregate(db).First(&loaded))
		require.Len(t, loaded.Shown, 1)
		require.Len(t, loaded.Fixed, 1)

		loaded.Shown, loaded.Fixed = named("c"), named("c")
		must(t, mode.Save(&loaded))
		requireRows(t, db, lines, "fixed|a", "shown|b")
	})
}
