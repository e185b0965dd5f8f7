package repository_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Order is the aggregate of most tests: it has one relation of each kind.
type Order struct {
	ID       int
	Number   string
	State    string
	Invoice  *Invoice
	Lines    []Line    `cascade:"breakThen:summary"`
	Comments []Comment `cascade:"break:summary"`
	Tags     []Tag     `gorm:"many2many:order_tags"`
}

type Invoice struct {
	ID      int
	OrderID int
	Amount  int
}

type Line struct {
	ID      int
	OrderID int
	Product string
	Qty     int
	Notes   []Note
}

type Note struct {
	ID     int
	LineID int
	Body   string
}

type Comment struct {
	ID      int
	OrderID int
	Body    string
}

type Tag struct {
	ID   int
	Name string
}

// withOrders runs test on the tables of Order, with the tags 1, 2 and 3 stored.
func withOrders(t *testing.T, test func(*testing.T, *testdb.DB), opts ...testdb.Option) {
	t.Helper()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Tag{}, &Order{}, &Invoice{}, &Line{}, &Note{}, &Comment{})
		db.SQL("INSERT INTO tags (name) VALUES ('go'), ('sql'), ('orm')")
		test(t, db)
	}, opts...)
}

func newOrder() *Order {
	return &Order{
		Number: "n", State: "open",
		Invoice: &Invoice{Amount: 10},
		Lines: []Line{
			{Product: "a", Qty: 1, Notes: []Note{{Body: "on a"}}},
			{Product: "b", Qty: 2, Notes: []Note{{Body: "on b"}}},
		},
		Comments: []Comment{{Body: "first"}},
		Tags:     []Tag{{ID: 1, Name: "go"}, {ID: 2, Name: "sql"}},
	}
}

// seed stores a value with GORM alone.
func seed[T any](t *testing.T, db *testdb.DB, value *T) *T {
	t.Helper()
	require.NoError(t, db.Create(value).Error)
	return value
}

// load returns the root with that key, which repo then tracks.
func load[T any](t *testing.T, repo *cascade.Repository[T], id int) *T {
	t.Helper()
	root, err := repo.First(t.Context(), id)
	require.NoError(t, err)
	return root
}

// trackedOrder stores a new order, and loads it through a new repository.
func trackedOrder(t *testing.T, db *testdb.DB) (*cascade.Repository[Order], *Order) {
	t.Helper()
	repo := cascade.NewRepository[Order](db.DB)
	return repo, load(t, repo, seed(t, db, newOrder()).ID)
}

// save saves the roots, and returns the statements that it took.
func save[T any](t *testing.T, db *testdb.DB, repo *cascade.Repository[T], roots ...*T) testdb.Statements {
	t.Helper()
	return db.Record(func() { require.NoError(t, repo.Save(t.Context(), roots...)) })
}

// run requires a GORM call to succeed, and returns the statements that it took.
func run(t *testing.T, db *testdb.DB, call func() *gorm.DB) testdb.Statements {
	t.Helper()
	return db.Record(func() { require.NoError(t, call().Error) })
}

// subtest runs test on the tables of its parent, which saves creating them again.
func subtest(t *testing.T, db *testdb.DB, name string, test func(*testing.T, *testdb.DB)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { test(t, db.For(t)) })
}

// contents lists an order's rows without their generated keys, as storedContents does.
func (o *Order) contents() []string {
	rows := []string{"order|" + o.Number + "|" + o.State}
	if o.Invoice != nil {
		rows = append(rows, fmt.Sprintf("invoice|%d", o.Invoice.Amount))
	}
	for _, line := range o.Lines {
		rows = append(rows, fmt.Sprintf("line|%s|%d", line.Product, line.Qty))
		for _, note := range line.Notes {
			rows = append(rows, "note|"+line.Product+"|"+note.Body)
		}
	}
	for _, comment := range o.Comments {
		rows = append(rows, "comment|"+comment.Body)
	}
	for _, tag := range o.Tags {
		rows = append(rows, fmt.Sprintf("tag|%d", tag.ID))
	}
	return rows
}

func storedContents(db *testdb.DB, id int) []string {
	return slices.Concat(
		db.Rows("SELECT 'order', number, state FROM orders WHERE id = ?", id),
		db.Rows("SELECT 'invoice', amount FROM invoices WHERE order_id = ?", id),
		db.Rows(`SELECT 'line', product, qty FROM "lines" WHERE order_id = ?`, id),
		db.Rows(`SELECT 'note', product, body FROM notes JOIN "lines" l ON l.id = line_id WHERE order_id = ?`, id),
		db.Rows("SELECT 'comment', body FROM comments WHERE order_id = ?", id),
		db.Rows("SELECT 'tag', tag_id FROM order_tags WHERE order_id = ?", id),
	)
}

// assertStored checks that the tables hold the order and nothing else under it.
func assertStored(t *testing.T, db *testdb.DB, order *Order) {
	t.Helper()
	assert.ElementsMatch(t, order.contents(), storedContents(db, order.ID))
}

func storedLines(db *testdb.DB, order *Order) []string {
	return db.Rows(`SELECT product, qty FROM "lines" WHERE order_id = ? ORDER BY product`, order.ID)
}

// orderEdits has one edit for each kind of write, and what saving it sends.
var orderEdits = []struct {
	name   string
	apply  func(*Order)
	writes []string
}{
	{"root field", func(o *Order) { o.State = "paid" }, []string{"UPDATE orders"}},
	{"root field to zero", func(o *Order) { o.State = "" }, []string{"UPDATE orders"}},
	{"child field", func(o *Order) { o.Lines[0].Qty = 7 }, []string{"UPDATE lines"}},
	{"grandchild field", func(o *Order) { o.Lines[1].Notes[0].Body = "x" }, []string{"UPDATE notes"}},
	{"child added", func(o *Order) {
		o.Lines = append(o.Lines, Line{Product: "c", Notes: []Note{{Body: "on c"}}})
	}, []string{"INSERT lines", "INSERT notes"}},
	{"child removed", func(o *Order) { o.Lines = o.Lines[1:] }, []string{"DELETE notes", "DELETE lines"}},
	{"collection emptied", func(o *Order) { o.Comments = []Comment{} }, []string{"DELETE comments"}},
	{"grandchild moved", func(o *Order) {
		o.Lines[0].Notes, o.Lines[1].Notes = []Note{}, slices.Concat(o.Lines[1].Notes, o.Lines[0].Notes)
	}, []string{"UPDATE notes"}},
	{"has-one edited", func(o *Order) { o.Invoice.Amount = 20 }, []string{"UPDATE invoices"}},
	{"has-one removed", func(o *Order) { o.Invoice = nil }, []string{"DELETE invoices"}},
	{"has-one replaced", func(o *Order) {
		o.Invoice = &Invoice{ID: 1000 + o.ID, Amount: 30}
	}, []string{"DELETE invoices", "INSERT invoices"}},
	{"link added", func(o *Order) { o.Tags = append(o.Tags, Tag{ID: 3}) }, []string{"INSERT order_tags"}},
	{"link removed", func(o *Order) { o.Tags = o.Tags[:1] }, []string{"DELETE order_tags"}},
}
