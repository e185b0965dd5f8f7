// Package model holds the structs from which gorm.io/gen generates package query.
package model

// Order is the root.
type Order struct {
	ID     uint
	Status string
	Lines  []Line
	Tags   []Tag `gorm:"many2many:order_tags"`
}

// Line is a child of an Order.
type Line struct {
	ID, OrderID uint
	Product     string
	Qty         int
}

// Tag is a target of an Order.
type Tag struct {
	ID   uint
	Name string
}
