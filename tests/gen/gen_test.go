package gen_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/gen/model"
	"github.com/gorm-cascade/cascade/tests/gen/query"
)

const lines = `SELECT product, qty FROM "lines" ORDER BY id`

func newOrder() *model.Order {
	return &model.Order{Status: "new", Lines: []model.Line{{Product: "tea", Qty: 1}, {Product: "cup", Qty: 2}}}
}

func TestScopeAsAClause(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&model.Tag{}, &model.Order{}, &model.Line{})
		o := query.Use(db.DB).Order
		whole := o.WithContext(t.Context()).Clauses(cascade.Aggregate()).Session(&gorm.Session{})
		require.NoError(t, whole.Create(newOrder()))

		order, err := whole.Where(o.Status.Eq("new")).First()
		require.NoError(t, err)
		require.Len(t, order.Lines, 2)

		order.Lines = []model.Line{order.Lines[1], {Product: "pot", Qty: 1}}
		order.Lines[0].Qty = 0
		require.NoError(t, whole.Save(order))
		assert.Equal(t, []string{"cup|0", "pot|1"}, db.Rows(lines))

		order.Status, order.Lines[0].Qty = "paid", 7
		require.NoError(t, whole.Omit(o.Lines.Field()).Save(order))
		_, err = whole.Where(o.ID.Eq(order.ID)).UpdateSimple(o.Status.Value("sent"))
		require.NoError(t, err)
		assert.Equal(t, []string{"sent"}, db.Rows("SELECT status FROM orders"))
		assert.Equal(t, []string{"cup|0", "pot|1"}, db.Rows(lines))

		_, err = whole.Where(o.ID.Eq(order.ID)).Updates(order)
		require.NoError(t, err)
		assert.Equal(t, []string{"cup|7", "pot|1"}, db.Rows(lines))

		info, err := whole.Where(o.ID.Eq(order.ID)).Delete()
		require.NoError(t, err)
		assert.EqualValues(t, 1, info.RowsAffected)
		assert.Empty(t, db.Rows(lines))
	})
}

func TestDropInDefault(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&model.Tag{}, &model.Order{}, &model.Line{})
		q, order := query.Use(db.DB), newOrder()
		order.Tags = []model.Tag{{Name: "gift"}}
		require.NoError(t, q.Transaction(func(tx *query.Query) error { return tx.Order.WithContext(t.Context()).Create(order) }))

		order.Lines[0].Qty, order.Tags = 5, []model.Tag{{Name: "rush"}}
		require.NoError(t, q.Order.WithContext(t.Context()).Save(order))
		require.NoError(t, q.Order.Lines.Model(&model.Order{ID: order.ID}).Append(&model.Line{Product: "pot", Qty: 1}))
		assert.Equal(t, []string{"tea|5", "cup|2", "pot|1"}, db.Rows(lines))
		assert.Equal(t, 2, db.Count("order_tags"))

		_, err := q.Order.WithContext(t.Context()).Delete(order)
		require.NoError(t, err)
		assert.Equal(t, []int{0, 0, 2}, []int{db.Count("lines"), db.Count("order_tags"), db.Count("tags")})
	}, testdb.WithConfig(cascade.Config{Default: cascade.Enable(cascade.InsertTargets(), cascade.KeepLinks())}))
}
