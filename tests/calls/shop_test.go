// Package calls_test tests the ways of calling GORM: its methods and clauses, its
// configuration, hooks, and the plugins and servers that may stand beside this one.
package calls_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Order struct {
	ID         uint
	Code       string `gorm:"size:20;uniqueIndex"`
	Note       string
	Total      int
	CustomerID *uint
	Customer   *Customer
	Receipt    *Receipt
	Lines      []Line
	Tags       []Tag `gorm:"many2many:order_tags"`
}

type Customer struct {
	ID   uint
	Name string
}

type Receipt struct {
	ID      uint
	OrderID *uint
	Name    string
}

type Line struct {
	ID      uint
	OrderID *uint
	Name    string `gorm:"size:20;uniqueIndex"`
	Qty     int    `gorm:"check:qty >= 0"`
	Parts   []Part
}

type Part struct {
	ID     uint
	LineID *uint
	Name   string
}

type Tag struct {
	ID   uint
	Name string
}

var shopModels = []any{&Customer{}, &Tag{}, &Order{}, &Receipt{}, &Line{}, &Part{}}

// seed is what every test of the shop starts from, parents first. Order a has all
// relations, b has one line, and c has nothing.
var seed = []struct{ table, columns, rows string }{
	{"customers", "id, name", "(1, 'c1'), (2, 'c2')"},
	{"tags", "id, name", "(1, 'go'), (2, 'sql')"},
	{"orders", "id, code, note, total, customer_id", "(1, 'a', 'old', 10, 1), (2, 'b', 'old', 20, NULL), (3, 'c', 'old', 30, NULL)"},
	{"receipts", "id, order_id, name", "(1, 1, 'r')"},
	{"lines", "id, order_id, name, qty", "(1, 1, 'x', 1), (2, 1, 'y', 1), (3, 2, 'w', 1)"},
	{"parts", "id, line_id, name", "(1, 1, 'p'), (2, 2, 'q')"},
	{"order_tags", "order_id, tag_id", "(1, 1)"},
}

// stored returns order a as it is seeded.
func stored() *Order {
	return &Order{
		ID: 1, Code: "a", Note: "old", Total: 10, CustomerID: ref(1),
		Receipt: &Receipt{ID: 1, OrderID: ref(1), Name: "r"},
		Lines: []Line{
			{ID: 1, OrderID: ref(1), Name: "x", Qty: 1, Parts: []Part{{ID: 1, LineID: ref(1), Name: "p"}}},
			{ID: 2, OrderID: ref(1), Name: "y", Qty: 1, Parts: []Part{{ID: 2, LineID: ref(2), Name: "q"}}},
		},
		Tags: []Tag{{ID: 1, Name: "go"}},
	}
}

// edited returns order a with a change in every relation, and without line y.
func edited() *Order {
	order := stored()
	order.Note, order.Receipt.Name, order.Lines[0].Qty = "new", "r2", 2
	order.Lines[1] = Line{Name: "z", Qty: 3, Parts: []Part{{Name: "s"}}}
	order.Tags = []Tag{{ID: 2, Name: "sql"}}
	return order
}

// fresh returns a new order with a child in every relation.
func fresh(code string) *Order {
	return &Order{
		Code: code, Note: "new", Total: 5,
		Receipt: &Receipt{Name: "r"},
		Lines:   []Line{{Name: code + "1", Qty: 1, Parts: []Part{{Name: "p"}}}},
		Tags:    []Tag{{ID: 1, Name: "go"}},
	}
}

// What the values above do to the seed, as [shop.changes] words it.
var (
	rootEdit     = []string{"~order a new 10"}
	receiptEdit  = []string{"~receipt a r2"}
	lineEdits    = []string{"~line a x 2", "+line a z 3", "+part z s"}
	tagEdits     = []string{"-link a go", "+link a sql"}
	childEdits   = slices.Concat(receiptEdit, lineEdits, tagEdits)
	allEdits     = slices.Concat(rootEdit, childEdits)
	lineYRemoved = []string{"-line a y 1", "-part y q"}
	aRemoved     = []string{"-order a old 10", "-buyer a c1", "-receipt a r", "-line a x 1", "-line a y 1", "-part x p", "-part y q", "-link a go"}
	bRemoved     = []string{"-order b old 20", "-line b w 1"}
)

