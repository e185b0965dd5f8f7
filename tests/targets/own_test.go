package targets_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// An Invoice owns rows by keys that may be NULL, and its items by one that may not.
type Invoice struct {
	ID         uint
	Number     string
	Version    int `cascade:"version"`
	BillingID  *uint
	Billing    *Address `cascade:"own"`
	ShippingID *uint
	Shipping   *Address `cascade:"own"`
	Items      []Item
	DeletedAt  gorm.DeletedAt
}

type Address struct {
	ID        uint
	Street    string
	Floor     int
	PinID     *uint
	Pin       *Pin `cascade:"own"`
	Hints     []Hint
	DeletedAt gorm.DeletedAt

	hooks []string
}

const nowhere = "nowhere"

var errNowhere = errors.New("there is no such street")

func (a *Address) BeforeCreate(*gorm.DB) error { a.hooks = append(a.hooks, "create"); return nil }
func (a *Address) BeforeUpdate(*gorm.DB) error { a.hooks = append(a.hooks, "update"); return nil }

func (a *Address) AfterSave(*gorm.DB) error {
	if a.Street == nowhere {
		return errNowhere
	}
	return nil
}

type Pin struct {
	ID   uint
	Grid string
}

type Hint struct {
	ID        uint
	AddressID uint `gorm:"not null"`
	Text      string
	DeletedAt gorm.DeletedAt
}

type Item struct {
	ID        uint
	InvoiceID uint  `gorm:"not null"`
	PriceID   uint  `gorm:"not null;unique"`
	Price     Price `cascade:"own"`
}

type Price struct {
	ID    uint
	Cents int
}

var invoices = []any{&Pin{}, &Address{}, &Hint{}, &Invoice{}, &Price{}, &Item{}}

const (
	streets     = "SELECT number, b.street, s.street FROM invoices LEFT JOIN addresses b ON b.id = billing_id LEFT JOIN addresses s ON s.id = shipping_id"
	liveStreets = "SELECT street FROM addresses WHERE deleted_at IS NULL"
	liveHints   = "SELECT text FROM hints WHERE deleted_at IS NULL"
	itemCents   = "SELECT cents FROM prices LEFT JOIN items ON price_id = prices.id WHERE items.id > 0"
)

func newInvoice(number string) *Invoice {
	return &Invoice{
		Number:  number,
		Billing: &Address{Street: number + " st", Floor: 3, Pin: &Pin{Grid: number}, Hints: []Hint{{Text: number}}},
		Items:   []Item{{Price: Price{Cents: 10}}, {Price: Price{Cents: 20}}},
	}
}

// invoice stores an aggregate, and loads it again.
func invoice(t *trial.T, number string) *Invoice {
	t.Helper()
	t.Create(newInvoice(number))
	return trial.Load[Invoice](t, "number = ?", number)
}

