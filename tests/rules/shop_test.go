package rules_test

import (
	"gorm.io/gorm"
)

// Order has a relation of every kind.
type Order struct {
	ID         int
	Name       string
	Total      int
	CustomerID *int
	Customer   *Customer
	Ext        *Extension
	Address    Address
	Lines      []*Line
	Tags       []Tag     `gorm:"many2many:order_tags"`
	Comments   []Comment `gorm:"polymorphic:Owner"`
}

type Customer struct {
	ID   int
	Name string
}

type Extension struct {
	ID      int
	OrderID int `gorm:"not null;uniqueIndex"`
	Text    string
}

// Address has no unique index that would keep an order from getting two.
type Address struct {
	ID      int
	OrderID int `gorm:"not null"`
	City    string
}

type Line struct {
	ID       int
	OrderID  int `gorm:"not null"`
	Order    *Order
	Name     string `gorm:"size:32;not null;uniqueIndex"`
	Qty      int
	Note     *Note
	Parts    []Part
	Tags     []*Tag    `gorm:"many2many:line_tags"`
	Comments []Comment `gorm:"polymorphic:Owner"`
}

func (Line) TableName() string { return "order_lines" } // MySQL reserves "lines"

type Note struct {
	ID     int
	LineID int `gorm:"not null;uniqueIndex"`
	Text   string
}

type Part struct {
	ID     int
	LineID *int
	Name   string
}

type Comment struct {
	ID        int
	OwnerType string `gorm:"size:32"`
	OwnerID   int
	Text      string
}

type Tag struct {
	ID      int
	Name    string
	Aliases []Alias
}

type Alias struct {
	ID    int
	TagID int
	Name  string
}

// The stored keys lie beyond any that a sequence reaches in a test. They repeat from
// table to table, so that a statement on the wrong table or owner type hits a row.
const (
	orderA, orderB, orderC     = 1001, 1002, 1003
	lineA, lineB, lineC, lineX = 1001, 1002, 1003, 1004
	tagGo, tagSQL, tagORM      = 1001, 1002, 1003
	customer1, customer2       = 1001, 1002
	loosePart                  = 1005 // belongs to no line
	unusedKey                  = 900
)

// A shop is three orders, just as Aggregate loads them.
type shop struct{ A, B, C Order }

type shopScenario = scenario[shop]

func newShop() *shop {
	tag := func(id int, name string) *Tag { return &Tag{ID: id, Name: name} }
	return &shop{
		A: Order{
			ID: orderA, Name: "A", Total: 10, CustomerID: ptr(customer1),
			Ext:      &Extension{1001, orderA, "gift"},
			Address:  Address{1001, orderA, "north"},
			Tags:     []Tag{*tag(tagGo, "go"), *tag(tagSQL, "sql")},
			Comments: []Comment{{1001, "orders", orderA, "on A"}},
			Lines: []*Line{
				{
					ID: lineA, OrderID: orderA, Name: "a", Qty: 1, Note: &Note{1001, lineA, "na"},
					Parts: []Part{{1001, ptr(lineA), "a1"}, {1002, ptr(lineA), "a2"}},
					Tags:  []*Tag{}, Comments: []Comment{{1002, "order_lines", lineA, "on a"}},
				},
				{
					ID: lineB, OrderID: orderA, Name: "b", Qty: 2, Note: &Note{1002, lineB, "nb"},
					Parts: []Part{{1003, ptr(lineB), "b1"}},
					Tags:  []*Tag{tag(tagGo, "go")}, Comments: []Comment{{1003, "order_lines", lineB, "on b"}},
				},
				{ID: lineC, OrderID: orderA, Name: "c", Qty: 3, Parts: []Part{}, Tags: []*Tag{}, Comments: []Comment{}},
			},
		},
		B: Order{
			ID: orderB, Name: "B", Total: 20,
			Ext:      &Extension{1002, orderB, "rush"},
			Tags:     []Tag{*tag(tagGo, "go")},
			Comments: []Comment{},
			Lines: []*Line{{
				ID: lineX, OrderID: orderB, Name: "x", Qty: 4,
				Parts: []Part{{1004, ptr(lineX), "x1"}}, Tags: []*Tag{}, Comments: []Comment{},
			}},
		},
		C: Order{ID: orderC, Name: "C", Total: 30, Lines: []*Line{}, Tags: []Tag{}, Comments: []Comment{}},
	}
}

// The rows that go with a part of the shop.
var (
	goneWithLineA = []string{"- order_lines A|a|1", "- notes a|na", "- parts a|a1", "- parts a|a2", "- comments a|on a"}
	goneWithLineB = []string{"- order_lines A|b|2", "- notes b|nb", "- parts b|b1", "- line_tags b|go", "- comments b|on b"}
	goneWithLineC = []string{"- order_lines A|c|3"}
)

