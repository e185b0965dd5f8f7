package seam_test

import (
	"context"
	"errors"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade"
)

const withoutA = "b | w |"

// editing returns a call that sets a field of its statement.
func editing(edit func(*gorm.Statement)) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB {
		edit(db.Statement)
		return db
	}
}

// reachesChildren shows that the statement which updates an item has what the call was given.
func reachesChildren(with func(*gorm.DB) *gorm.DB, has func(*gorm.DB) bool) fate {
	return func(t *testing.T, s shop) {
		db, seen := s.Open().DB, false
		require.NoError(t, db.Callback().Update().Before("gorm:update").Register("look", func(db *gorm.DB) {
			seen = seen || db.Statement.Table == "items" && has(db)
		}))
		require.NoError(t, with(aggregate(db)).Save(edited()).Error)
		assert.True(t, seen)
	}
}

// Stamped is an order that has a hook, a time and a soft delete.
type Stamped struct {
	gorm.Model
	Name  string
	Items []Item `gorm:"foreignKey:OrderID;constraint:-"`
}

var errHook = errors.New("the hook ran")

func (s *Stamped) BeforeUpdate(*gorm.DB) error {
	if s.Name == "refused" {
		return errHook
	}
	return nil
}

// withStamped gives test a Stamped that has the items of order a.
func withStamped(test func(t *testing.T, s shop, root *Stamped)) fate {
	return func(t *testing.T, s shop) {
		if !s.Migrator().HasTable(&Stamped{}) {
			require.NoError(t, s.Migrator().CreateTable(&Stamped{}))
		}
		s.SQL("DELETE FROM stampeds")
		s.SQL("INSERT INTO stampeds (id, name) VALUES (?, 's')", keyOfA)
		test(t, s, &Stamped{Model: gorm.Model{ID: keyOfA}})
	}
}

var (
	skipsHooks = withStamped(func(t *testing.T, s shop, root *Stamped) {
		root.Name = "refused"
		require.ErrorIs(t, aggregate(s.DB.DB).Save(root).Error, errHook)
		require.NoError(t, aggregate(s.Session(&gorm.Session{SkipHooks: true})).Save(root).Error)
		assert.Equal(t, "refused", names(s.DB, "stampeds"))
	})
	cancelled = stopped(context.Canceled, func(db *gorm.DB) *gorm.DB {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		return db.WithContext(ctx).Save(edited())
	})
	raw = honoured(renamed, func(db *gorm.DB) *gorm.DB {
		return db.Raw("UPDATE orders SET name = ? WHERE name = ?", "A", "a").Where("GORM asks for one").Updates(edited())
	})
	assigning = func(db *gorm.DB, name string) *gorm.DB {
		return db.Where(Order{Name: name}).Attrs(Order{Items: []Item{{Name: "z"}}})
	}
)

