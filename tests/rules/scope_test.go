package rules_test

import (
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// tellingEdit returns an order whose update has another outcome under each scope.
func tellingEdit() Order {
	order := newShop().A
	order.Total = 11
	order.Lines[0].Qty = 9
	order.Lines[2] = &Line{Name: "d"}
	return order
}

// The outcomes of tellingEdit.
var (
	byDisable   = []string{editedOrder}
	byStock     = []string{editedOrder, "+ order_lines A|d|0"}
	byEnable    = []string{editedOrder, "+ order_lines A|d|0", editedLine}
	byAggregate = slices.Concat(byEnable, goneWithLineC)
)

func TestChoiceOfScope(t *testing.T) {
	enable, aggregate, disable, stock := cascade.Enable(), cascade.Aggregate(), cascade.Disable(), cascade.Stock()
	type chain = func(*gorm.DB) *gorm.DB
	cases := []struct {
		name     string
		fallback cascade.Scope
		chain    chain
		want     []string
	}{
		{"none", nil, func(db *gorm.DB) *gorm.DB { return db }, byStock},
		{"Stock", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(stock) }, byStock},
		{"Disable", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(disable) }, byDisable},
		{"Clauses", nil, func(db *gorm.DB) *gorm.DB { return db.Clauses(aggregate) }, byAggregate},
		{"called directly", nil, aggregate, byAggregate},
		{"last in Scopes", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate, enable) }, byEnable},
		{"last of two Scopes", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(enable).Scopes(aggregate) }, byAggregate},
		{"last in Clauses", nil, func(db *gorm.DB) *gorm.DB { return db.Clauses(aggregate, disable) }, byDisable},
		{"Clauses after Scopes", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Clauses(enable) }, byEnable},
		{"Scopes after Clauses", nil, func(db *gorm.DB) *gorm.DB { return db.Clauses(aggregate).Scopes(stock) }, byStock},
		{"inside another scope", nil, func(db *gorm.DB) *gorm.DB {
			return db.Scopes(func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate) })
		}, byAggregate},
		{"kept by a session", nil, func(db *gorm.DB) *gorm.DB { return db.Scopes(aggregate).Session(&gorm.Session{}) }, byAggregate},
		{"dropped by a new session", nil, func(db *gorm.DB) *gorm.DB {
			return db.Scopes(aggregate).Session(&gorm.Session{NewDB: true})
		}, byStock},
		{"the options of an earlier scope do not last", nil, func(db *gorm.DB) *gorm.DB {
			return db.Scopes(cascade.Aggregate(cascade.Preview(new(cascade.Changes))), aggregate)
		}, byAggregate},
		{"default Aggregate", aggregate, func(db *gorm.DB) *gorm.DB { return db }, byAggregate},
		{"default Enable", enable, func(db *gorm.DB) *gorm.DB { return db }, byEnable},
		{"default Disable", disable, func(db *gorm.DB) *gorm.DB { return db }, byDisable},
		{"default Stock", stock, func(db *gorm.DB) *gorm.DB { return db }, byStock},
		{"Enable over the default", aggregate, func(db *gorm.DB) *gorm.DB { return db.Scopes(enable) }, byEnable},
		{"Stock over the default", aggregate, func(db *gorm.DB) *gorm.DB { return db.Scopes(stock) }, byStock},
	}
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		for _, c := range cases {
			s.run(t, c.name, func(t *testing.T, s *stage[shop]) {
				db := s.Open(testdb.WithConfig(cascade.Config{Default: c.fallback}))
				changed := s.changes(func() { require.NoError(t, c.chain(db.DB).Save(ptr(tellingEdit())).Error) })
				assert.ElementsMatch(t, c.want, changed)
			})
		}
	})
}

func TestGenerics(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		s.run(t, "Create", func(t *testing.T, s *stage[shop]) {
			changed := s.changes(func() {
				require.NoError(t, gorm.G[Order](s.DB.DB, cascade.Aggregate()).Create(t.Context(), ptr(newOrder())))
			})
			assert.ElementsMatch(t, insertedWithNewOrder, changed)
		})
		s.run(t, "Updates, under the last scope", func(t *testing.T, s *stage[shop]) {
			changed := s.changes(func() {
				orders := gorm.G[Order](s.DB.DB, cascade.Disable(), cascade.Aggregate())
				n, err := orders.Where("id = ?", orderA).Updates(t.Context(), tellingEdit())
				require.NoError(t, err)
				assert.Equal(t, 1, n)
			})
			assert.ElementsMatch(t, byAggregate, changed)
		})
		s.run(t, "Delete", func(t *testing.T, s *stage[shop]) {
			changed := s.changes(func() {
				n, err := gorm.G[Order](s.DB.DB, cascade.Enable()).Where("name = ?", "A").Delete(t.Context())
				require.NoError(t, err)
				assert.Equal(t, 1, n)
			})
			assert.ElementsMatch(t, goneWithOrderA, changed)
		})
		s.run(t, "Preload", func(t *testing.T, s *stage[shop]) {
			got, err := gorm.G[Order](s.DB.DB, cascade.Aggregate()).Preload("Lines", func(lines gorm.PreloadBuilder) error {
				lines.Where("qty = ?", 2)
				return nil
			}).First(t.Context())
			require.NoError(t, err)
			want := newShop().A
			want.Lines = want.Lines[1:2]
			assert.Equal(t, want, got)
		})
	})
}

