package ordering_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestAForeignKeyWithoutANullBorrowsAFreeRow(t *testing.T) {
	type Product struct{ ID uint }
	type Item struct {
		ID        uint
		BasketID  uint `gorm:"not null;uniqueIndex:item_product"`
		ProductID uint `gorm:"not null;uniqueIndex:item_product"`
		Product   *Product
	}
	type Receipt struct {
		ID       uint
		BasketID uint `gorm:"not null;unique"`
		Text     string
	}
	type Basket struct {
		ID      uint
		Items   []Item
		Receipt *Receipt
	}
	trial.Run(t, []any{&Product{}, &Basket{}, &Item{}, &Receipt{}}, func(t *trial.T) {
		t.Each(trial.Both, "of a belongs-to", func(t *trial.T) {
			t.Seed(&Product{ID: 100}, &Product{ID: 5000}, &Product{ID: 900000})
			basket := &Basket{Items: []Item{{ProductID: 100}, {ProductID: 5000}}}
			t.Create(basket)
			basket.Items[0].ProductID, basket.Items[1].ProductID = 5000, 100
			t.Settles(basket)
			t.Want("SELECT product_id FROM items ORDER BY id", "5000", "100")
		})
		t.Each(trial.Both, "of a parent, behind many that are taken", func(t *trial.T) {
			baskets := make([]*Basket, 200)
			for i := range baskets {
				baskets[i] = &Basket{ID: uint(1000 * (i + 1)), Receipt: &Receipt{Text: fmt.Sprint(i)}}
			}
			t.Create(baskets)
			t.Seed(&Basket{ID: 900000})
			baskets[0].Receipt, baskets[1].Receipt = baskets[1].Receipt, baskets[0].Receipt
			t.Settles(baskets[:2])
			t.Want("SELECT basket_id, text FROM receipts WHERE basket_id NOT BETWEEN 3000 AND 200000", "1000|1", "2000|0")
		})
		t.Case("none is free", func(t *trial.T) {
			baskets := []*Basket{{Receipt: &Receipt{Text: "a"}}, {Receipt: &Receipt{Text: "b"}}}
			t.Create(baskets)
			baskets[0].Receipt, baskets[1].Receipt = baskets[1].Receipt, baskets[0].Receipt
			t.Refuses(nil, trial.Save, baskets)
		})
	})
}

func TestASwapUnderACompositeForeignKeyStaysInItsTenant(t *testing.T) {
	type Receipt struct {
		ID       uint
		Tenant   string `gorm:"size:8;not null;uniqueIndex:one"`
		BasketNo uint   `gorm:"not null;uniqueIndex:one"`
	}
	type Basket struct {
		Tenant  string   `gorm:"size:8;primaryKey"`
		No      uint     `gorm:"primaryKey;autoIncrement:false"`
		Receipt *Receipt `gorm:"foreignKey:Tenant,BasketNo;references:Tenant,No"`
	}
	swap := func(t *trial.T) {
		baskets := []*Basket{{Tenant: "b", No: 10, Receipt: &Receipt{}}, {Tenant: "b", No: 20, Receipt: &Receipt{}}}
		t.Create(baskets)
		baskets[0].Receipt, baskets[1].Receipt = baskets[1].Receipt, baskets[0].Receipt
		t.Save(baskets)
		t.Want("SELECT tenant, basket_no FROM receipts ORDER BY id", "b|20", "b|10")
	}
	trial.Run(t, []any{&Basket{}, &Receipt{}}, func(t *trial.T) {
		t.Each(comparing, "another tenant has a free key", func(t *trial.T) {
			t.Seed(&Basket{Tenant: "a", No: 5}, &Basket{Tenant: "b", No: 900})
			swap(t)
		})
	})
	trial.Run(t, []any{&Basket{}, &Receipt{}}, func(t *trial.T) {
		require.NoError(t, t.DB.Use(trial.Tenants{}))
		t.Each(comparing, "a plugin confines the call", func(t *trial.T) {
			swap(t.Through(t.DB.WithContext(trial.AsTenant(t.Context(), "b"))))
		})
	}, trial.WithoutForeignKeys())
}

func TestAKeyIsBorrowedFromBehindTheUnchangedSiblings(t *testing.T) {
	type Product struct {
		ID string `gorm:"size:36"`
	}
	type Item struct {
		ID        uint
		BasketID  uint   `gorm:"not null;uniqueIndex:item_product"`
		ProductID string `gorm:"size:36;not null;uniqueIndex:item_product"`
		Product   *Product
	}
	type Basket struct {
		ID    uint
		Items []Item
	}
	trial.Run(t, []any{&Product{}, &Basket{}, &Item{}}, func(t *trial.T) {
		t.Each(comparing, "100 of 200", func(t *trial.T) {
			products, basket := make([]Product, 200), &Basket{Items: make([]Item, 100)}
			for i := range products {
				products[i].ID = fmt.Sprintf("sku-%03d", i)
			}
			for i := range basket.Items {
				basket.Items[i].ProductID = products[i].ID
			}
			t.Seed(&products)
			t.Create(basket)
			basket.Items[0].ProductID, basket.Items[1].ProductID = products[1].ID, products[0].ID
			t.Save(basket)
			t.Want("SELECT product_id FROM items WHERE product_id < 'sku-002' ORDER BY id", "sku-001", "sku-000")
		})
	})
}

func TestNoKeyIsBorrowedFromARowThatTheCallDeletes(t *testing.T) {
	type Item struct {
		ID       uint
		BasketID uint `gorm:"not null"`
	}
	type Receipt struct {
		ID       uint
		BasketID uint `gorm:"not null;unique"`
	}
	type Basket struct {
		ID, ShopID uint
		Items      []Item
		Receipt    *Receipt `gorm:"constraint:OnDelete:CASCADE"`
	}
	type Shop struct {
		ID      uint
		Baskets []Basket
	}
	trial.Run(t, []any{&Shop{}, &Basket{}, &Item{}, &Receipt{}}, func(t *trial.T) {
		t.Each(comparing, "a rotation of six", func(t *trial.T) {
			shop := &Shop{Baskets: make([]Basket, 13)}
			b := shop.Baskets
			b[0].Items = []Item{{}}
			for i := range 6 {
				b[1+i].Receipt = &Receipt{}
			}
			t.Create(shop)
			first := b[1].Receipt
			for i := range 5 {
				b[1+i].Receipt = b[2+i].Receipt
			}
			b[6].Receipt, b[1].Items, shop.Baskets = first, b[0].Items, b[1:]
			t.Save(shop)
			t.Want("SELECT COUNT(*) FROM receipts", "6")
		})
	})
}
