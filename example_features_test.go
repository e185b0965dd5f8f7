package cascade_test

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// tablesFor returns a database with the plugin, and empty tables for the models.
func tablesFor(models ...any) *gorm.DB {
	db := emptyDB()
	must(db.AutoMigrate(models...))
	must(db.Use(cascade.New()))
	return db
}

// printColumn prints what a query of one column finds.
func printColumn(db *gorm.DB, query string) {
	var values []string
	must(db.Raw(query).Scan(&values).Error)
	fmt.Println(values)
}

func ExampleInsertTargets() {
	type Author struct {
		ID   uint
		Name string
	}
	type Book struct {
		ID       uint
		Title    string
		AuthorID uint
		Author   *Author
	}
	db := tablesFor(&Author{}, &Book{})

	austen := &Author{Name: "Austen"}
	books := []Book{{Title: "Emma", Author: austen}, {Title: "Persuasion", Author: austen}}
	err := db.Scopes(cascade.Enable()).Create(&books).Error
	fmt.Println(errors.Is(err, cascade.ErrUnsavedReference))

	must(db.Scopes(cascade.Enable(cascade.InsertTargets())).Create(&books).Error)
	printColumn(db, "SELECT name FROM authors")
	fmt.Println(books[0].AuthorID, books[1].AuthorID)
	// Output:
	// true
	// [Austen]
	// 1 1
}

func ExampleKeepLinks() {
	db := shopDB()
	order := Order{ID: 1, Status: "new", Tags: []Tag{{ID: 2}}} // the stored order has tag 1

	must(db.Scopes(cascade.Enable(cascade.KeepLinks())).Save(&order).Error)
	printStored(db, 1)

	must(db.Scopes(cascade.Enable()).Save(&order).Error)
	printStored(db, 1)
	// Output:
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift rush]
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [rush]
}

// A foreign key accepts a row that is soft-deleted or another tenant's. VerifyTargets does not.
func ExampleVerifyTargets() {
	type Coupon struct {
		ID        uint
		DeletedAt gorm.DeletedAt
	}
	type Cart struct {
		ID       uint
		CouponID uint
		Coupon   *Coupon
	}
	db := tablesFor(&Coupon{}, &Cart{})
	must(db.Create([]Coupon{{ID: 1}, {ID: 2}}).Error)
	must(db.Delete(&Coupon{}, 2).Error)

	verified := cascade.Aggregate(cascade.VerifyTargets())
	must(db.Scopes(verified).Create(&Cart{CouponID: 1}).Error)

	err := db.Scopes(verified).Create(&Cart{CouponID: 2}).Error
	fmt.Println(errors.Is(err, cascade.ErrUnsavedReference))
	printColumn(db, "SELECT coupon_id FROM carts")
	// Output:
	// true
	// [1]
}

// The tag own puts the target of a belongs-to inside the boundary.
func Example_own() {
	type Place struct {
		ID     uint
		Street string
	}
	type Invoice struct {
		ID        uint
		BillingID *uint
		Billing   *Place `cascade:"own"`
	}
	db := tablesFor(&Place{}, &Invoice{})
	whole := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})

	invoice := Invoice{Billing: &Place{Street: "1 Main St"}}
	must(whole.Create(&invoice).Error)

	invoice.Billing.Street = "2 High St"
	must(whole.Save(&invoice).Error)
	printColumn(db, "SELECT street FROM places")

	must(whole.Delete(&invoice).Error)
	printColumn(db, "SELECT street FROM places")
	// Output:
	// [2 High St]
	// []
}

// Under Explicit, only the relations that say so are owned.
func ExampleConfig_explicit() {
	type Phone struct{ ID, CustomerID uint }
	type Review struct{ ID, CustomerID uint }
	type Customer struct {
		ID      uint
		Phones  []Phone `cascade:"own"`
		Reviews []Review
	}
	db := emptyDB()
	must(db.Use(cascade.New(cascade.Config{Explicit: true})))

	description, err := cascade.Describe(db, &Customer{})
	must(err)
	fmt.Println(description)
	// Output:
	// Customer (customers)
	// ├── Phones: has-many Phone (phones): inside, onDelete:cascade, orphan:delete (tagged own)
	// └── Reviews: has-many Review: outside (under Config.Explicit, nothing says that it is owned)
}

// The tag position keeps the order of a slice, also under a unique index.
func Example_position() {
	type Song struct {
		ID         uint
		PlaylistID uint `gorm:"uniqueIndex:place"`
		Position   int  `gorm:"uniqueIndex:place" cascade:"position"`
		Title      string
	}
	type Playlist struct {
		ID    uint
		Songs []Song
	}
	db := tablesFor(&Playlist{}, &Song{})
	whole := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})

	list := Playlist{Songs: []Song{{Title: "Alpha"}, {Title: "Bravo"}}}
	must(whole.Create(&list).Error)

	list.Songs = []Song{list.Songs[1], {Title: "Charlie"}, list.Songs[0]}
	must(whole.Save(&list).Error)

	var loaded Playlist
	must(whole.First(&loaded, list.ID).Error)
	for _, song := range loaded.Songs {
		fmt.Println(song.Position, song.Title)
	}
	// Output:
	// 0 Bravo
	// 1 Charlie
	// 2 Alpha
}

// The tag order sorts the loads of a relation.
func Example_order() {
	type Answer struct {
		ID, QuestionID uint
		Votes          int
	}
	type Question struct {
		ID      uint
		Answers []Answer `cascade:"order:votes desc"`
	}
	db := tablesFor(&Question{}, &Answer{})
	must(db.Create(&Question{Answers: []Answer{{Votes: 2}, {Votes: 9}, {Votes: 4}}}).Error)

	var question Question
	must(db.Scopes(cascade.Aggregate()).First(&question).Error)
	for _, answer := range question.Answers {
		fmt.Println(answer.Votes)
	}
	// Output:
	// 9
	// 4
	// 2
}

// Count ignores paging, so one Repository gives both a page and the total.
func ExampleRepository_Count() {
	db := shopDB()
	must(db.Create([]Order{{Status: "new"}, {Status: "new"}, {Status: "paid"}}).Error)
	orders := cascade.NewRepository[Order](db).Scopes(func(db *gorm.DB) *gorm.DB { return db.Limit(2) })

	page, err := orders.Find(context.Background(), "status = ?", "new")
	must(err)
	total, err := orders.Count(context.Background(), "status = ?", "new")
	must(err)
	fmt.Println(len(page), "of", total)
	// Output: 2 of 3
}

// Sync imports a feed that knows its products only by their natural key.
func ExampleRepository_Sync() {
	type Product struct {
		ID       uint
		Supplier string
		SKU      string `cascade:"key"`
		Price    int
	}
	db := tablesFor(&Product{})
	must(db.Create([]Product{
		{Supplier: "acme", SKU: "tea", Price: 3},
		{Supplier: "acme", SKU: "cup", Price: 5},
		{Supplier: "other", SKU: "jar", Price: 2},
	}).Error)

	feed := []*Product{{Supplier: "acme", SKU: "tea", Price: 4}, {Supplier: "acme", SKU: "pot", Price: 9}}
	must(cascade.NewRepository[Product](db).Sync(context.Background(), feed, "supplier = ?", "acme"))
	printColumn(db, "SELECT id || ':' || sku || ':' || price FROM products ORDER BY id")
	// Output: [1:tea:4 3:jar:2 4:pot:9]
}
