package calls_test

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// queries are ways to load order a.
var queries = map[string]func(db caller, order *Order) error{
	"First":                            func(db caller, order *Order) error { return db.First(order).Error },
	"Take":                             func(db caller, order *Order) error { return db.Take(order, 1).Error },
	"Last":                             func(db caller, order *Order) error { return db.Last(order, "total < ?", 20).Error },
	"Find into a pointer to a pointer": func(db caller, order *Order) error { return db.Find(&order, 1).Error },
	"Find into a nil pointer": func(db caller, order *Order) error {
		var found *Order
		err := db.Find(&found, 1).Error
		*order = *found
		return err
	},
	"Find into a longer array": func(db caller, order *Order) error {
		var found [5]Order
		err := db.Order("id").Find(&found).Error
		*order = found[0]
		return err
	},
	"Find into a used struct": func(db caller, order *Order) error {
		*order = *edited()
		return db.Find(order).Error
	},
	"FindInBatches": func(db caller, order *Order) error {
		var batch []*Order
		return db.FindInBatches(&batch, 2, func(_ *gorm.DB, n int) error {
			if n == 1 {
				*order = *batch[0]
			}
			return nil
		}).Error
	},
	"FirstOrInit":   func(db caller, order *Order) error { return db.FirstOrInit(order, Order{Code: "a"}).Error },
	"FirstOrCreate": func(db caller, order *Order) error { return db.FirstOrCreate(order, Order{Code: "a"}).Error },
	"Model":         func(db caller, order *Order) error { return db.Model(&Order{}).First(order).Error },
	"Table":         func(db caller, order *Order) error { return db.Table("orders").First(order).Error },
	"Table with an alias": func(db caller, order *Order) error {
		return db.Table("orders AS o").Take(order, "o.id = 1").Error
	},
	"Table as a subquery": func(db caller, order *Order) error {
		return db.Table("(?) AS o", db.Model(&Order{}).Where("total < 20")).Take(order).Error
	},
	"a subquery of a Model by value": func(db caller, order *Order) error {
		return db.Where("id IN (?)", db.Model(Order{}).Select("id")).First(order).Error
	},
	"Joins": func(db caller, order *Order) error {
		return db.Joins("JOIN customers c ON c.id = orders.customer_id").Where("c.name = ?", "c1").First(order).Error
	},
	"Joins of a relation inside": func(db caller, order *Order) error { return db.Joins("Receipt").First(order).Error },
	"Preload":                    func(db caller, order *Order) error { return db.Preload("Lines").First(order).Error },
	"Raw": func(db caller, order *Order) error {
		return db.Raw("SELECT * FROM orders WHERE id = ?", 1).Find(order).Error
	},
	"Count and then Find": func(db caller, order *Order) error {
		return db.Model(&Order{}).Where("id = 1").Count(new(int64)).Find(order).Error
	},
	"Distinct": func(db caller, order *Order) error { return db.Distinct().First(order).Error },
	"Unscoped": func(db caller, order *Order) error { return db.Unscoped().First(order).Error },
	"G First": func(db caller, order *Order) (err error) {
		*order, err = db.orders().First(context.Background())
		return err
	},
	"G Preload": func(db caller, order *Order) (err error) {
		*order, err = db.orders().Preload("Lines", func(gorm.PreloadBuilder) error { return nil }).First(context.Background())
		return err
	},
	"G Joins": func(db caller, order *Order) (err error) {
		*order, err = db.orders().Joins(clause.LeftJoin.Association("Receipt"), nil).First(context.Background())
		return err
	},
}

func checkQueries(t *testing.T, db caller, except ...string) {
	for name, query := range queries {
		if slices.Contains(except, name) {
			continue
		}
		t.Run("query "+name, func(t *testing.T) {
			var order Order
			require.NoError(t, query(db, &order))
			assert.Equal(t, stored(), &order)
		})
	}
}

func TestQueriesUnderEachDefault(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		// A default does not reach the caller's own SQL.
		checkQueries(t, callerOf(s.Open(withDefault(cascade.Aggregate())).DB, nil), "Raw")

		plain := callerOf(s.Open(testdb.WithoutPlugin()).DB, nil)
		for _, d := range scopes[:4] {
			db := callerOf(s.Open(withDefault(d.scope)).DB, nil)
			for name, query := range queries {
				var want, got Order
				assert.Equal(t,
					s.Record(func() { require.NoError(t, query(plain, &want)) }).String(),
					s.Record(func() { require.NoError(t, query(db, &got)) }).String(),
					"%s under %s", name, d.name)
				assert.Equal(t, want, got, "%s under %s", name, d.name)
			}
		}
	})
}

func TestLoadIntoAValueIsRefused(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		for _, value := range []any{Order{}, []Order{}, [1]*Order{}} {
			err := aggregate(s.DB.DB).Find(value).Error
			assert.ErrorIs(t, err, cascade.ErrInvalidValue, "%T", value)
			assert.ErrorContains(t, err, "should be pointer", "%T", value)
		}
	})
}
