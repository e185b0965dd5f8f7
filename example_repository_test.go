package cascade_test

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func ExampleRepository() {
	ctx, db := context.Background(), shopDB()
	orders := cascade.NewRepository[Order](db)

	order, err := orders.First(ctx, 1)
	must(err)
	order.Address = nil // it was loaded, so nil removes it
	order.Lines[0].Qty = 5
	must(orders.Save(ctx, order))
	printStored(db, 1)
	// Output: status [new] address [] lines [tea:5 cup:2] tags [gift]
}

func ExampleRepository_Find() {
	orders := cascade.NewRepository[Order](shopDB())

	found, err := orders.Find(context.Background(), "status = ?", "new")
	must(err)
	for _, order := range found {
		fmt.Println(order.ID, len(order.Lines), order.Tags)
	}
	// Output: 1 2 [{1 gift}]
}

func ExampleRepository_Insert() {
	orders := cascade.NewRepository[Order](shopDB())

	order := Order{Status: "new", Lines: []Line{{Product: "pot", Qty: 1}}}
	must(orders.Insert(context.Background(), &order))
	fmt.Println(order.ID, order.Lines[0].ID, order.Lines[0].OrderID)
	// Output: 2 3 2
}

func ExampleRepository_Update() {
	ctx, db := context.Background(), shopDB()
	orders := cascade.NewRepository[Order](db)

	must(orders.Update(ctx, &Order{ID: 1, Status: "paid"}))
	printStored(db, 1)

	err := orders.Update(ctx, &Order{ID: 9, Status: "paid"})
	fmt.Println(errors.Is(err, gorm.ErrRecordNotFound))
	// Output:
	// status [paid] address [1 Main St] lines [tea:1 cup:2] tags [gift]
	// true
}

func ExampleRepository_Delete() {
	db := shopDB()
	orders := cascade.NewRepository[Order](db.Unscoped()) // for good, not softly

	must(orders.Delete(context.Background(), &Order{ID: 1}))
	printStored(db, 1)
	// Output: status [] address [] lines [] tags []
}

func ExampleRepository_Restore() {
	ctx, db := context.Background(), shopDB()
	orders := cascade.NewRepository[Order](db)
	must(orders.Delete(ctx, &Order{ID: 1}))

	must(orders.Restore(ctx, &Order{ID: 1}))
	printStored(db, 1)
	// Output: status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
}

// Add to a collection without loading it.
func ExampleRepository_Attach() {
	db := shopDB()
	orders := cascade.NewRepository[Order](db)

	order := Order{ID: 1}
	must(orders.Attach(&order))
	order.Lines = append(order.Lines, Line{Product: "pot", Qty: 1})
	must(orders.Save(context.Background(), &order))
	printStored(db, 1)
	// Output: status [new] address [1 Main St] lines [tea:1 cup:2 pot:1] tags [gift]
}

func ExampleRepository_Detach() {
	ctx, db := context.Background(), shopDB()
	orders := cascade.NewRepository[Order](db)
	order, err := orders.First(ctx, 1)
	must(err)
	must(db.Create(&Line{OrderID: 1, Product: "pot", Qty: 1}).Error) // another writer

	must(orders.Save(ctx, order)) // equal to its snapshot
	printStored(db, 1)

	must(orders.Detach(order))
	must(orders.Save(ctx, order)) // not equal to the stored rows
	printStored(db, 1)
	// Output:
	// status [new] address [1 Main St] lines [tea:1 cup:2 pot:1] tags [gift]
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
}

// Conditions guard writes as well as reads.
func ExampleRepository_Scopes() {
	paid := cascade.NewRepository[Order](shopDB()).Scopes(func(db *gorm.DB) *gorm.DB {
		return db.Where("status = ?", "paid")
	})

	err := paid.Save(context.Background(), &Order{ID: 1, Status: "shipped"})
	fmt.Println(errors.Is(err, gorm.ErrRecordNotFound))
	// Output: true
}

func ExampleRepository_With() {
	ctx := context.Background()
	orders := cascade.NewRepository[Order](shopDB())
	order, err := orders.First(ctx, 1)
	must(err)

	order.Lines[1].Qty = 3
	var changes cascade.Changes
	must(orders.With(cascade.Report(&changes)).Save(ctx, order))
	fmt.Println(changes)
	// Output: ~ update lines(id=2) at Order.Lines[1]: qty 2 -> 3
}

// After a rollback, saving the same value writes its changes again.
func ExampleRepository_WithTx() {
	ctx, db := context.Background(), shopDB()
	orders := cascade.NewRepository[Order](db)
	order, err := orders.First(ctx, 1)
	must(err)
	order.Status = "paid"

	tx := db.Begin()
	must(orders.WithTx(tx).Save(ctx, order))
	must(tx.Rollback().Error)
	printStored(db, 1)

	must(orders.Save(ctx, order))
	printStored(db, 1)
	// Output:
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
	// status [paid] address [1 Main St] lines [tea:1 cup:2] tags [gift]
}
