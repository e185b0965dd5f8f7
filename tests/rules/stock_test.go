package rules_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// keyedOrder is new but has all its keys, so that its SQL is the same on each run.
func keyedOrder() *Order {
	return &Order{
		ID: unusedKey, Name: "N", Customer: &Customer{unusedKey, "new"}, Ext: &Extension{ID: unusedKey},
		Lines: []*Line{{ID: unusedKey, Name: "n", Parts: []Part{{ID: unusedKey}}}},
		Tags:  []Tag{{ID: tagGo}, {ID: unusedKey, Aliases: []Alias{{ID: unusedKey}}}},
	}
}

type shopCalls map[string]func(*gorm.DB, *shop) error

var plainCalls = shopCalls{
	"Create":                 func(db *gorm.DB, _ *shop) error { return db.Create(keyedOrder()).Error },
	"Create of a stored key": func(db *gorm.DB, s *shop) error { return db.Create(&s.A).Error },
	"CreateInBatches": func(db *gorm.DB, _ *shop) error {
		return db.CreateInBatches([]*Order{keyedOrder(), {ID: 901}}, 1).Error
	},
	"upsert": func(db *gorm.DB, s *shop) error {
		return db.Clauses(clause.OnConflict{UpdateAll: true}).Create(&s.A).Error
	},
	"Save":                   func(db *gorm.DB, s *shop) error { return db.Save(&s.A).Error },
	"Save of a missing root": func(db *gorm.DB, _ *shop) error { return db.Save(keyedOrder()).Error },
	"Save of a slice":        func(db *gorm.DB, s *shop) error { return db.Save(allOrders(s)).Error },
	"Save of everything": func(db *gorm.DB, s *shop) error {
		return db.Session(&gorm.Session{FullSaveAssociations: true}).Save(&s.A).Error
	},
	"Save in a transaction": func(db *gorm.DB, s *shop) error {
		return db.Transaction(func(tx *gorm.DB) error { return tx.Save(&s.A).Error })
	},
	"Updates":                func(db *gorm.DB, s *shop) error { return db.Omit("Lines.Parts", "Misspelt").Updates(&s.A).Error },
	"Update":                 func(db *gorm.DB, s *shop) error { return db.Model(&s.A).Update("total", 1).Error },
	"UpdateColumns":          func(db *gorm.DB, s *shop) error { return db.Model(&s.A).UpdateColumns(Order{Total: 1}).Error },
	"Delete":                 func(db *gorm.DB, s *shop) error { return db.Delete(&s.C).Error },
	"Delete of a parent":     func(db *gorm.DB, s *shop) error { return db.Delete(&s.A).Error },
	"Delete with a relation": func(db *gorm.DB, _ *shop) error { return db.Select("Parts").Delete(&Line{ID: lineX}).Error },
	"Find":                   func(db *gorm.DB, _ *shop) error { return db.Find(&[]Order{}).Error },
	"Preload": func(db *gorm.DB, _ *shop) error {
		// A vacuum between two runs would otherwise change the order of the keys in the SQL.
		byID := func(db *gorm.DB) *gorm.DB { return db.Order("id") }
		return db.Preload("Lines", byID).Preload("Lines.Tags").Joins("Ext").First(&Order{}).Error
	},
}

var associationCalls = shopCalls{
	"Append": func(db *gorm.DB, _ *shop) error {
		return db.Model(&Order{ID: orderA}).Association("Tags").Append(&Tag{ID: tagORM})
	},
	"Append to a has-many": func(db *gorm.DB, _ *shop) error {
		return db.Model(&Order{ID: orderA}).Association("Lines").Append(&Line{ID: lineX})
	},
	"Replace": func(db *gorm.DB, _ *shop) error {
		return db.Model(&Line{ID: lineA}).Association("Parts").Replace(&Part{ID: loosePart})
	},
	"Delete": func(db *gorm.DB, s *shop) error { return db.Model(&s.A).Association("Tags").Delete(&Tag{ID: tagGo}) },
	"Clear":  func(db *gorm.DB, s *shop) error { return db.Model(&s.B).Association("Lines").Unscoped().Clear() },
	"Find":   func(db *gorm.DB, s *shop) error { return db.Model(&s.A).Association("Lines").Find(&[]Line{}) },
}

// sameAsWithoutPlugin checks that each call sends and changes just what it does on a
// handle that has no plugin.
func sameAsWithoutPlugin(t *testing.T, s *stage[shop], db *gorm.DB, calls shopCalls) {
	type outcome struct {
		SQL     string
		Changed []string
		Failed  bool
		Value   *shop
	}
	for name, call := range calls {
		s.run(t, name, func(t *testing.T, s *stage[shop]) {
			observe := func(db *gorm.DB) (o outcome) {
				o.Value = newShop()
				editEverywhere(o.Value)
				o.Changed = s.changes(func() { o.SQL = s.Record(func() { o.Failed = call(db, o.Value) != nil }).String() })
				return o
			}
			want := observe(s.stock.DB)
			require.NotEmpty(t, want.SQL)
			s.reset(t)
			assert.Equal(t, want, observe(db))
		})
	}
}

func TestWithoutAScopeNothingChanges(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		sameAsWithoutPlugin(t, s, s.DB.DB, plainCalls)
		t.Run("Association", func(t *testing.T) { sameAsWithoutPlugin(t, s, s.DB.DB, associationCalls) })
	})
}

func TestStockSetsTheDefaultAside(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		sameAsWithoutPlugin(t, s, s.Scopes(cascade.Stock()).Session(&gorm.Session{}), plainCalls)
	}, testdb.WithConfig(cascade.Config{Default: cascade.Aggregate()}))
}

func TestDefaultLeavesGORMsOwnCallsAlone(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		sameAsWithoutPlugin(t, s, s.DB.DB, associationCalls)

		s.run(t, "Preload", func(t *testing.T, s *stage[shop]) {
			var order Order
			require.NoError(t, s.Scopes(cascade.Enable()).Preload("Lines").First(&order, orderB).Error)
			assert.Equal(t, []*Line{{ID: lineX, OrderID: orderB, Name: "x", Qty: 4}}, order.Lines)
		})
		s.run(t, "AutoMigrate", func(t *testing.T, s *stage[shop]) {
			assert.Empty(t, s.changes(func() { require.NoError(t, s.AutoMigrate(s.models...)) }))
		})
	}, testdb.WithConfig(cascade.Config{Default: cascade.Aggregate()}))
}

func TestDefaultAppliesToEveryCall(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		changed := s.changes(func() {
			var order Order
			require.NoError(t, s.First(&order, orderA).Error)
			require.Equal(t, newShop().A, order)
			order.Ext = nil
			require.NoError(t, errors.Join(s.Save(&order).Error, s.Delete(&Order{}, orderB).Error))
		})
		assert.ElementsMatch(t, append([]string{"- extensions A|gift"}, goneWithOrderB...), changed)
	}, testdb.WithConfig(cascade.Config{Default: cascade.Aggregate(cascade.DeleteNilHasOne())}))
}
