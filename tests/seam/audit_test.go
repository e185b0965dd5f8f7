package seam_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// listening returns a handle whose default is Aggregate.
func (s shop) listening(onChanges func(*gorm.DB, cascade.Changes) error) *gorm.DB {
	return s.Open(testdb.WithConfig(cascade.Config{Default: cascade.Aggregate(), OnChanges: onChanges})).DB
}

// Visit has no primary key.
type Visit struct{ Name string }

func TestOnChangesHearsOfEachCallThatWrites(t *testing.T) {
	var previewed cascade.Changes
	calls := []struct {
		name string
		call func(*gorm.DB) *gorm.DB
		rows int
	}{
		{"Create", func(db *gorm.DB) *gorm.DB { return db.Create(&Order{Items: []Item{{}}}) }, 2},
		{"Save", func(db *gorm.DB) *gorm.DB { return db.Save(edited()) }, 3},
		{"Enable", func(db *gorm.DB) *gorm.DB { return db.Scopes(cascade.Enable()).Save(edited()) }, 2},
		{"Update by condition", func(db *gorm.DB) *gorm.DB { return db.Model(&Order{}).Where("id > 0").Update("name", "n") }, 2},
		{"UpdateColumn", func(db *gorm.DB) *gorm.DB { return db.Model(edited()).UpdateColumn("name", "n") }, 1},
		{"Delete", func(db *gorm.DB) *gorm.DB { return db.Delete(edited()) }, 5},
		{"Delete of a leaf", func(db *gorm.DB) *gorm.DB { return db.Delete(&Part{}, 901) }, 1},
		{"Create without a key", func(db *gorm.DB) *gorm.DB { return db.Create(&Visit{"v"}) }, 1},
		{"Create of a map", func(db *gorm.DB) *gorm.DB { return db.Model(&Order{}).Create(map[string]any{"Name": "m"}) }, 1},

		{"no change", func(db *gorm.DB) *gorm.DB { return db.Save(&Order{ID: 902, Name: "b"}) }, 0},
		{"no row", func(db *gorm.DB) *gorm.DB { return db.Delete(&Order{}, 7) }, 0},
		{"a query", func(db *gorm.DB) *gorm.DB { return db.First(&Order{}) }, 0},
		{"Preview", func(db *gorm.DB) *gorm.DB { return aggregate(db, cascade.Preview(&previewed)).Save(edited()) }, 0},
		{"DryRun", func(db *gorm.DB) *gorm.DB { return db.Session(&gorm.Session{DryRun: true}).Save(edited()) }, 0},
		{"Stock", func(db *gorm.DB) *gorm.DB { return db.Scopes(cascade.Stock()).Save(edited()) }, 0},
		{"Disable", func(db *gorm.DB) *gorm.DB { return db.Scopes(cascade.Disable()).Save(edited()) }, 0},
		{"no model", func(db *gorm.DB) *gorm.DB { return db.Table("orders").Create(map[string]any{"name": "d"}) }, 0},
		{"Update without a key", func(db *gorm.DB) *gorm.DB { return db.Model(&Visit{}).Where("name = 'v'").Update("name", "w") }, 0},
		{"Delete without a key", func(db *gorm.DB) *gorm.DB { return db.Where("name = 'w'").Delete(&Visit{}) }, 0},
	}
	runShop(t, func(t *testing.T, s shop) {
		s.Migrate(&Visit{})
		var heard []int
		db := s.listening(func(_ *gorm.DB, changes cascade.Changes) error {
			heard = append(heard, changes.Len())
			return nil
		})
		for _, c := range calls {
			s.run(c.name, func(t *testing.T, s shop) {
				heard = nil
				require.NoError(t, c.call(db).Error)
				if c.rows == 0 {
					assert.Empty(t, heard)
				} else {
					assert.Equal(t, []int{c.rows}, heard)
				}
			})
		}
		s.run("Restore", withStamped(func(t *testing.T, s shop, root *Stamped) {
			require.NoError(t, db.Delete(root).Error)
			heard = nil
			require.NoError(t, cascade.Restore(db, root).Error)
			assert.Equal(t, []int{1}, heard)
		}))
	})
}

