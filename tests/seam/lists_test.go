package seam_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

type scope = func(*gorm.DB) *gorm.DB

func TestCountGivesTheTotalWhateverShapesThePage(t *testing.T) {
	const withItems = "JOIN items ON items.order_id = orders.id"
	runShop(t, func(t *testing.T, s shop) {
		for name, c := range map[string]struct {
			scope scope
			conds []any
			want  int64
		}{
			"all":         {func(db *gorm.DB) *gorm.DB { return db }, nil, 2},
			"by key":      {func(db *gorm.DB) *gorm.DB { return db }, []any{[]uint{keyOfA, 7}}, 1},
			"a condition": {func(db *gorm.DB) *gorm.DB { return db.Where("name = ?", "b") }, []any{"id > ?", 0}, 1},
			"a page":      {func(db *gorm.DB) *gorm.DB { return db.Order("name").Offset(1).Limit(1) }, nil, 2},
			"Select":      {func(db *gorm.DB) *gorm.DB { return db.Select("customer_id") }, nil, 2},
			"a relation":  {func(db *gorm.DB) *gorm.DB { return db.Select("Items") }, nil, 2},
			"Preload":     {func(db *gorm.DB) *gorm.DB { return db.Preload("Customer") }, nil, 2},
			"InnerJoins":  {func(db *gorm.DB) *gorm.DB { return db.InnerJoins("Customer") }, nil, 1},
			"Distinct":    {func(db *gorm.DB) *gorm.DB { return db.Distinct("orders.*").Joins(withItems) }, nil, 2},
		} {
			for _, depth := range []int{0, 3} {
				count, err := cascade.NewRepository[Order](s.DB.DB).Scopes(nested(depth, c.scope)).Count(t.Context(), c.conds...)
				require.NoError(t, err, name)
				assert.Equal(t, c.want, count, name)
			}
		}
		_, err := cascade.NewRepository[Order](s.DB.DB).Count(t.Context(), "no_such_column = 1")
		assert.Error(t, err)
	})
}

func TestSyncRefusesWhatWouldWidenIt(t *testing.T) {
	onlyA := []any{"name = ?", "a"}
	runShop(t, func(t *testing.T, s shop) {
		for name, c := range map[string]struct {
			scope scope
			conds []any
			err   error
		}{
			"no condition":      {func(db *gorm.DB) *gorm.DB { return db.Order("name") }, nil, gorm.ErrMissingWhereClause},
			"AllowGlobalUpdate": {in(gorm.Session{AllowGlobalUpdate: true}), nil, gorm.ErrMissingWhereClause},
			"no keys":           {func(db *gorm.DB) *gorm.DB { return db.Where("id > 0") }, []any{[]uint{}}, gorm.ErrMissingWhereClause},
			"a zero struct":     {func(db *gorm.DB) *gorm.DB { return db.Where("id > 0") }, []any{Order{}}, gorm.ErrMissingWhereClause},
			"another model":     {func(db *gorm.DB) *gorm.DB { return db.Model(&Item{}) }, onlyA, cascade.ErrInvalidValue},
			"Raw":               {func(db *gorm.DB) *gorm.DB { return db.Raw("SELECT * FROM orders") }, onlyA, cascade.ErrInvalidValue},
			"Having":            {func(db *gorm.DB) *gorm.DB { return db.Group("id").Having("id < 0") }, onlyA, cascade.ErrInvalidValue},
			"a subquery":        {func(db *gorm.DB) *gorm.DB { return db.Table("(SELECT * FROM orders) AS orders") }, onlyA, cascade.ErrInvalidValue},
			"OnConflict":        {func(db *gorm.DB) *gorm.DB { return db.Clauses(clause.OnConflict{DoNothing: true}) }, onlyA, cascade.ErrInvalidValue},
			"From": {
				func(db *gorm.DB) *gorm.DB { return db.Clauses(clause.From{Tables: []clause.Table{{Name: "drafts"}}}) },
				onlyA, cascade.ErrInvalidValue,
			},
			"DryRun": {in(gorm.Session{DryRun: true}), onlyA, nil},
		} {
			orders := cascade.NewRepository[Order](s.DB.DB).Scopes(c.scope)
			assert.ErrorIs(t, orders.Sync(t.Context(), nil, c.conds...), c.err, name)
			assert.ErrorIs(t, orders.Sync(t.Context(), []*Order{{Name: "d"}}, c.conds...), c.err, name)
		}
		assert.ErrorIs(t, cascade.NewRepository[Order](s.DB.DB).Sync(t.Context(), []*Order{nil}, onlyA...), cascade.ErrInvalidValue)
		assert.ErrorIs(t, cascade.NewRepository[Visit](s.DB.DB).Sync(t.Context(), nil, onlyA...), cascade.ErrInvalidModel)
		assert.Equal(t, seeded, s.state())
	})
}
