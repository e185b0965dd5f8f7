package safety_test

import (
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Order is the aggregate that faults are injected into. It has every kind of
// relation, and hooks on three levels.
type Order struct {
	ID        int64
	Name      string
	Version   int `cascade:"version"`
	UpdatedAt time.Time
	DeletedAt gorm.DeletedAt
	Address   *Address
	Lines     []Line
	Memos     []Memo `cascade:"onDelete:setNull"`
	Tags      []Tag  `gorm:"many2many:order_tags"`
	failingHooks
}

type Address struct {
	ID      int64
	OrderID int64 `gorm:"uniqueIndex"`
	Name    string
}

type Line struct {
	ID        int64
	OrderID   int64
	Name      string
	Quantity  int `gorm:"default:1"`
	DeletedAt gorm.DeletedAt
	Parts     []Part
	failingHooks
}

type Part struct {
	ID     int64
	LineID int64
	Name   string
	failingHooks
}

type Memo struct {
	ID      int64
	OrderID *int64
	Name    string
}

type Tag struct {
	ID   int64
	Name string `gorm:"size:50;uniqueIndex" cascade:"key"`
}

// Entry is the caller's own work, in the transaction that it shares with a call.
type Entry struct{ ID int64 }

type failingHooks struct{}

func (*failingHooks) BeforeSave(tx *gorm.DB) error   { return hookStep(tx, "BeforeSave") }
func (*failingHooks) BeforeCreate(tx *gorm.DB) error { return hookStep(tx, "BeforeCreate") }
func (*failingHooks) AfterCreate(tx *gorm.DB) error  { return hookStep(tx, "AfterCreate") }
func (*failingHooks) BeforeUpdate(tx *gorm.DB) error { return hookStep(tx, "BeforeUpdate") }
func (*failingHooks) AfterUpdate(tx *gorm.DB) error  { return hookStep(tx, "AfterUpdate") }
func (*failingHooks) AfterSave(tx *gorm.DB) error    { return hookStep(tx, "AfterSave") }
func (*failingHooks) BeforeDelete(tx *gorm.DB) error { return hookStep(tx, "BeforeDelete") }
func (*failingHooks) AfterDelete(tx *gorm.DB) error  { return hookStep(tx, "AfterDelete") }

// orderTables lists children before their parents.
var orderTables = []string{"order_tags", "tags", "memos", "parts", "lines", "addresses", "orders"}

func migrateOrders(db *testdb.DB) {
	db.Migrate(&Order{}, &Address{}, &Line{}, &Part{}, &Memo{}, &Tag{}, &Entry{})
}

func emptyOrders(db *testdb.DB) {
	for _, table := range orderTables {
		db.SQL(`DELETE FROM "` + table + `"`)
	}
}

func newOrder() *Order {
	return &Order{
		Name:    "order",
		Address: &Address{Name: "home"},
		Lines: []Line{
			{Name: "a", Parts: []Part{{Name: "a1"}, {Name: "a2"}}},
			{Name: "b", Parts: []Part{{Name: "b1"}}},
		},
		Memos: []Memo{{Name: "memo"}},
		Tags:  []Tag{{Name: "go"}, {Name: "sql"}},
	}
}

// editOrder makes one change of every kind to a stored newOrder.
func editOrder(o *Order) {
	o.Name = "edited"
	o.Address = &Address{Name: "office"}
	a := o.Lines[0]
	moved := a.Parts[1]
	a.Quantity, a.Parts = 5, []Part{{Name: "a3"}}
	o.Lines = []Line{a, {Name: "c", Parts: []Part{moved, {Name: "c1"}}}}
	o.Memos = []Memo{}
	o.Tags = []Tag{o.Tags[0], {Name: "spare"}}
}

// outline describes the stored orders by names, because a failed attempt uses up keys.
func outline(db *testdb.DB) []string {
	rows := db.Rows(`
		SELECT 'order', name, '', version, deleted_at IS NULL FROM orders
		UNION ALL SELECT 'address', a.name, o.name, 0, true FROM addresses a LEFT JOIN orders o ON o.id = a.order_id
		UNION ALL SELECT 'line', l.name, o.name, l.quantity, l.deleted_at IS NULL FROM "lines" l LEFT JOIN orders o ON o.id = l.order_id
		UNION ALL SELECT 'part', p.name, l.name, 0, true FROM parts p LEFT JOIN "lines" l ON l.id = p.line_id
		UNION ALL SELECT 'memo', m.name, o.name, 0, true FROM memos m LEFT JOIN orders o ON o.id = m.order_id
		UNION ALL SELECT 'tag', t.name, o.name, 0, true FROM tags t
			LEFT JOIN order_tags j ON j.tag_id = t.id LEFT JOIN orders o ON o.id = j.order_id`)
	slices.Sort(rows)
	return rows
}
