package guide_test

import "gorm.io/gorm"

type Order struct {
	ID         uint
	Status     string
	Version    int `cascade:"version"`
	CustomerID uint
	Customer   *Customer
	Lines      []Line
	Tags       []Tag `gorm:"many2many:order_tags"`
	DeletedAt  gorm.DeletedAt
}

type Line struct {
	ID, OrderID uint
	SKU         string
	Qty         int
	Position    int `cascade:"position"`
	DeletedAt   gorm.DeletedAt
}

type Tag struct {
	ID     uint
	Name   string `cascade:"key"`
	Source string
}

type Customer struct{ ID, TenantID uint }