func TestDisable(t *testing.T) {
	disabled := []mode{{"Disable", func(...cascade.Option) cascade.Scope { return cascade.Disable() }}}
	shops.run(t, disabled, []shopScenario{
		{
			name: "Create",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create(ptr(newOrder())) },
			want: []string{"+ orders N|1|NULL"},
		},
		{
			name: "Create fills a foreign key but leaves its target",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Create(&Order{Name: "N", Customer: &Customer{customer2, "renamed"}})
			},
			want: []string{"+ orders N|0|c2"},
		},
		{
			name: "Save of a missing root, which GORM sends as two statements",
			edit: func(s *shop) { s.A = newOrder(); s.A.ID = unusedKey },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Save(&s.A) },
			want: []string{"+ orders N|1|NULL"},
		},
		{
			name: "Save of a slice",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Save([]Order{newOrder()}) },
			want: []string{"+ orders N|1|NULL"},
		},
		{
			name: "Updates that selects a relation",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Select("Total", "Lines").Updates(ptr(tellingEdit())) },
			want: byDisable,
		},
		{
			name: "Delete",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select("Tags", "Comments", "Ext", "Lines").Delete(&s.B) },
			err:  gorm.ErrForeignKeyViolated,
		},
	})
}

func TestScopeNeedsThePlugin(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		for name, scope := range map[string]cascade.Scope{
			"Enable": cascade.Enable(), "Aggregate": cascade.Aggregate(), "Disable": cascade.Disable(), "Stock": cascade.Stock(),
		} {
			t.Run(name, func(t *testing.T) {
				sent := s.Record(func() {
					for call, err := range map[string]error{
						"Save":     s.stock.Scopes(scope).Save(ptr(tellingEdit())).Error,
						"Create":   s.stock.Clauses(scope).Create(ptr(newOrder())).Error,
						"First":    s.stock.Scopes(scope).First(&Order{}).Error,
						"Delete":   s.stock.Scopes(scope).Delete(&Order{}, orderC).Error,
						"generics": gorm.G[Order](s.stock.DB, scope).Create(t.Context(), ptr(newOrder())),
					} {
						assert.ErrorContains(t, err, "db.Use(cascade.New())", call)
					}
				})
				assert.Empty(t, sent.Summary())
				assert.NoError(t, s.stock.First(&Order{}).Error, "the handle is still usable")
			})
		}
	})
}

func TestInvalidConfig(t *testing.T) {
	db := testdb.Open(t, testdb.SQLite)
	for name, plugin := range map[string]*cascade.Plugin{
		"two configs":        cascade.New(cascade.Config{}, cascade.Config{}),
		"negative MaxDepth":  cascade.New(cascade.Config{MaxDepth: -1}),
		"negative MaxParams": cascade.New(cascade.Config{MaxParams: -1}),
		"a foreign default":  cascade.New(cascade.Config{Default: func(db *gorm.DB) *gorm.DB { return db }}),
	} {
		assert.ErrorIs(t, db.Open(testdb.WithoutPlugin()).Use(plugin), cascade.ErrInvalidValue, name)
	}
}

func TestScopeIsSharedBetweenGoroutines(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		scope := cascade.Aggregate(cascade.DeleteNilHasOne())
		session := s.Scopes(scope).Omit("Lines.Note").Session(&gorm.Session{})
		var want []string
		changed := s.changes(func() {
			var writers sync.WaitGroup
			for i := range 8 {
				name := strconv.Itoa(i)
				want = append(want, "+ orders "+name+"|0|NULL", "+ order_lines "+name+"|"+name+"|1")
				writers.Go(func() {
					order := Order{Name: name, Ext: &Extension{}, Lines: []*Line{{Name: name}}}
					assert.NoError(t, s.Clauses(scope).Create(&order).Error)
					assert.NoError(t, session.First(&order).Error)
					order.Ext, order.Lines[0].Qty = nil, 1
					assert.NoError(t, session.Save(&order).Error)
				})
			}
			writers.Wait()
		})
		assert.ElementsMatch(t, want, changed)
	})
}
