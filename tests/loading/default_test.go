package loading_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Ranked is a result struct, with no table of its own.
type Ranked struct {
	Basket
	Score int
}

func TestDefaultLeavesOtherQueriesToGORM(t *testing.T) {
	const ranking = "baskets.*, 3 AS score"
	type total struct{ BasketID, Items int }
	queries := map[string]func(*gorm.DB) (any, error){
		"Raw": into(func(db *gorm.DB, b *Basket) *gorm.DB { return db.Raw("SELECT * FROM baskets ORDER BY id").Find(b) }),
		"Raw with a Preload": into(func(db *gorm.DB, b *[]Basket) *gorm.DB {
			return db.Raw("SELECT * FROM baskets ORDER BY id").Preload("Receipt").Find(b)
		}),
		"Scan into the model": into(func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Model(&Basket{}).Order("id").Scan(b) }),
		"a result struct": into(func(db *gorm.DB, r *[]Ranked) *gorm.DB {
			return db.Table("baskets").Select(ranking).Order("id").Find(r)
		}),
		"a result struct of a Model": into(func(db *gorm.DB, r *[]Ranked) *gorm.DB {
			return db.Model(&Basket{}).Select(ranking).Order("id").Find(r)
		}),
		"a result struct of an alias": into(func(db *gorm.DB, r *Ranked) *gorm.DB { return db.Table("baskets AS b").Take(r, "b.id = 1") }),
		"a result struct of a subquery": into(func(db *gorm.DB, r *[]*Ranked) *gorm.DB {
			return db.Table("(?) AS r", db.Model(&Basket{}).Select(ranking)).Order("id").Find(r)
		}),
		"Group": into(func(db *gorm.DB, totals *[]total) *gorm.DB {
			return db.Table("items").Select("basket_id, COUNT(*) AS items").Group("basket_id").Order("basket_id").Find(totals)
		}),
		"Group into the model": into(func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Select("buyer_id").Group("buyer_id").Find(b) }),
		"Distinct":             into(func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Distinct("edition").Find(b) }),
		"a subquery without the key": into(func(db *gorm.DB, b *[]Basket) *gorm.DB {
			return db.Table("(?) AS b", db.Model(&Basket{}).Select("edition")).Find(b)
		}),
		"DryRun": into(func(db *gorm.DB, b *Basket) *gorm.DB { return db.Session(&gorm.Session{DryRun: true}).First(b, 1) }),
	}
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		plain, byDefault := db.Open(testdb.WithoutPlugin()), db.Open(testdb.WithConfig(cascade.Config{Default: cascade.Aggregate()}))
		for name, query := range queries {
			t.Run(name, func(t *testing.T) {
				run := func(handle *testdb.DB) (result any, sql string) {
					sent := db.Record(func() {
						var err error
						result, err = query(handle.DB)
						require.NoError(t, err)
					})
					return result, sent.String()
				}
				want, wantSQL := run(plain)
				got, gotSQL := run(byDefault)
				assert.Equal(t, want, got)
				assert.Equal(t, wantSQL, gotSQL)
			})
		}

		t.Run("but a model in another table is loaded", func(t *testing.T) {
			db.For(t).SQL("CREATE TABLE old_baskets AS SELECT * FROM baskets")
			var basket Basket
			require.NoError(t, byDefault.Table("old_baskets").First(&basket, 1).Error)
			assert.Equal(t, map[int]int{0: rowsInBasket}, tally(basket, "Edition"))
		})
	})
}

// into gives a query a fresh destination each time, and returns it.
func into[T any](query func(*gorm.DB, *T) *gorm.DB) func(*gorm.DB) (any, error) {
	return func(db *gorm.DB) (any, error) {
		dest := new(T)
		return dest, query(db, dest).Error
	}
}
