package rules_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// manyOrders returns n new orders whose lines have names of their own.
func manyOrders(n int) []*Order {
	orders := make([]*Order, n)
	for i := range orders {
		order := newOrder()
		order.Lines = append(order.Lines, &Line{Name: "o", Note: &Note{Text: "no"}, Parts: []Part{{Name: "o1"}}})
		for _, line := range order.Lines {
			line.Name += strconv.Itoa(i)
		}
		orders[i] = &order
	}
	return orders
}

// editEach inserts, updates, moves, removes and links in every order. The values,
// and the columns that change, vary from order to order.
func editEach(orders []*Order) {
	for i, order := range orders {
		m, n := order.Lines[0], order.Lines[1]
		if i%2 == 0 {
			order.Total, m.Qty = 100+i, 100+i
		} else {
			order.Name, m.Name = "N"+strconv.Itoa(i), m.Name+"'"
		}
		order.Ext.Text = strconv.Itoa(i)
		order.Tags = []Tag{{ID: tagSQL + i%2}}
		m.Parts, n.Parts = []Part{}, m.Parts
		order.Lines[2] = &Line{Name: "p" + strconv.Itoa(i), Note: &Note{Text: "np"}}
	}
}

// lifeOf creates, edits, loads and deletes n orders, and returns what each step
// sent and which rows it changed.
func lifeOf(t *testing.T, s *stage[shop], db *gorm.DB, n int) (sent map[string]testdb.Statements, changed map[string][]string) {
	t.Helper()
	sent, changed = map[string]testdb.Statements{}, map[string][]string{}
	step := func(name string, call func() *gorm.DB) {
		changed[name] = s.changes(func() {
			sent[name] = s.Record(func() {
				result := call()
				require.NoError(t, result.Error, name)
				assert.EqualValues(t, n, result.RowsAffected, name)
			})
		})
	}
	orders := manyOrders(n)
	step("create", func() *gorm.DB { return db.Create(orders) })
	step("unchanged", func() *gorm.DB { return db.Save(orders) })
	editEach(orders)
	step("edit", func() *gorm.DB { return db.Save(orders) })
	var loaded []*Order
	step("load", func() *gorm.DB { return db.Find(&loaded, "name LIKE 'N%'") })
	step("save what was loaded", func() *gorm.DB { return db.Save(loaded) })
	step("delete", func() *gorm.DB { return db.Delete(orders) })

	assert.Len(t, changed["create"], 14*n)
	assert.Empty(t, sent["unchanged"].Writes())
	assert.Empty(t, sent["save what was loaded"].Writes())
	assert.Equal(t, []int{3, 4}, []int{s.Count("orders"), s.Count("order_lines")}, "rows left")
	return sent, changed
}

func TestStatementsDoNotGrowWithRoots(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		for _, m := range underBoth {
			s.run(t, m.name, func(t *testing.T, s *stage[shop]) {
				db := s.Scopes(m.scope()).Session(&gorm.Session{})
				few, _ := lifeOf(t, s, db, 2)
				many, _ := lifeOf(t, s, db, 60)
				for step := range few {
					got, limit := many[step].Summary(), few[step].Summary()
					assert.LessOrEqual(t, len(got), len(limit), "%s: %q, against %q", step, got, limit)
				}
			})
		}
	})
}

func TestStatementsDoNotGrowWithTheWidthOfATree(t *testing.T) {
	var grow func(width, depth int) *Node
	grow = func(width, depth int) *Node {
		node := &Node{Name: "n"}
		for i := 0; depth > 0 && i < width; i++ {
			node.Children = append(node.Children, grow(width, depth-1))
		}
		return node
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Node{})
		aggregate := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		life := func(width int) []string {
			return db.Record(func() {
				root := grow(width, 3)
				require.NoError(t, aggregate.Create(root).Error)
				require.NoError(t, aggregate.First(root).Error)
				for i, child := range root.Children {
					child.Name, child.Children = strconv.Itoa(i), child.Children[1:]
				}
				require.NoError(t, aggregate.Save(root).Error)
				require.NoError(t, aggregate.Delete(root).Error)
			}).Summary()
		}
		assert.Equal(t, life(2), life(6))
		assert.Zero(t, db.Count("nodes"))
	})
}