var shops = fixture[shop]{
	models: []any{&Customer{}, &Tag{}, &Alias{}, &Order{}, &Extension{}, &Address{}, &Line{}, &Note{}, &Part{}, &Comment{}},
	views: []view{
		{"customers", "SELECT id, name FROM customers"},
		{"tags", "SELECT id, name FROM tags"},
		{"aliases", "SELECT id, name FROM aliases"},
		{"orders", "SELECT o.id, o.name, total, c.name FROM orders o LEFT JOIN customers c ON c.id = customer_id"},
		{"extensions", "SELECT e.id, o.name, text FROM extensions e JOIN orders o ON o.id = order_id"},
		{"addresses", "SELECT a.id, o.name, city FROM addresses a JOIN orders o ON o.id = order_id"},
		{"order_lines", "SELECT l.id, o.name, l.name, qty FROM order_lines l JOIN orders o ON o.id = order_id"},
		{"notes", "SELECT n.id, l.name, text FROM notes n JOIN order_lines l ON l.id = line_id"},
		{"parts", "SELECT p.id, l.name, p.name FROM parts p LEFT JOIN order_lines l ON l.id = line_id"},
		{"order_tags", `SELECT o.id * 100000 + t.id, o.name, t.name FROM order_tags
			JOIN orders o ON o.id = order_id JOIN tags t ON t.id = tag_id`},
		{"line_tags", `SELECT l.id * 100000 + t.id, l.name, t.name FROM line_tags
			JOIN order_lines l ON l.id = line_id JOIN tags t ON t.id = tag_id`},
		{"comments", `SELECT c.id, COALESCE(o.name, l.name), text FROM comments c
			LEFT JOIN orders o ON owner_type = 'orders' AND o.id = owner_id
			LEFT JOIN order_lines l ON owner_type = 'order_lines' AND l.id = owner_id`},
	},
	value: newShop,
	store: func(db *gorm.DB, s *shop) error {
		return createAll(db,
			[]Customer{{customer1, "c1"}, {customer2, "c2"}},
			[]Tag{{tagGo, "go", []Alias{{ID: 1001, Name: "golang"}}}, {tagSQL, "sql", nil}, {tagORM, "orm", nil}},
			allOrders(s),
			&Part{ID: loosePart, Name: "loose"},
		)
	},
	root: func(s *shop) any { return &s.A },
}

func allOrders(s *shop) any { return []*Order{&s.A, &s.B, &s.C} }
func onlyB(s *shop) any     { return &s.B }
func onlyC(s *shop) any     { return &s.C }

func createAll(db *gorm.DB, values ...any) error {
	return db.Transaction(func(tx *gorm.DB) error {
		for _, value := range values {
			if err := tx.Create(value).Error; err != nil {
				return err
			}
		}
		return nil
	})
}

// editEverywhere changes one row at each place in order A.
func editEverywhere(s *shop) {
	s.A.Total = 11
	s.A.Ext.Text = "wrap"
	s.A.Lines[0].Qty = 9
	s.A.Lines[0].Note.Text = "edited"
	s.A.Lines[0].Parts[0].Name = "a9"
	s.A.Tags = append(s.A.Tags, Tag{ID: tagORM})
}

// The rows that editEverywhere changes.
const (
	editedOrder = "~ orders A|11|c1"
	editedExt   = "~ extensions A|wrap"
	editedLine  = "~ order_lines A|a|9"
	editedNote  = "~ notes a|edited"
	editedPart  = "~ parts a|a9"
	addedLink   = "+ order_tags A|orm"
)

var editedEverywhere = []string{editedOrder, editedExt, editedLine, editedNote, editedPart, addedLink}

// newOrder returns an order that has no key at any level.
func newOrder() Order {
	return Order{
		Name: "N", Total: 1,
		Ext:      &Extension{Text: "new"},
		Address:  Address{City: "south"},
		Tags:     []Tag{{ID: tagGo}},
		Comments: []Comment{{Text: "on N"}},
		Lines: []*Line{
			{Name: "m", Note: &Note{Text: "nm"}, Parts: []Part{{Name: "m1"}}, Tags: []*Tag{{ID: tagSQL}}},
			{Name: "n", Comments: []Comment{{Text: "on n"}}},
		},
	}
}

var insertedWithNewOrder = []string{
	"+ orders N|1|NULL", "+ extensions N|new", "+ addresses N|south", "+ order_tags N|go", "+ comments N|on N",
	"+ order_lines N|m|0", "+ notes m|nm", "+ parts m|m1", "+ line_tags m|sql",
	"+ order_lines N|n|0", "+ comments n|on n",
}
