// Quickstart creates, edits, loads and deletes an order in an in-memory SQLite
// database, and prints the statements that each step sends.
//
//	go run ./examples/quickstart
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
)

// Order is the root of the aggregate. These are plain GORM models.
type Order struct {
	ID      uint
	Status  string
	Details []Detail
	Tags    []Tag `gorm:"many2many:order_tags"`
}

// Detail belongs to one order, and is saved and deleted with it.
type Detail struct {
	ID      uint
	OrderID uint
	Product string
	Qty     int
}

// Tag is shared between orders, which only link to it.
type Tag struct {
	ID   uint
	Name string
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	db, err := gorm.Open(sqlite.Open("file::memory:?cache=shared&_foreign_keys=on"))
	if err != nil {
		return err
	}
	if err := db.Use(cascade.New()); err != nil {
		return err
	}
	if err := db.AutoMigrate(&Order{}, &Detail{}, &Tag{}); err != nil {
		return err
	}
	gift, rush := Tag{Name: "gift"}, Tag{Name: "rush"}
	if err := db.Create([]*Tag{&gift, &rush}).Error; err != nil {
		return err
	}
	db.Logger = sqlPrinter{logger.Discard, out}

	fmt.Fprintln(out, "Create an order with three details and a tag:")
	order := Order{
		Status:  "new",
		Details: []Detail{{Product: "tea", Qty: 1}, {Product: "cup", Qty: 2}, {Product: "pot", Qty: 1}},
		Tags:    []Tag{gift},
	}
	if err := db.Scopes(cascade.Aggregate()).Create(&order).Error; err != nil {
		return err
	}

	fmt.Fprintln(out, "\nChange the tea, drop the pot, swap the tag, and save:")
	order.Details[0].Qty = 5
	order.Details = order.Details[:2]
	order.Tags = []Tag{rush}
	if err := db.Scopes(cascade.Aggregate()).Save(&order).Error; err != nil {
		return err
	}

	fmt.Fprintln(out, "\nLoad it, with no Preload:")
	var loaded Order
	if err := db.Scopes(cascade.Aggregate()).First(&loaded, order.ID).Error; err != nil {
		return err
	}
	fmt.Fprintf(out, "  => %+v\n", loaded)

	fmt.Fprintln(out, "\nDelete it by its id; the tags stay:")
	return db.Scopes(cascade.Aggregate()).Delete(&Order{}, order.ID).Error
}

// sqlPrinter is a GORM logger that prints each statement and nothing else. GORM
// logs a call's own statement last, so the order's INSERT and SELECT show after
// those of its children although they run first.
type sqlPrinter struct {
	logger.Interface
	out io.Writer
}

func (p sqlPrinter) Trace(_ context.Context, _ time.Time, statement func() (string, int64), _ error) {
	sql, _ := statement()
	fmt.Fprintln(p.out, " ", sql)
}