func TestOwnedRowsAreSaved(t *testing.T) {
	trial.Run(t, invoices, func(t *trial.T) {
		t.Each(trial.Both, "inserted and loaded", func(t *trial.T) {
			created := newInvoice("a")
			t.Create(created)
			t.Want(streets, "a|a st|NULL")
			t.Want(itemCents, "10", "20")
			require.Equal(t, &created.Billing.ID, created.BillingID)
			require.Equal(t, []string{"create"}, created.Billing.hooks)
			t.Unchanged(created)

			loaded := trial.Load[Invoice](t)
			created.Billing.hooks = nil
			require.Equal(t, created, loaded)
			t.Unchanged(loaded)
		})
		t.Each(trial.Both, "updated, which raises the version", func(t *trial.T) {
			in := invoice(t, "a")
			in.Billing.Floor, in.Items[0].Price.Cents = 0, 11
			t.Settles(in)
			require.Equal(t, []string{"update"}, in.Billing.hooks)
			in.Billing.Pin.Grid = "moved"
			t.Settles(in)
			in.Billing.Hints = append(in.Billing.Hints, Hint{Text: "ring"})
			t.Settles(in)
			t.Want("SELECT floor, grid FROM addresses JOIN pins ON pins.id = pin_id", "0|moved")
			t.Want(itemCents, "11", "20")
			t.Want(liveHints, "a", "ring")
			t.Want("SELECT version FROM invoices", "4")
		})
		t.Each(trial.Both, "added to a stored owner", func(t *trial.T) {
			in := invoice(t, "a")
			in.Shipping = &Address{Street: "dock"}
			t.Settles(in)
			t.Want(streets+" WHERE version = 2", "a|a st|dock")
		})
		t.Each(trial.Both, "without a key they update the stored ones", func(t *trial.T) {
			in := invoice(t, "a")
			key := in.Billing.ID
			in.Billing, in.Items[0].Price = &Address{Street: "new", Pin: &Pin{Grid: "new"}}, Price{Cents: 11}
			t.Settles(in)
			t.Want("SELECT id, street FROM addresses", fmt.Sprint(key, "|new"))
			t.Want("SELECT grid FROM pins", "new")
			t.Want("SELECT cents FROM prices", "11", "20")
			t.Want(liveHints, "a")
			require.Equal(t, key, in.Billing.ID)
		})
		t.Each(trial.Untracked, "a body has neither key nor foreign key", func(t *trial.T) {
			in := invoice(t, "a")
			t.Settles(&Invoice{ID: in.ID, Number: "a", Version: 1, Billing: &Address{Street: "new"}})
			t.Want("SELECT id, street FROM addresses", fmt.Sprint(in.Billing.ID, "|new"))
			t.Want(streets, "a|new|NULL")
		})
		t.Each(trial.Both, "Updates writes their non-zero fields", func(t *trial.T) {
			in := invoice(t, "a")
			t.OK(t.Scoped().Model(&Invoice{ID: in.ID}).Updates(Invoice{Billing: &Address{Street: "new"}}))
			t.Want("SELECT street, floor, grid FROM addresses JOIN pins ON pins.id = pin_id", "new|3|a")
		})
		t.Each(trial.Both, "Select and Omit narrow them", func(t *trial.T) {
			in := invoice(t, "a")
			in.Number, in.Billing.Street, in.Billing.Floor = "b", "new", 9
			t.Do(trial.Save.Selecting("Billing.Street"), in)
			t.Want(streets+" WHERE b.floor = 3", "a|new|NULL")
			t.Do(trial.Save.Omitting("Billing"), in)
			t.Want(streets+" WHERE b.floor = 3", "b|new|NULL")
		})
		t.Each(trial.Both, "a stale owner", func(t *trial.T) {
			in := invoice(t, "a")
			t.DB.SQL("UPDATE invoices SET version = 7")
			in.Billing.Street = "new"
			t.Refuses(cascade.ErrConflict, trial.Save, in)
		})
		t.Each(trial.Tracked, "another writer's column survives", func(t *trial.T) {
			in := invoice(t, "a")
			t.DB.SQL("UPDATE addresses SET floor = 8")
			in.Billing.Street = "new"
			t.Save(in)
			t.Want("SELECT street, floor FROM addresses", "new|8")
		})
		t.Each(trial.Both, "a failure takes their keys back", func(t *trial.T) {
			in := newInvoice("a")
			in.Billing.Street = nowhere
			t.Refuses(errNowhere, trial.Create, in)
			require.Equal(t, make([]uint, 3), []uint{in.Billing.ID, in.Billing.Pin.ID, in.Items[0].PriceID})
			require.Nil(t, in.BillingID)
			in.Billing.Street = "found"
			t.Create(in)
			t.Want(streets, "a|found|NULL")
		})
		t.Each(trial.Tracked, "the caller's rollback", func(t *trial.T) {
			in := invoice(t, "a")
			in.Billing.Street, in.Shipping = "new", &Address{Street: "dock"}
			t.RolledBack(func(t *trial.T) { t.Save(in) })
			t.Settles(in)
			t.Want(streets+" WHERE version = 2", "a|new|dock")
			t.Want(liveStreets, "new", "dock")
		})
	})
}

