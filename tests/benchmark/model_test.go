package benchmark

import (
	"slices"
	"strconv"
)

type Order struct {
	ID     int64
	Number string `gorm:"size:32"`
	Status string `gorm:"size:16;index"`
	Total  int64
	Ext    *OrderExt
	Lines  []OrderLine
	Tags   []Tag `gorm:"many2many:order_tags"`
}

type OrderExt struct {
	ID      int64
	OrderID int64  `gorm:"uniqueIndex"`
	Note    string `gorm:"size:64"`
}

type OrderLine struct {
	ID      int64
	OrderID int64  `gorm:"index"`
	SKU     string `gorm:"size:32"`
	Qty     int64
	Price   int64
	Ext     *LineExt `gorm:"foreignKey:LineID"`
}

type LineExt struct {
	ID     int64
	LineID int64  `gorm:"uniqueIndex"`
	Note   string `gorm:"size:64"`
}

type Tag struct {
	ID   int64
	Name string `gorm:"size:32"`
}

// Workloads act on open orders. Closed ones only give the tables their size.
const (
	open   = "open"
	closed = "closed"
)

const tagCount = 100

// A shape says how many orders there are, and how many lines and tags each has.
type shape struct{ orders, lines, tags int }

func (s shape) build(status string) []Order {
	orders := make([]Order, s.orders)
	for i := range orders {
		order := &orders[i]
		*order = Order{
			Number: "order " + strconv.Itoa(i),
			Status: status,
			Total:  int64(1000 + i),
			Ext:    &OrderExt{Note: "note on order " + strconv.Itoa(i)},
		}
		for n := range s.lines {
			order.Lines = append(order.Lines, newLine(n))
		}
		for n := range s.tags {
			order.Tags = append(order.Tags, nthTag(i+n))
		}
	}
	return orders
}

func newLine(n int) OrderLine {
	return OrderLine{
		SKU:   "sku " + strconv.Itoa(n),
		Qty:   int64(1 + n%9),
		Price: int64(500 + n),
		Ext:   &LineExt{Note: "note on line " + strconv.Itoa(n)},
	}
}

// nthTag returns a stored tag, starting over after the last.
func nthTag(n int) Tag {
	id := 1 + n%tagCount
	return Tag{ID: int64(id), Name: "tag " + strconv.Itoa(id)}
}

func (o Order) clone() Order {
	o.Ext = copyOf(o.Ext)
	o.Tags = slices.Clone(o.Tags)
	o.Lines = slices.Clone(o.Lines)
	for i := range o.Lines {
		o.Lines[i].Ext = copyOf(o.Lines[i].Ext)
	}
	return o
}

func copyOf[T any](p *T) *T {
	c := *p
	return &c
}
