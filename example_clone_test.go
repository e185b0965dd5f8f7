package cascade_test

import (
	"fmt"

	"github.com/gorm-cascade/cascade"
)

func ExampleClone() {
	db := shopDB()
	var order Order
	must(db.Scopes(cascade.Aggregate()).First(&order, 1).Error)

	again, err := cascade.Clone(db, &order)
	must(err)
	fmt.Println(again.ID, again.Lines[0].ID, again.Lines[0].OrderID, again.Tags)

	again.Lines[0].Qty = 3
	must(db.Scopes(cascade.Aggregate()).Create(again).Error)
	printStored(db, order.ID)
	printStored(db, again.ID)
	// Output:
	// 0 0 0 [{1 gift}]
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
	// status [new] address [1 Main St] lines [tea:3 cup:2] tags [gift]
}