func TestFateOfEachFieldOfAStatement(t *testing.T) {
	checkFates(t, fieldsOf[gorm.Statement](), map[string][]fate{
		"DB": {stopped(errHook, func(db *gorm.DB) *gorm.DB {
			return editing(func(s *gorm.Statement) { s.Error = errHook })(db).Save(edited())
		})},
		"TableExpr": {refused("Table", func(db *gorm.DB) *gorm.DB {
			return db.Table("(SELECT * FROM orders) AS orders").Save(edited())
		})},
		"Table": {func(t *testing.T, s shop) {
			s.SQL("CREATE TABLE drafts AS SELECT * FROM orders")
			require.NoError(t, aggregate(s.Table("drafts")).Save(edited()).Error)
			assert.Equal(t, "A b | a b | X w", names(s.DB, "drafts", "orders", "items"))
		}},
		"Model": {
			honoured(replaced, func(db *gorm.DB) *gorm.DB {
				return db.Model(&Order{ID: keyOfA}).Updates(Order{Name: "A", Items: edited().Items})
			}),
			honoured(seeded, func(db *gorm.DB) *gorm.DB { return db.Model(&Order{ID: 902}).Delete(edited()) }),
		},
		"Dest": {refused("not the model", func(db *gorm.DB) *gorm.DB { return db.Model(&Order{}).Create(&Item{}) })},
		"Unscoped": {withStamped(func(t *testing.T, s shop, root *Stamped) {
			require.NoError(t, aggregate(s.DB.DB).Delete(root).Error)
			assert.Equal(t, "s | w x y", names(s.DB, "stampeds", "items"))
			require.NoError(t, aggregate(s.Unscoped()).Delete(root).Error)
			assert.Equal(t, "| w", names(s.DB, "stampeds", "items"))
		})},
		"Clauses": {
			refused("WITH", func(db *gorm.DB) *gorm.DB { return db.Clauses(custom{"WITH", "t AS (SELECT 1)"}).Save(edited()) }),
			ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Clauses(custom{"mark", ""}, custom{"plugin:mark", "data"}) }),
		},
		"BuildClauses": {refused("NOWAIT", func(db *gorm.DB) *gorm.DB {
			db.Statement.BuildClauses = []string{"UPDATE", "SET", "WHERE", "NOWAIT"}
			return db.Clauses(custom{"NOWAIT", ""}).Updates(edited())
		})},
		"Selects": {honoured(renamed, func(db *gorm.DB) *gorm.DB { return db.Select("Name").Save(edited()) })},
		"Omits":   {honoured(renamed, func(db *gorm.DB) *gorm.DB { return db.Omit(clause.Associations).Save(edited()) })},
		"Joins": {honoured(withoutA, func(db *gorm.DB) *gorm.DB {
			return db.Joins("JOIN customers c ON c.id = orders.customer_id").Where("orders.id > 0").Delete(&Order{})
		})},
		"Settings": {reachesChildren(func(db *gorm.DB) *gorm.DB { return db.Set("user", "ann") }, func(db *gorm.DB) bool {
			user, _ := db.Get("user")
			return user == "ann"
		})},
		"ConnPool": {func(t *testing.T, s shop) {
			tx := s.Begin()
			require.NoError(t, aggregate(tx).Save(edited()).Error)
			require.NoError(t, tx.Rollback().Error)
			assert.Equal(t, seeded, s.state())
		}},
		"Context":   {cancelled},
		"SkipHooks": {skipsHooks},
		"SQL":       {raw},
		"Vars":      {raw},
		"attrs":     {honoured("a b d | w x y z | p", func(db *gorm.DB) *gorm.DB { return assigning(db, "d").FirstOrCreate(&Order{}) })},
		"assigns":   {honoured("A b | X w | p", func(db *gorm.DB) *gorm.DB { return assigning(db, "a").Assign(edited()).FirstOrCreate(&Order{}) })},
		"scopes": {stopped(gorm.ErrRecordNotFound, func(db *gorm.DB) *gorm.DB {
			return db.Scopes(nested(2, func(db *gorm.DB) *gorm.DB { return db.Where("name = 'b'") })).Save(edited())
		})},
		"Result": {func(t *testing.T, s shop) {
			result := gorm.WithResult()
			_, err := gorm.G[Order](s.DB.DB, result, cascade.Aggregate()).Where("id > 0").Delete(t.Context())
			require.NoError(t, err)
			assert.EqualValues(t, 2, result.RowsAffected)
			count, err := result.Result.RowsAffected()
			require.NoError(t, err)
			assert.EqualValues(t, 2, count)
		}},

		// These shape a query, and GORM's writes ignore them too.
		"Distinct":             {ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Distinct() })},
		"ColumnMapping":        {ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.MapColumns(map[string]string{"name": "id"}) })},
		"Preloads":             {ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Preload("Items", "name = 'x'") })},
		"RaiseErrorOnNotFound": {ofNoConcern(editing(func(s *gorm.Statement) { s.RaiseErrorOnNotFound = true }))},

		// GORM works these out anew for each call.
		"ReflectValue": {ofNoConcern(editing(func(s *gorm.Statement) { s.ReflectValue = reflect.ValueOf(&Item{}).Elem() }))},
		"Schema":       {ofNoConcern(editing(func(s *gorm.Statement) { s.Schema = &schema.Schema{} }))},
		"CurDestIndex": {ofNoConcern(editing(func(s *gorm.Statement) { s.CurDestIndex = 7 }))},
	})
}