func TestOwnedRowsThatLeave(t *testing.T) {
	trial.Run(t, invoices, func(t *trial.T) {
		t.Each(trial.Both, "replaced by another key", func(t *trial.T) {
			in := invoice(t, "a")
			in.Billing, in.Items[0].Price = &Address{ID: 9000, Street: "new"}, Price{ID: 9000, Cents: 11}
			t.Settles(in)
			t.Want(streets, "a|new|NULL")
			t.Want(liveStreets, "new")
			t.Want(liveHints)
			t.Want("SELECT cents FROM prices", "11", "20")
		})
		t.Each(trial.Both, "nil, as for a has-one", func(t *trial.T) {
			in := invoice(t, "a")
			in.Billing = nil
			if t.Appends || !t.Tracked {
				t.Unchanged(in)
				return
			}
			t.Settles(in)
			t.Want(streets, "a|NULL|NULL")
			t.Want(liveStreets)
			require.Nil(t, in.BillingID)
		})
		t.Each(trial.Aggregate, "nil with DeleteNilHasOne", func(t *trial.T) {
			in := invoice(t, "a")
			in.Billing.Pin = nil
			t.With(cascade.DeleteNilHasOne()).Settles(in)
			t.Want("SELECT pin_id FROM addresses", "NULL")
			t.Want("SELECT id FROM pins")
		})
		t.Each(trial.Untracked, "a body that does not mention the row keeps it", func(t *trial.T) {
			in := invoice(t, "a")
			t.Save(&Invoice{ID: in.ID, Number: "b", Version: 1})
			t.Want(streets, "b|a st|NULL")
			t.Want(liveStreets, "a st")
		})
		t.Each(trial.Aggregate, "with an orphan", func(t *trial.T) {
			in := invoice(t, "a")
			in.Items = in.Items[1:]
			t.Settles(in)
			t.Want("SELECT cents FROM prices", "20")
		})
		t.Each(trial.Both, "two relations trade theirs", func(t *trial.T) {
			in := invoice(t, "a")
			in.Shipping = &Address{Street: "dock"}
			t.Save(in)
			in.Billing, in.Shipping = in.Shipping, in.Billing
			t.Settles(in)
			t.Want(streets, "a|dock|a st")
			t.Want(liveStreets, "a st", "dock")
		})
		t.Each(trial.Both, "two roots trade theirs", func(t *trial.T) {
			a, b := invoice(t, "a"), invoice(t, "b")
			a.Billing, b.Billing = b.Billing, a.Billing
			t.Settles([]*Invoice{a, b})
			t.Want(streets, "a|b st|NULL", "b|a st|NULL")
			t.Want(liveHints, "a", "b")
		})
		t.Each(trial.Both, "one relation lets go of a row that the other holds", func(t *trial.T) {
			in := newInvoice("a")
			in.Shipping = in.Billing
			t.Create(in)
			t.Want(streets, "a|a st|a st")
			in.Shipping = &Address{ID: 9000, Street: "dock"}
			t.Settles(in)
			t.Want(liveStreets, "a st", "dock")
		})
	})
}

func TestAnOwnersKeyCannotReachAnothersRow(t *testing.T) {
	trial.Run(t, invoices, func(t *trial.T) {
		for name, reach := range map[string]func(in *Invoice, key uint){
			"in the target":       func(in *Invoice, key uint) { in.Shipping = &Address{ID: key, Street: "mine"} },
			"in the foreign key":  func(in *Invoice, key uint) { in.ShippingID = &key },
			"in both":             func(in *Invoice, key uint) { in.ShippingID, in.Shipping = &key, &Address{ID: key} },
			"beside a new row":    func(in *Invoice, key uint) { in.ShippingID, in.Shipping = &key, &Address{Street: "mine"} },
			"beside a loaded row": func(in *Invoice, key uint) { in.BillingID = &key },
		} {
			t.Each(trial.Both, name, func(t *trial.T) {
				nobodys := &Address{Street: "vacant"}
				t.Seed(nobodys)
				other := invoice(t, "other")
				for i, key := range []uint{other.Billing.ID, nobodys.ID} {
					stored, fresh := invoice(t, fmt.Sprint(i)), newInvoice("new")
					reach(stored, key)
					reach(fresh, key)
					require.ErrorContains(t, t.Refuses(cascade.ErrForeignChild, trial.Save, stored), "Invoice.")
					t.Refuses(cascade.ErrForeignChild, trial.Updates, stored)
					t.Refuses(cascade.ErrForeignChild, trial.Create, fresh)
				}
			})
		}
		for name, update := range map[string]func(db *gorm.DB, in *Invoice, key uint) *gorm.DB{
			"Update": func(db *gorm.DB, in *Invoice, key uint) *gorm.DB {
				return db.Model(&Invoice{ID: in.ID}).Update("shipping_id", key)
			},
			"Update by condition": func(db *gorm.DB, in *Invoice, key uint) *gorm.DB {
				return db.Model(&Invoice{}).Where("id = ?", in.ID).Update("shipping_id", key)
			},
			"Omit of the relation": func(db *gorm.DB, in *Invoice, key uint) *gorm.DB {
				in.ShippingID = &key
				return db.Omit("Shipping").Save(in)
			},
		} {
			t.Each(trial.Direct, name, func(t *trial.T) {
				in, other := invoice(t, "a"), invoice(t, "other")
				t.Fails(cascade.ErrForeignChild, func(...cascade.Option) error { return update(t.Scoped(), in, other.Billing.ID).Error })
			})
		}
		t.Each(trial.Both, "two owners of one new row", func(t *trial.T) {
			shared := &Address{Street: "shared"}
			t.Refuses(cascade.ErrInvalidValue, trial.Create, []*Invoice{{Billing: shared}, {Billing: shared}})
		})
	})
}

