package seam_test

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var errDeadlock = &pgconn.PgError{Code: "40P01"}

// flaky is a handle, with Aggregate as its default, on which statements on one table fail.
type flaky struct {
	*gorm.DB
	// failures is how many are still to fail.
	failures int
}

func (s shop) flaky(retries int, table string, failures int, cause error) *flaky {
	f := &flaky{s.Open(testdb.WithConfig(cascade.Config{Default: cascade.Aggregate(), Retries: retries})).DB, failures}
	fail := func(db *gorm.DB) {
		if db.Statement.Table == table && db.Error == nil && f.failures > 0 {
			f.failures--
			_ = db.AddError(cause)
		}
	}
	c := f.Callback()
	require.NoError(s.t, errors.Join(
		c.Create().Before("gorm:after_create").Register("fail", fail), c.Query().Before("gorm:query").Register("fail", fail),
		c.Update().Before("gorm:after_update").Register("fail", fail), c.Delete().Before("gorm:after_delete").Register("fail", fail),
	))
	return f
}

func TestEveryKindOfCallIsRetried(t *testing.T) {
	calls := []outcome{
		{name: "Create", call: func(db *gorm.DB) *gorm.DB { return db.Create(&Order{Name: "d", Items: []Item{{Name: "z"}}}) }, want: "a b d | w x y z | p"},
		{name: "Save", call: func(db *gorm.DB) *gorm.DB { return db.Save(edited()) }, want: replaced},
		{name: "Save of a list", call: func(db *gorm.DB) *gorm.DB { return db.Save([]*Order{edited(), {Name: "d"}}) }, want: "A b d | X w | p"},
		{
			name: "Save of a zero value", want: "A b | w | p",
			call: func(db *gorm.DB) *gorm.DB {
				return db.Select("Name", "Items").Save(&Order{ID: keyOfA, Name: "A", Items: []Item{{ID: 901}}})
			},
		},
		{
			name: "Updates with a map", want: replaced,
			call: func(db *gorm.DB) *gorm.DB {
				return db.Model(&Order{}).Where("name = 'a'").Updates(map[string]any{"name": "A", "Items": edited().Items})
			},
		},
		{name: "Update of a Repository", call: func(db *gorm.DB) *gorm.DB {
			return asDB(cascade.NewRepository[Order](db).Update(context.Background(), edited()))
		}, want: replaced},
		{name: "Delete", call: func(db *gorm.DB) *gorm.DB { return db.Delete(&Order{}, keyOfA) }, want: withoutA},
		{
			name: "First", want: seeded,
			call: func(db *gorm.DB) *gorm.DB {
				var order Order
				if db = db.Joins("Customer").First(&order); db.Error == nil && len(order.Items) != 2 {
					return asDB(fmt.Errorf("loaded %v", order))
				}
				return db
			},
		},
	}
	runShop(t, func(t *testing.T, s shop) {
		for _, table := range []string{"orders", "items"} {
			for _, c := range calls {
				s.run(c.name+" on "+table, func(t *testing.T, s shop) {
					db := s.flaky(1, table, 3, errDeadlock)
					outcome{call: c.call, err: cascade.ErrTransient}.check(t, s, db.DB)
					require.Equal(t, 1, db.failures, "one retry")
					c.check(t, s, db.DB)
				})
			}
		}
		s.run("Restore", withStamped(func(t *testing.T, s shop, root *Stamped) {
			require.NoError(t, aggregate(s.DB.DB).Delete(root).Error)
			require.NoError(t, cascade.Restore(s.flaky(2, "stampeds", 2, errDeadlock).DB, root).Error)
			assert.Equal(t, []string{"NULL"}, s.Rows("SELECT deleted_at FROM stampeds"))
		}))
	})
}

