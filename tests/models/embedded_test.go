package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestBelongsToEmbeddedTwice(t *testing.T) {
	type Country struct {
		ID   int
		Name string
	}
	type Address struct {
		CountryID *int
		Country   *Country `cascade:"include"`
	}
	type Parcel struct {
		ID   int
		From Address `gorm:"embedded;embeddedPrefix:from_"`
		To   Address `gorm:"embedded;embeddedPrefix:to_"`
	}
	const route = "SELECT from_country_id, to_country_id FROM parcels"
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Country{}, &Parcel{})
		db.SQL("INSERT INTO countries (id, name) VALUES (1, 'a'), (2, 'b'), (3, 'c')")
		eachVariant(t, db, []string{"parcels"}, func(t *testing.T, v variant) {
			v.save(listOf(v.rows, func(int) Parcel {
				return Parcel{From: Address{Country: &Country{ID: 1}}, To: Address{Country: &Country{ID: 2}}}
			}))
			requireRows(t, v.DB, route+" GROUP BY 1, 2", "1|2")

			var parcels []Parcel
			must(t, v.aggregate().Order("id").Find(&parcels))
			assert.Equal(t, &Country{1, "a"}, parcels[1].From.Country)
			assert.Equal(t, &Country{2, "b"}, parcels[1].To.Country)
			v.requireUnchanged(&parcels)

			parcels[0].From.Country, parcels[1].To.CountryID = &Country{ID: 3}, ptr(3)
			v.save(&parcels)
			requireRows(t, v.DB, route+" ORDER BY id LIMIT 2", "3|2", "1|3")
		})
	})
}

func TestSameNamedCollectionsInTwoEmbeddedStructs(t *testing.T) {
	type Stamp struct {
		ID, OwnerID int
		OwnerType   string
		Name        string
	}
	type Front struct {
		Stamps []Stamp `gorm:"polymorphic:Owner;polymorphicValue:front"`
	}
	type Back struct {
		Stamps []Stamp `gorm:"polymorphic:Owner;polymorphicValue:back"`
	}
	type Letter struct {
		ID    int
		Front Front `gorm:"embedded;embeddedPrefix:front_"`
		Back  Back  `gorm:"embedded;embeddedPrefix:back_"`
	}
	const stamps = "SELECT owner_type, name FROM stamps ORDER BY name"
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Letter{}, &Stamp{})
		letter := Letter{Front: Front{[]Stamp{{Name: "a"}}}, Back: Back{[]Stamp{{Name: "b"}}}}
		must(t, aggregate(db).Create(&letter))
		requireRows(t, db, stamps, "front|a", "back|b")

		var loaded Letter
		must(t, aggregate(db).First(&loaded))
		require.Equal(t, letter, loaded)

		loaded.Front.Stamps, loaded.Back.Stamps = loaded.Back.Stamps, loaded.Front.Stamps
		assert.Equal(t, 2, writes(t, db, func() *gorm.DB { return aggregate(db).Save(&loaded) }).RowsWritten())
		requireRows(t, db, stamps, "back|a", "front|b")

		must(t, aggregate(db).Delete(&loaded))
		requireRows(t, db, stamps)
	})
}

// Each collection refers to the column in its own copy of the struct.
func TestHasManyEmbeddedTwice(t *testing.T) {
	type Stop struct {
		ID      int
		LegCode string
		Name    string
	}
	type Leg struct {
		Code  string `gorm:"size:8"`
		Stops []Stop `gorm:"foreignKey:LegCode;references:Code;constraint:-"`
	}
	type Trip struct {
		ID   int
		Out  Leg `gorm:"embedded;embeddedPrefix:out_"`
		Home Leg `gorm:"embedded;embeddedPrefix:home_"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Trip{}, &Stop{})
		trip := Trip{Out: Leg{"out", []Stop{{Name: "a"}}}, Home: Leg{"home", []Stop{{Name: "b"}}}}
		must(t, aggregate(db).Create(&trip))
		requireRows(t, db, "SELECT leg_code, name FROM stops ORDER BY name", "out|a", "home|b")

		var loaded Trip
		must(t, aggregate(db).First(&loaded))
		assert.Equal(t, trip, loaded)
	})
}
