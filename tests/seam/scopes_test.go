package seam_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// nested returns the scope inside that many others, every second of which starts a session.
func nested(depth int, scope func(*gorm.DB) *gorm.DB) func(*gorm.DB) *gorm.DB {
	if depth == 0 {
		return scope
	}
	return func(db *gorm.DB) *gorm.DB {
		if depth%2 == 0 {
			db = db.Session(&gorm.Session{Initialized: true})
		}
		return db.Scopes(nested(depth-1, scope))
	}
}

func TestTheScopeWrittenLastWinsAtAnyDepth(t *testing.T) {
	t.Parallel()
	s := newShop(t, testdb.Open(t, testdb.SQLite))
	depths := []int{0, 1, 2, 7}
	for _, first := range depths {
		for _, second := range depths {
			for _, third := range depths {
				s.run(fmt.Sprint(first, second, third), func(t *testing.T, s shop) {
					db := s.Scopes(nested(first, cascade.Aggregate()), nested(second, cascade.Disable())).Scopes(nested(third, cascade.Enable()))
					require.NoError(t, db.Save(edited()).Error)
					assert.Equal(t, appended, s.state())
				})
			}
		}
	}
}

func TestScopesOfAStatementThatIsUsedAgain(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		var count int64
		db := s.Scopes(cascade.Stock()).Model(&Order{}).Count(&count)
		var order Order
		require.NoError(t, db.Scopes(cascade.Aggregate()).First(&order).Error)
		assert.Len(t, order.Items, 2)
	})
}

func TestScopesGivenToARepository(t *testing.T) {
	type repository = cascade.Repository[Order]
	plain := func(db *gorm.DB) *repository { return cascade.NewRepository[Order](db) }
	runShop(t, func(t *testing.T, s shop) {
		for name, with := range map[string]func(*gorm.DB, cascade.Scope) *repository{
			"Scopes":   func(db *gorm.DB, scope cascade.Scope) *repository { return plain(db).Scopes(scope) },
			"nested":   func(db *gorm.DB, scope cascade.Scope) *repository { return plain(db).Scopes(nested(3, scope)) },
			"followed": func(db *gorm.DB, scope cascade.Scope) *repository { return plain(db).Scopes(scope, cascade.Enable()) },
			"its db":   func(db *gorm.DB, scope cascade.Scope) *repository { return plain(db.Scopes(scope)) },
			"its tx":   func(db *gorm.DB, scope cascade.Scope) *repository { return plain(db).WithTx(db.Scopes(scope)) },
		} {
			s.run("a preview in "+name, func(t *testing.T, s shop) {
				var changes cascade.Changes
				require.NoError(t, with(s.DB.DB, cascade.Aggregate(cascade.Preview(&changes))).Delete(t.Context(), edited()))
				assert.Equal(t, seeded, s.state())
				assert.Equal(t, 5, changes.Len())
			})
		}

		s.run("Enable keeps the tracker", func(t *testing.T, s shop) {
			orders := plain(s.DB.DB)
			order, err := orders.First(t.Context(), keyOfA)
			require.NoError(t, err)
			s.SQL("UPDATE orders SET name = 'A' WHERE name = 'a'")
			order.Items = order.Items[:1]
			order.Items[0].Name = "X"
			require.NoError(t, orders.Scopes(cascade.Enable()).Save(t.Context(), order))
			assert.Equal(t, appended, s.state())
		})
		s.run("Attach uses the scope's tracker", func(t *testing.T, s shop) {
			tracker := cascade.NewTracker()
			require.NoError(t, plain(s.DB.DB).Scopes(cascade.Aggregate(cascade.Track(tracker))).Attach(edited()))
			assert.Equal(t, 1, tracker.Len())
		})
		s.run("the mode of its db is overruled", func(t *testing.T, s shop) {
			require.NoError(t, plain(s.Scopes(nested(2, cascade.Enable()))).Save(t.Context(), edited()))
			assert.Equal(t, replaced, s.state())
		})
		s.run("Stock and Disable", func(t *testing.T, s shop) {
			assert.ErrorIs(t, plain(s.DB.DB).Scopes(cascade.Stock()).Delete(t.Context(), edited()), cascade.ErrInvalidValue)
			assert.ErrorIs(t, plain(s.DB.DB).Scopes(nested(1, cascade.Disable())).Save(t.Context(), edited()), cascade.ErrInvalidValue)
			assert.Equal(t, seeded, s.state())
		})
		s.run("a condition in a scope of its tx", func(t *testing.T, s shop) {
			onlyB := nested(2, func(db *gorm.DB) *gorm.DB { return db.Where("name = ?", "b") })
			err := s.Transaction(func(tx *gorm.DB) error { return plain(s.DB.DB).WithTx(tx.Scopes(onlyB)).Save(t.Context(), edited()) })
			assert.ErrorIs(t, err, gorm.ErrRecordNotFound)
			assert.Equal(t, seeded, s.state())
		})
		s.run("Omit on its tx", func(t *testing.T, s shop) {
			require.NoError(t, s.Transaction(func(tx *gorm.DB) error { return plain(s.DB.DB).WithTx(tx.Omit("Items")).Save(t.Context(), edited()) }))
			assert.Equal(t, renamed, s.state())
		})
		s.run("the clauses of its tx", func(t *testing.T, s shop) {
			require.NoError(t, s.Transaction(func(tx *gorm.DB) error {
				orders, err := plain(s.DB.DB).WithTx(tx.Order("name").Limit(1).Preload("Items", "name = ?", "y")).Find(t.Context())
				require.Len(t, orders, 1)
				assert.Len(t, orders[0].Items, 1)
				return err
			}))
		})
	})
}

func TestAPreviewSendsNoSQLOfTheCallers(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		previewing := aggregate(s.DB.DB, cascade.Preview(new(cascade.Changes))).Session(&gorm.Session{})
		require.NoError(t, previewing.Transaction(func(tx *gorm.DB) error {
			return tx.Transaction(func(tx *gorm.DB) error {
				assert.ErrorIs(t, tx.Exec("DELETE FROM parts").Error, cascade.ErrInvalidValue)
				return nil
			})
		}))
		assert.Equal(t, seeded, s.state())
	})
}

// Reminder is an order whose hook does what the test says.
type Reminder struct {
	ID   uint
	Name string
	Hook func(tx *gorm.DB) error `gorm:"-"`
}

func (Reminder) TableName() string { return "orders" }

func (r *Reminder) AfterUpdate(tx *gorm.DB) error { return r.Hook(tx) }

func TestARepositoryInAHookHasNothingOfTheOuterCall(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		for name, items := range map[string]func(tx *gorm.DB) *cascade.Repository[Item]{
			"its db": func(tx *gorm.DB) *cascade.Repository[Item] { return cascade.NewRepository[Item](tx) },
			"its tx": cascade.NewRepository[Item](s.DB.DB).WithTx,
		} {
			s.run(name, func(t *testing.T, s shop) {
				order := &Reminder{ID: keyOfA, Name: "A", Hook: func(tx *gorm.DB) error {
					return items(tx).Update(t.Context(), &Item{ID: 903, OrderID: 902, Name: "W"})
				}}
				require.NoError(t, s.Where("name = 'a'").Save(order).Error)
				assert.Equal(t, "A b | W x y | p", s.state())
			})
		}
	})
}
