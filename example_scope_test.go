package cascade_test

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func ExampleNew() {
	db := emptyDB()
	must(db.Use(cascade.New(cascade.Config{Default: cascade.Aggregate()})))
	must(db.AutoMigrate(&Order{}, &Address{}, &Line{}))
	must(db.Create(&Order{Lines: []Line{{Product: "tea"}}}).Error)

	var order Order
	must(db.First(&order).Error) // with a default, a call needs no scope
	fmt.Println(order.Lines[0].Product)
	// Output: tea
}

func ExampleRule() {
	db := shopDB(cascade.Config{Rules: []cascade.Rule{
		{Model: &Order{}, Field: "Lines", Tag: "onDelete:restrict"},
	}})

	err := db.Scopes(cascade.Aggregate()).Delete(&Order{}, 1).Error
	fmt.Println(errors.Is(err, cascade.ErrRestricted))
	// Output: true
}

func ExampleEnable() {
	db := shopDB()

	order := Order{
		ID:     1,
		Status: "paid",
		Lines:  []Line{{Product: "pot", Qty: 1}}, // joins the stored lines
		Tags:   []Tag{{Name: "fragile"}},         // is inserted, and replaces the stored links
	}
	must(db.Scopes(cascade.Enable()).Save(&order).Error)
	printStored(db, 1)
	// Output: status [paid] address [1 Main St] lines [tea:1 cup:2 pot:1] tags [fragile]
}

func ExampleAggregate() {
	db := shopDB()

	order := Order{
		ID:     1,
		Status: "paid",
		Lines:  []Line{{Product: "pot", Qty: 1}}, // replaces the stored lines
		Tags:   []Tag{{ID: 2}},                   // a key is enough to link
	}
	must(db.Scopes(cascade.Aggregate()).Save(&order).Error)
	printStored(db, 1)
	// Output: status [paid] address [1 Main St] lines [pot:1] tags [rush]
}

// A nil slice is not loaded, and an empty one is none.
func ExampleAggregate_nilAndEmpty() {
	db := shopDB()

	order := Order{ID: 1, Status: "new", Lines: nil, Tags: []Tag{}}
	must(db.Scopes(cascade.Aggregate()).Save(&order).Error)
	printStored(db, 1)
	// Output: status [new] address [1 Main St] lines [tea:1 cup:2] tags []
}

func ExampleAggregate_generics() {
	db := shopDB()

	order, err := gorm.G[Order](db, cascade.Aggregate()).Where("status = ?", "new").First(context.Background())
	must(err)
	fmt.Println(order.Address.Street, len(order.Lines), order.Tags)
	// Output: 1 Main St 2 [{1 gift}]
}

func ExampleDisable() {
	db := shopDB()

	order := Order{ID: 1, Status: "paid", Lines: []Line{{Product: "pot", Qty: 1}}}
	must(db.Scopes(cascade.Disable()).Save(&order).Error)
	printStored(db, 1)
	// Output: status [paid] address [1 Main St] lines [tea:1 cup:2] tags [gift]
}

func ExampleStock() {
	db := shopDB(cascade.Config{Default: cascade.Aggregate()})

	var whole, bare Order
	must(db.First(&whole, 1).Error)
	must(db.Scopes(cascade.Stock()).First(&bare, 1).Error)
	fmt.Println(len(whole.Lines), len(bare.Lines))
	// Output: 2 0
}

func ExampleRestore() {
	db := shopDB()
	must(db.Delete(&Line{}, "product = ?", "cup").Error)

	// A soft delete marks the lines too, and keeps the rows that cannot be marked.
	must(db.Scopes(cascade.Aggregate()).Delete(&Order{}, 1).Error)
	printStored(db, 1)

	// The cup went earlier, and so stays deleted.
	must(cascade.Restore(db, &Order{}, 1).Error)
	printStored(db, 1)
	// Output:
	// status [] address [1 Main St] lines [] tags [gift]
	// status [new] address [1 Main St] lines [tea:1] tags [gift]
}