func TestOnChangesHearsTheKeysOfMaps(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		var heard []string
		orders := s.listening(func(_ *gorm.DB, changes cascade.Changes) error {
			for _, c := range changes {
				heard = append(heard, fmt.Sprint(c.Root["id"], "|", c.After["name"]))
			}
			return nil
		}).Model(&Order{}).Session(&gorm.Session{})

		require.NoError(t, orders.Create(map[string]any{"name": "m1"}).Error)
		require.NoError(t, orders.Create(&[]map[string]any{{"name": "m2"}, {"name": "m3"}}).Error)
		require.ErrorIs(t, orders.Clauses(clause.OnConflict{DoNothing: true}).Create(map[string]any{"name": "m4"}).Error, cascade.ErrInvalidValue)

		assert.ElementsMatch(t, s.Rows("SELECT id, name FROM orders WHERE name LIKE 'm%'"), heard)
		assert.Len(t, heard, 3)
	})
}

func TestOnChangesSharesTheTransaction(t *testing.T) {
	errFull := errors.New("the outbox is full")
	runShop(t, func(t *testing.T, s shop) {
		var end func() error
		db := s.listening(func(tx *gorm.DB, _ cascade.Changes) error {
			var written string
			require.NoError(t, tx.Raw("SELECT name FROM items WHERE id = 901").Scan(&written).Error)
			require.NoError(t, tx.Create(&Tag{Name: written}).Error)
			return end()
		})

		order := edited()
		order.Items = append(order.Items, Item{Name: "z"})
		end = func() error { return errFull }
		require.ErrorIs(t, db.Save(order).Error, errFull)
		end = func() error { panic(errFull) }
		require.PanicsWithValue(t, errFull, func() { db.Save(order) })
		assert.Equal(t, seeded+" | t", names(s.DB, "orders", "items", "parts", "tags"))
		assert.Zero(t, order.Items[1].ID)

		end = func() error { return nil }
		require.NoError(t, db.Save(order).Error)
		assert.Equal(t, "X w z | X t", names(s.DB, "items", "tags"))
	})
}

func TestWhatOnChangesWritesIsLeftToGORM(t *testing.T) {
	// GORM inserts a new belongs-to target, which Aggregate refuses.
	event := func() *Order { return &Order{Name: "event", Customer: &Customer{Name: "new"}} }
	writes := map[string]func(tx *gorm.DB) error{
		"plain":      func(tx *gorm.DB) error { return tx.Create(event()).Error },
		"a session":  func(tx *gorm.DB) error { return tx.Session(&gorm.Session{NewDB: true}).Create(event()).Error },
		"a context":  func(tx *gorm.DB) error { return tx.WithContext(context.Background()).Create(event()).Error },
		"generics":   func(tx *gorm.DB) error { return gorm.G[Order](tx).Create(context.Background(), event()) },
		"with scope": func(tx *gorm.DB) error { return aggregate(tx).Create(&Order{Name: "event"}).Error },
	}
	runShop(t, func(t *testing.T, s shop) {
		var db *gorm.DB
		writes := maps.Clone(writes)
		writes["a Repository"] = func(tx *gorm.DB) error {
			return cascade.NewRepository[Order](db).WithTx(tx).Insert(context.Background(), &Order{Name: "event"})
		}
		for name, write := range writes {
			s.run(name, func(t *testing.T, s shop) {
				calls := 0
				db = s.listening(func(tx *gorm.DB, _ cascade.Changes) error {
					calls++
					require.Equal(t, 1, calls)
					return write(tx)
				})
				require.NoError(t, db.Where("name = 'a'").Select("Name").Save(edited()).Error)
				assert.Equal(t, "A b event", names(s.DB, "orders"))
			})
		}
	})
}

func TestOnChangesHasTheCallsValuesButRunsHooks(t *testing.T) {
	type key struct{}
	runShop(t, func(t *testing.T, s shop) {
		withStamped(func(t *testing.T, s shop, root *Stamped) {
			db := s.listening(func(tx *gorm.DB, _ cascade.Changes) error {
				user, _ := tx.Model(root).Get("user")
				assert.Equal(t, "ann", user)
				assert.Equal(t, 7, tx.Statement.Context.Value(key{}))
				root.Name = "refused"
				return tx.Save(root).Error
			})
			err := db.WithContext(context.WithValue(t.Context(), key{}, 7)).Set("user", "ann").Model(edited()).UpdateColumn("name", "A").Error
			assert.ErrorIs(t, err, errHook)
		})(t, s)
	})
}