func TestOwnedRowsGoWithTheirOwner(t *testing.T) {
	trial.Run(t, invoices, func(t *trial.T) {
		t.Each(trial.Both, "for good", func(t *trial.T) {
			invoice(t, "other")
			want := t.DB.Dump()
			in := invoice(t, "a")
			t.Do(trial.Purge, &Invoice{ID: in.ID})
			require.Equal(t, want, t.DB.Dump())
		})
		t.Each(trial.Both, "for good, after a soft delete", func(t *trial.T) {
			want := t.DB.Dump()
			in := invoice(t, "a")
			t.Do(trial.Delete, in)
			t.OK(t.Scoped().Unscoped().Where("number = ?", "a").Delete(&Invoice{}))
			require.Equal(t, want, t.DB.Dump())
		})
		t.Each(trial.Both, "softly, and come back", func(t *trial.T) {
			in := invoice(t, "a")
			invoice(t, "other")
			t.DB.SQL("INSERT INTO hints (address_id, text, deleted_at) VALUES (?, 'earlier', '2020-01-01 00:00:00')", in.Billing.ID)
			want := t.DB.Dump()

			t.Do(trial.Delete, &Invoice{ID: in.ID})
			t.Want(liveStreets, "other st")
			t.Want(liveHints, "other")
			t.Want(streets, "a|a st|NULL", "other|other st|NULL")
			t.Want("SELECT grid FROM pins", "a", "other")

			t.Do(trial.Restore, &Invoice{ID: in.ID})
			require.Equal(t, want, t.DB.Dump())
		})
		t.Each(trial.Both, "but not a row that another owner holds too", func(t *trial.T) {
			in := invoice(t, "a")
			t.Seed(&Invoice{Number: "legacy", BillingID: in.BillingID})
			for _, verb := range []trial.Verb{trial.Delete, trial.Purge} {
				t.Do(verb, &Invoice{ID: in.ID})
				t.Want(liveStreets, "a st")
				t.Want(liveHints, "a")
			}
		})
		t.Each(trial.Both, "but not under Omit", func(t *trial.T) {
			t.Do(trial.Purge.Omitting("Billing"), invoice(t, "a"))
			t.Want(liveStreets, "a st")
			t.Want("SELECT id FROM invoices UNION ALL SELECT id FROM prices")
		})
		t.Steady(trial.Direct, "statements do not grow with owners", func(t *trial.T, rows int) testdb.Statements {
			var all []*Invoice
			for i := range rows {
				all = append(all, newInvoice(fmt.Sprint(i)))
			}
			return t.DB.Record(func() {
				t.Create(all)
				t.OK(t.Loading().Find(&all))
				for _, in := range all {
					in.Billing.Floor++
					in.Shipping, in.Items = &Address{Street: "dock"}, in.Items[1:]
				}
				for _, verb := range []trial.Verb{trial.Save, trial.Delete, trial.Restore, trial.Purge} {
					t.Do(verb, all)
				}
			})
		})
	})
}

func TestAnOwnedRowOutlivesTheOwnerThatItLeaves(t *testing.T) {
	type Stage struct {
		ID     uint
		Name   string
		NextID *uint
		Next   *Stage `cascade:"own"`
	}
	trial.Run(t, []any{&Stage{}}, func(t *trial.T) {
		t.Each(trial.Both, "a link of a chain is cut out", func(t *trial.T) {
			first := &Stage{Name: "a", Next: &Stage{Name: "b", Next: &Stage{Name: "c"}}}
			t.Create(first)
			first.Next = first.Next.Next
			t.Settles(first)
			t.Want("SELECT s.name, n.name FROM stages s LEFT JOIN stages n ON n.id = s.next_id", "a|c", "c|NULL")
		})
	})
}
