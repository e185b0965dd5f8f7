package cascade_test

import (
	"errors"
	"fmt"

	"github.com/gorm-cascade/cascade"
)

func ExampleBoundary() {
	db := shopDB()

	// Order.Lines has the tag cascade:"break:summary".
	var order Order
	must(db.Scopes(cascade.Aggregate(cascade.Boundary("summary"))).First(&order, 1).Error)
	fmt.Println(order.Lines == nil, order.Tags)
	// Output: true [{1 gift}]
}

// With a tracker, it is safe to save what a filtered Preload loaded.
func ExampleTrack() {
	db := shopDB()
	tracked := cascade.Aggregate(cascade.Track(cascade.NewTracker()))

	var order Order
	must(db.Scopes(tracked).Preload("Lines", "product = ?", "tea").First(&order, 1).Error)
	must(db.Exec("UPDATE orders SET status = 'paid'").Error) // another writer

	order.Lines[0].Qty = 5
	must(db.Scopes(tracked).Save(&order).Error)
	printStored(db, 1)
	// Output: status [paid] address [1 Main St] lines [tea:5 cup:2] tags [gift]
}

func ExampleTracker_Clear() {
	db := shopDB()
	tracker := cascade.NewTracker()

	var orders []Order
	must(db.Scopes(cascade.Aggregate(cascade.Track(tracker))).Find(&orders).Error)
	fmt.Println(tracker.Len())

	tracker.Clear()
	fmt.Println(tracker.Len())
	// Output:
	// 1
	// 0
}

func ExampleAdopt() {
	db := shopDB()
	second := Order{Status: "new", Lines: []Line{{ID: 2, Product: "cup", Qty: 2}}} // a line of order 1

	err := db.Scopes(cascade.Aggregate()).Save(&second).Error
	fmt.Println(errors.Is(err, cascade.ErrForeignChild))

	must(db.Scopes(cascade.Aggregate(cascade.Adopt())).Save(&second).Error)
	printStored(db, 1)
	printStored(db, second.ID)
	// Output:
	// true
	// status [new] address [1 Main St] lines [tea:1] tags [gift]
	// status [new] address [] lines [cup:2] tags []
}

func ExampleDeleteNilHasOne() {
	db := shopDB()
	order := Order{ID: 1, Status: "new", Address: nil}

	must(db.Scopes(cascade.Aggregate()).Save(&order).Error)
	printStored(db, 1)

	must(db.Scopes(cascade.Aggregate(cascade.DeleteNilHasOne())).Save(&order).Error)
	printStored(db, 1)
	// Output:
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
	// status [new] address [] lines [tea:1 cup:2] tags [gift]
}

func ExampleReport() {
	db := shopDB()
	var order Order
	must(db.Scopes(cascade.Aggregate()).First(&order, 1).Error)

	order.Status = "paid"
	order.Lines[0].Qty = 5
	order.Tags = []Tag{{ID: 2}}

	var changes cascade.Changes
	must(db.Scopes(cascade.Aggregate(cascade.Report(&changes))).Save(&order).Error)
	fmt.Println(changes)
	// Output:
	// - delete order_tags(order_id=1, tag_id=1) at Order.Tags
	// ~ update orders(id=1) at Order: status "new" -> "paid"
	// ~ update lines(id=1) at Order.Lines[0]: qty 1 -> 5
	// + insert order_tags(order_id=1, tag_id=2) at Order.Tags[0]
}

func ExamplePreview() {
	db := shopDB()

	var changes cascade.Changes
	must(db.Scopes(cascade.Aggregate(cascade.Preview(&changes))).Delete(&Order{}, 1).Error)
	for _, change := range changes {
		fmt.Println(change.Op, change.Table, change.Key["id"])
	}
	printStored(db, 1)
	// Output:
	// soft-delete lines 1
	// soft-delete lines 2
	// soft-delete orders 1
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
}