func TestWhatIsNotRetried(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		once := func(name string, cause error, transient bool, call func(*gorm.DB) error) {
			s.run(name, func(t *testing.T, s shop) {
				db := s.flaky(5, "orders", 2, cause)
				err := call(db.DB)
				assert.ErrorIs(t, err, cause)
				assert.Equal(t, transient, errors.Is(err, cascade.ErrTransient))
				assert.Equal(t, 1, db.failures)
				assert.Equal(t, seeded, s.state())
			})
		}
		save := func(db *gorm.DB) error { return db.Save(edited()).Error }
		once("a lost connection", driver.ErrBadConn, false, save)
		once("a call that is GORM's", errDeadlock, false, func(db *gorm.DB) error { return save(db.Scopes(cascade.Stock())) })
		once("the caller's transaction", errDeadlock, true, func(db *gorm.DB) error { return db.Transaction(save) })
		once("a context that has ended", errDeadlock, true, func(db *gorm.DB) error {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			require.NoError(t, db.Callback().Update().After("gorm:commit_or_rollback_transaction").Register("cancel", func(*gorm.DB) { cancel() }))
			err := save(db.WithContext(ctx))
			assert.ErrorIs(t, err, context.Canceled)
			return err
		})

		s.run("a call that has committed", func(t *testing.T, s shop) {
			db := s.flaky(5, "", 0, nil)
			require.NoError(t, db.Callback().Create().After("gorm:commit_or_rollback_transaction").Register("late", func(db *gorm.DB) {
				_ = db.AddError(cascade.ErrTransient)
			}))
			require.ErrorIs(t, db.Create(&Order{Name: "d"}).Error, cascade.ErrTransient)
			assert.Equal(t, "a b d", names(s.DB, "orders"))
		})
	})
}

// Marking is an order whose hook changes more each time that it runs.
type Marking struct {
	ID    uint
	Name  string
	Items []*Item `gorm:"foreignKey:OrderID"`
	runs  *int
}

func (Marking) TableName() string { return "orders" }

func (m *Marking) BeforeSave(*gorm.DB) error {
	*m.runs++
	m.Name += "!"
	m.Items[0].Parts[0].Name += "!"
	m.Items = append(m.Items, &Item{Name: "added"})
	return nil
}

func TestARetryStartsFromTheValueAsItWasPassed(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		var changes cascade.Changes
		order := &Marking{Name: "d", Items: []*Item{{Name: "z", Parts: []Part{{Name: "q"}}}}, runs: new(int)}

		require.NoError(t, aggregate(s.flaky(3, "parts", 2, errDeadlock).DB, cascade.Report(&changes)).Create(order).Error)

		assert.Equal(t, 3, *order.runs)
		assert.Equal(t, "a b d! | added w x y z | p q!", s.state())
		assert.Equal(t, 4, changes.Len())
		assert.Equal(t, []string{fmt.Sprint(order.Items[0].Parts[0].ID)}, s.Rows("SELECT id FROM parts WHERE name = 'q!'"))
	})
}

func TestALockTimeoutIsTransient(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		impatient := s.Open(
			testdb.WithMySQLDriver(func(config *mysql.Config) { config.Params = map[string]string{"innodb_lock_wait_timeout": "0"} }),
		)
		holder := s.Begin()
		defer holder.Rollback()
		require.NoError(t, holder.Exec("UPDATE orders SET name = 'held' WHERE name = 'a'").Error)

		var err error
		switch s.Name {
		case testdb.Postgres:
			err = impatient.Transaction(func(tx *gorm.DB) error {
				return errors.Join(tx.Exec("SET LOCAL lock_timeout = 1").Error, aggregate(tx).Save(edited()).Error)
			})
		case testdb.SQLite:
			impatient.Pool.SetMaxOpenConns(1)
			err = errors.Join(impatient.Exec("PRAGMA busy_timeout = 0").Error, aggregate(impatient.DB).Save(edited()).Error)
		default:
			err = aggregate(impatient.DB).Save(edited()).Error
		}
		assert.ErrorIs(t, err, cascade.ErrTransient)
	})
}

// Each of two calls holds its own order, and then wants the other's.
func TestARealDeadlockIsRetried(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		var bothHold, calls sync.WaitGroup
		bothHold.Add(2)
		attempts := [2]int{}
		for i := range attempts {
			db := s.Open(testdb.WithConfig(cascade.Config{Retries: 3, OnChanges: func(tx *gorm.DB, _ cascade.Changes) error {
				if attempts[i]++; attempts[i] == 1 {
					bothHold.Done()
					bothHold.Wait()
				}
				return tx.Exec("UPDATE orders SET customer_id = NULL WHERE id = ?", 902-i).Error
			}}))
			calls.Go(func() {
				assert.NoError(t, aggregate(db.DB).Updates(&Order{ID: uint(901 + i), Name: fmt.Sprint("n", i)}).Error)
			})
		}
		calls.Wait()
		assert.ElementsMatch(t, []int{1, 2}, attempts)
		assert.Equal(t, "n0 n1", names(s.DB, "orders"))
	}, testdb.Needs(testdb.RowLocks))
}
