// Package snippets declares what the Go blocks in the manual take for granted.
package snippets

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

type Order struct {
	ID         uint
	Status     string
	Version    int `cascade:"version"`
	CustomerID uint
	Customer   *Customer
	Lines      []Line
	Tags       []Tag `gorm:"many2many:order_tags"`
}

type Line struct {
	ID, OrderID uint
	Qty, Price  int
}

type Tag struct {
	ID   uint
	Name string
}

type Customer struct{ ID uint }

type Comment struct{ ID, PostID uint }

var (
	ctx    context.Context
	db     *gorm.DB
	err    error
	order  Order
	orders *cascade.Repository[Order]

	_, _, _ = errors.Is, fmt.Println, log.Fatal
)
