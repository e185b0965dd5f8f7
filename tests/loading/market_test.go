package loading_test

import (
	"context"
	"reflect"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Row is in every model of the market. A writer raises all Editions in one transaction.
type Row struct {
	ID      int
	Edition int
	// Found counts the calls of AfterFind.
	Found int `gorm:"-"`
}

type hookKey struct{}

// AfterFind calls the hook that the context carries, if any.
func (r *Row) AfterFind(tx *gorm.DB) error {
	if hook, ok := tx.Statement.Context.Value(hookKey{}).(func(*gorm.DB) error); ok {
		r.Found++
		return hook(tx.Session(&gorm.Session{NewDB: true, Context: context.Background()}))
	}
	return nil
}

type Basket struct {
	Row
	BuyerID *int
	Buyer   *Buyer
	Receipt *Receipt
	Items   []Item
	Labels  []Label `gorm:"many2many:basket_labels"`
}

type Buyer struct{ Row }

type Receipt struct {
	Row
	BasketID int
}

type Item struct {
	Row
	BasketID int
	Parts    []*Part
}

type Part struct {
	Row
	ItemID int
}

type Label struct{ Row }

// Aisle is a tree.
type Aisle struct {
	Row
	ParentID *int
	Aisles   []Aisle `gorm:"foreignKey:ParentID"`
}

// Voucher has keys of text.
type Voucher struct {
	Code    string `gorm:"primaryKey;size:8"`
	Edition int
	Terms   []Term
}

type Term struct {
	Code        string `gorm:"primaryKey;size:8"`
	Edition     int
	VoucherCode string `gorm:"size:8"`
	Clauses     []Clause
}

type Clause struct {
	Row
	TermCode string `gorm:"size:8"`
}

var marketTables = []string{"baskets", "buyers", "receipts", "items", "parts", "labels", "aisles", "vouchers", "terms", "clauses"}

const (
	basketCount   = 3
	rowsInBasket  = 10 // itself, a receipt, two items of two parts, two labels
	rowsInAisle   = 5
	rowsInVoucher = 3
)

func seedMarket(t *testing.T, db *testdb.DB) {
	t.Helper()
	db.Migrate(&Buyer{}, &Label{}, &Basket{}, &Receipt{}, &Item{}, &Part{}, &Aisle{}, &Voucher{}, &Term{}, &Clause{})
	for n := range basketCount {
		basket := Basket{
			Buyer: &Buyer{Row{ID: 1}}, Receipt: &Receipt{}, Labels: []Label{{Row{ID: 1}}, {Row{ID: 2}}},
			Items: []Item{{Parts: []*Part{{}, {}}}, {Parts: []*Part{{}, {}}}},
		}
		code := strconv.Itoa(n)
		require.NoError(t, db.Create(&basket).Error)
		require.NoError(t, db.Create(&Voucher{Code: "v" + code, Terms: []Term{{Code: "t" + code, Clauses: []Clause{{}}}}}).Error)
	}
	var aisle Aisle
	for range rowsInAisle - 1 {
		aisle = Aisle{Aisles: []Aisle{aisle}}
	}
	require.NoError(t, db.Create(&aisle).Error)
}

func runMarket(t *testing.T, test func(*testing.T, *testdb.DB)) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		seedMarket(t, db)
		test(t, db)
	})
}

func aggregate(db *gorm.DB) *gorm.DB {
	return db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
}

func raiseEditions(db *gorm.DB) error {
	return db.Transaction(func(tx *gorm.DB) error {
		for _, table := range marketTables {
			if err := tx.Exec("UPDATE " + table + " SET edition = edition + 1").Error; err != nil {
				return err
			}
		}
		return nil
	})
}

// tally counts, for each value of an integer field, the structs within v that have it.
func tally(v any, field string) map[int]int {
	counts := map[int]int{}
	var walk func(reflect.Value)
	walk = func(v reflect.Value) {
		switch v = reflect.Indirect(v); v.Kind() {
		case reflect.Slice:
			for i := range v.Len() {
				walk(v.Index(i))
			}
		case reflect.Struct:
			for i := range v.NumField() {
				if v.Type().Field(i).Name == field {
					counts[int(v.Field(i).Int())]++
				}
				walk(v.Field(i))
			}
		}
	}
	walk(reflect.ValueOf(v))
	return counts
}

// A load is one way to query the market.
type load struct {
	name string
	rows int
	run  func(db *gorm.DB) (any, error)
}

func loadOf[T any](name string, rows int, query func(*gorm.DB, *T) *gorm.DB) load {
	return load{name, rows, func(db *gorm.DB) (any, error) {
		dest := new(T)
		return dest, query(aggregate(db), dest).Error
	}}
}

var loads = []load{
	loadOf("First by key", rowsInBasket, func(db *gorm.DB, b *Basket) *gorm.DB { return db.First(b, 2) }),
	loadOf("Last", rowsInBasket, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Last(b) }),
	loadOf("Find", basketCount*rowsInBasket, func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Find(b) }),
	loadOf("Find of one among many", rowsInBasket, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Find(b) }),
	loadOf("a key that Or widens", 2*rowsInBasket, func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Where(2).Or("id = 1").Find(b) }),
	loadOf("Select", rowsInBasket, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Select("id", "edition").First(b) }),
	loadOf("Omit", 4, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Omit("Items").First(b) }),
	loadOf("Joins", rowsInBasket+1, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Joins("Buyer").First(b) }),
	loadOf("Raw", rowsInBasket, func(db *gorm.DB, b *[]Basket) *gorm.DB { return db.Raw("SELECT * FROM baskets WHERE id = 1").Find(b) }),
	loadOf("Preload", basketCount*(rowsInBasket+1), func(db *gorm.DB, b *[]Basket) *gorm.DB {
		return db.Preload("Buyer").Preload("Items", "id > 0").Preload("Labels").Find(b)
	}),
	loadOf("Preload of a path", rowsInBasket, func(db *gorm.DB, b *Basket) *gorm.DB { return db.Preload("Items.Parts").First(b) }),
	loadOf("a tree", rowsInAisle, func(db *gorm.DB, a *Aisle) *gorm.DB { return db.First(a, "parent_id IS NULL") }),
	loadOf("keys of text", basketCount*rowsInVoucher, func(db *gorm.DB, v *[]Voucher) *gorm.DB { return db.Find(v) }),
}
