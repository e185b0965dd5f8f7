package cascade_test

import (
	"fmt"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
)

type Order struct {
	ID        uint
	Status    string
	Address   *Address
	Lines     []Line `cascade:"break:summary"`
	Tags      []Tag  `gorm:"many2many:order_tags"`
	DeletedAt gorm.DeletedAt
}

type Address struct {
	ID      uint
	OrderID uint
	Street  string
}

type Line struct {
	ID        uint
	OrderID   uint
	Product   string
	Qty       int
	DeletedAt gorm.DeletedAt
}

type Tag struct {
	ID   uint
	Name string
}

// emptyDB returns an in-memory database that has no tables and no plugin.
func emptyDB() *gorm.DB {
	db, err := gorm.Open(sqlite.Open(":memory:?_foreign_keys=on"), &gorm.Config{Logger: logger.Discard})
	must(err)
	pool, err := db.DB()
	must(err)
	pool.SetMaxOpenConns(1) // a second connection would have a database of its own
	return db
}

// shopDB returns a database with the plugin. It holds the tags gift and rush, and
// order 1, which has an address, the lines tea and cup, and the tag gift.
func shopDB(config ...cascade.Config) *gorm.DB {
	db := emptyDB()
	must(db.AutoMigrate(&Order{}, &Address{}, &Line{}, &Tag{}))
	must(db.Create([]Tag{{Name: "gift"}, {Name: "rush"}}).Error)
	must(db.Create(&Order{
		Status:  "new",
		Address: &Address{Street: "1 Main St"},
		Lines:   []Line{{Product: "tea", Qty: 1}, {Product: "cup", Qty: 2}},
		Tags:    []Tag{{ID: 1}},
	}).Error)
	must(db.Use(cascade.New(config...)))
	return db
}

// printStored prints the live rows of an order, read without the plugin.
func printStored(db *gorm.DB, id uint) {
	column := func(query string) (values []string) {
		must(db.Raw(query, id).Scan(&values).Error)
		return values
	}
	fmt.Println(
		"status", column("SELECT status FROM orders WHERE id = ? AND deleted_at IS NULL"),
		"address", column("SELECT street FROM addresses WHERE order_id = ?"),
		"lines", column("SELECT product || ':' || qty FROM lines WHERE order_id = ? AND deleted_at IS NULL ORDER BY id"),
		"tags", column("SELECT name FROM tags JOIN order_tags ON tag_id = id WHERE order_id = ? ORDER BY id"))
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	db := shopDB()

	var order Order
	must(db.Scopes(cascade.Aggregate()).First(&order, 1).Error)
	printStored(db, 1)

	order.Lines[0].Qty = 5
	order.Lines[1] = Line{Product: "pot", Qty: 1}
	order.Tags = append(order.Tags, Tag{ID: 2})
	must(db.Scopes(cascade.Aggregate()).Save(&order).Error)
	printStored(db, 1)

	must(db.Unscoped().Scopes(cascade.Aggregate()).Delete(&Order{}, 1).Error)
	printStored(db, 1)
	// Output:
	// status [new] address [1 Main St] lines [tea:1 cup:2] tags [gift]
	// status [new] address [1 Main St] lines [tea:5 pot:1] tags [gift rush]
	// status [] address [] lines [] tags []
}