func inserted(codes ...string) (changes []string) {
	for _, code := range codes {
		changes = append(changes, "+order "+code+" new 5", "+receipt "+code+" r", "+line "+code+" "+code+"1 1", "+part "+code+"1 p", "+link "+code+" go")
	}
	return changes
}

func ref(id uint) *uint { return &id }

// shop is the seeded tables.
type shop struct {
	*testdb.DB
	seeded map[string]string
}

func newShop(db *testdb.DB) shop {
	db.Migrate(shopModels...)
	return seedShop(db)
}

// seedShop makes generated keys start at 1000, clear of those that tests choose.
func seedShop(db *testdb.DB) shop {
	for _, table := range []string{"customers", "tags", "orders", "receipts", "lines", "parts"} {
		if db.Name == testdb.Postgres {
			db.Rows("SELECT setval(pg_get_serial_sequence(?, 'id'), 999)", table)
		} else {
			db.SQL(fmt.Sprintf(`INSERT INTO %q (id) VALUES (999)`, table))
		}
	}
	s := shop{DB: db}
	s.reset()
	s.seeded = s.facts()
	return s
}

func (s shop) in(t testdb.TB) shop { return shop{s.For(t), s.seeded} }

func (s shop) reset() {
	for _, t := range slices.Backward(seed) {
		s.SQL(fmt.Sprintf("DELETE FROM %q", t.table))
	}
	for _, t := range seed {
		s.SQL(fmt.Sprintf("INSERT INTO %q (%s) VALUES %s", t.table, t.columns, t.rows))
	}
}

// facts describes every row, by kind and key. A parent is given by its name, so that
// the description does not depend on generated keys.
func (s shop) facts() map[string]string {
	facts := map[string]string{}
	for _, row := range s.Rows(`
		SELECT 'order', id, code, note, total FROM orders
		UNION ALL SELECT 'buyer', o.id, o.code, c.name, NULL FROM orders o JOIN customers c ON c.id = o.customer_id
		UNION ALL SELECT 'receipt', r.id, o.code, r.name, NULL FROM receipts r LEFT JOIN orders o ON o.id = r.order_id
		UNION ALL SELECT 'line', l.id, o.code, l.name, l.qty FROM "lines" l LEFT JOIN orders o ON o.id = l.order_id
		UNION ALL SELECT 'part', p.id, l.name, p.name, NULL FROM parts p LEFT JOIN "lines" l ON l.id = p.line_id
		UNION ALL SELECT 'link', o.id * 100000 + t.id, o.code, t.name, NULL FROM order_tags JOIN orders o ON o.id = order_id JOIN tags t ON t.id = tag_id
		UNION ALL SELECT 'tag', id, name, NULL, NULL FROM tags
		UNION ALL SELECT 'customer', id, name, NULL, NULL FROM customers`) {
		columns := strings.Split(row, "|")
		text := slices.DeleteFunc(columns[2:], func(column string) bool { return column == "NULL" || column == "" })
		facts[columns[0]+columns[1]] = columns[0] + " " + strings.Join(text, " ")
	}
	return facts
}

// changes lists the rows that differ from the seed, as "+line a z 3" for one that is
// new, "~" for one that has changed and "-" for one that is gone. It then restores the seed.
func (s shop) changes() (changes []string) {
	now := s.facts()
	for key, fact := range now {
		if before, ok := s.seeded[key]; !ok {
			changes = append(changes, "+"+fact)
		} else if before != fact {
			changes = append(changes, "~"+fact)
		}
	}
	for key, fact := range s.seeded {
		if _, ok := now[key]; !ok {
			changes = append(changes, "-"+fact)
		}
	}
	if len(changes) > 0 {
		s.reset()
	}
	slices.Sort(changes)
	return changes
}