// widestStatement makes db keep the largest number of parameters that it has sent.
func widestStatement(t *testing.T, db *gorm.DB) (params *int, sql *string) {
	params, sql = new(int), new(string)
	note := func(db *gorm.DB) {
		if n := len(db.Statement.Vars); n > *params {
			*params, *sql = n, db.Statement.SQL.String()
		}
	}
	callbacks := db.Callback()
	require.NoError(t, errors.Join(
		callbacks.Create().After("*").Register("test:params", note),
		callbacks.Query().After("*").Register("test:params", note),
		callbacks.Update().After("*").Register("test:params", note),
		callbacks.Delete().After("*").Register("test:params", note),
		callbacks.Row().After("*").Register("test:params", note),
		callbacks.Raw().After("*").Register("test:params", note),
	))
	return params, sql
}

func TestMaxParams(t *testing.T) {
	const orders = 25
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		_, want := lifeOf(t, s, s.Scopes(cascade.Aggregate()).Session(&gorm.Session{}), orders)
		for _, limit := range []int{8, 23} {
			s.run(t, strconv.Itoa(limit), func(t *testing.T, s *stage[shop]) {
				db := s.Open(testdb.WithConfig(cascade.Config{Default: cascade.Aggregate(), MaxParams: limit}))
				params, sql := widestStatement(t, db.DB)
				_, got := lifeOf(t, s, db.DB, orders)
				assert.Equal(t, want, got, "splitting changed the outcome")
				assert.LessOrEqual(t, *params, limit, *sql)
				assert.Greater(t, *params, limit/2, "statements are split more than they need be")
			})
		}
	})
}

func TestSplitCallFailsAsAWhole(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{{
		name: "the last statement fails",
		edit: func(s *shop) {
			for i := range 20 {
				s.A.Lines = append(s.A.Lines, &Line{Name: strconv.Itoa(i % 19)})
			}
		},
		err: gorm.ErrDuplicatedKey,
	}}, testdb.WithConfig(cascade.Config{MaxParams: 10}))
}

type Crate struct {
	ID    int
	Items []Item
}

type Item struct {
	ID      int
	CrateID int `gorm:"index"`
	N       int
}

// beyondEveryLimit is more parameters than any of the databases takes in a statement.
const beyondEveryLimit = 66_000

func TestMoreChildrenThanParameters(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Crate{}, &Item{})
		aggregate := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		crate := Crate{Items: make([]Item, beyondEveryLimit)}
		for i := range crate.Items {
			crate.Items[i].N = i
		}
		require.NoError(t, aggregate.Create(&crate).Error)

		for i := range crate.Items {
			crate.Items[i].N = -crate.Items[i].ID
		}
		require.NoError(t, aggregate.Save(&crate).Error)
		assert.Equal(t, []string{strconv.Itoa(beyondEveryLimit)}, db.Rows("SELECT COUNT(*) FROM items WHERE n = -id"))

		crate.Items = crate.Items[:1]
		require.NoError(t, aggregate.Save(&crate).Error)
		assert.Equal(t, 1, db.Count("items"))
	})
}

func TestMoreRootsThanParameters(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Crate{}, &Item{})
		aggregate := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		crates := make([]Crate, beyondEveryLimit)
		for i := 0; i < len(crates); i += 1000 {
			crates[i].Items = []Item{{N: i}}
		}
		require.NoError(t, aggregate.Create(&crates).Error)

		var loaded []Crate
		require.NoError(t, aggregate.Order("id").Find(&loaded).Error)
		require.Len(t, loaded, len(crates))
		for i, crate := range loaded {
			if crate.ID != crates[i].ID || crate.Items == nil || !slices.Equal(crate.Items, crates[i].Items) {
				t.Fatalf("crate %d was loaded as %v, not %v", i, crate, crates[i])
			}
		}

		loaded[len(loaded)-1].Items = []Item{{N: -1}}
		require.NoError(t, aggregate.Save(&loaded).Error)
		assert.Equal(t, beyondEveryLimit/1000+1, db.Count("items"))

		require.NoError(t, aggregate.Delete(&loaded).Error)
		assert.Equal(t, []int{0, 0}, []int{db.Count("crates"), db.Count("items")})
	})
}
