package cascade_test

import (
	"fmt"

	"github.com/gorm-cascade/cascade"
)

func ExampleCheck() {
	type Cart struct {
		ID    uint
		Lines []Line `gorm:"foreignKey:OrderID" cascade:"onDelete:setNull"`
	}
	db := shopDB()

	fmt.Println(cascade.Check(db, &Order{}))
	fmt.Println(cascade.Check(db, &Cart{}))
	// Output:
	// <nil>
	// cascade: invalid model: Cart.Lines: Line.OrderID cannot hold NULL; make it a nullable pointer field, or choose another behaviour
}

func ExampleDescribe() {
	description, err := cascade.Describe(shopDB(), &Order{})
	must(err)
	fmt.Println(description)
	// Output:
	// Order (orders, soft delete)
	// ├── Address: has-one Address (addresses): inside, onDelete:cascade, orphan:delete
	// ├── Lines: has-many Line (lines, soft delete): inside, onDelete:cascade, orphan:delete
	// └── Tags: many2many Tag (tags): linked through order_tags, onDelete:cascade
}

func ExampleDescription_Mermaid() {
	description, err := cascade.Describe(shopDB(), &Order{}, cascade.Boundary("summary"))
	must(err)
	fmt.Println(description.Mermaid())
	// Output:
	// flowchart TD
	//     n0["Order (orders, soft delete)"]
	//     n1["Address (addresses)"]
	//     n2(["Tag (tags)"])
	//     n0 -->|"Address: has-one, inside, onDelete:cascade, orphan:delete"| n1
	//     n0 -.->|"Tags: many2many, linked through order_tags, onDelete:cascade"| n2
}
