package calls_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestLastScopeWins(t *testing.T) {
	enable, disable, whole := cascade.Enable(), cascade.Disable(), cascade.Aggregate()
	cases := map[string]func(*gorm.DB) *gorm.DB{
		"in one Scopes":        func(db *gorm.DB) *gorm.DB { return db.Scopes(whole, enable) },
		"in two":               func(db *gorm.DB) *gorm.DB { return db.Scopes(disable).Scopes(enable) },
		"in Clauses":           func(db *gorm.DB) *gorm.DB { return db.Clauses(whole, enable) },
		"Scopes after Clauses": func(db *gorm.DB) *gorm.DB { return db.Clauses(whole).Scopes(enable) },
		"Clauses after Scopes": func(db *gorm.DB) *gorm.DB { return db.Scopes(whole).Clauses(enable) },
		"called":               func(db *gorm.DB) *gorm.DB { return enable(whole(db)) },
		"over a session's":     func(db *gorm.DB) *gorm.DB { return aggregate(db).Scopes(enable) },
	}
	runShop(t, func(t *testing.T, s shop) {
		for name, scoped := range cases {
			require.NoError(t, scoped(s.DB.DB).Save(edited()).Error, name)
			assert.ElementsMatch(t, allEdits, s.changes(), name)
		}
	})
}

func TestScopeStaysOnItsChain(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		session := s.Where("total > 0").Session(&gorm.Session{})
		scoped := cascade.Aggregate()(session)
		require.NoError(t, session.Clauses(cascade.Aggregate()).Save(stored()).Error)

		for name, db := range map[string]*gorm.DB{"handle": s.DB.DB, "session": session, "NewDB": scoped.Session(&gorm.Session{NewDB: true})} {
			var order Order
			require.NoError(t, db.First(&order).Error, name)
			assert.Nil(t, order.Lines, name)
		}
	})
}

func TestScopeOutlivesTransactionsAndCalls(t *testing.T) {
	whole := slices.Concat(allEdits, lineYRemoved)
	cases := map[string]struct {
		call func(db *gorm.DB) error
		want []string
	}{
		"Transaction": {func(db *gorm.DB) error {
			return db.Transaction(func(tx *gorm.DB) error {
				return errors.Join(tx.Create(fresh("d")).Error, tx.Save(edited()).Error)
			})
		}, slices.Concat(whole, inserted("d"))},
		"Connection": {func(db *gorm.DB) error {
			return db.Connection(func(conn *gorm.DB) error { return conn.Save(edited()).Error })
		}, whole},
		"a statement that created": {func(db *gorm.DB) error {
			return db.Create(fresh("d")).Create(fresh("e")).Error
		}, inserted("d", "e")},
		"a statement that loaded": {func(db *gorm.DB) error {
			var order Order
			loaded := db.First(&order, 1)
			order = *edited()
			return loaded.Save(&order).Error
		}, whole},
		"a statement that saved": {func(db *gorm.DB) error {
			order := stored()
			saved := db.Save(order)
			*order = *edited()
			return saved.Save(order).Error
		}, whole},
		"a statement that saved another value": {func(db *gorm.DB) error {
			statement := db.Where("total > 0")
			return errors.Join(statement.Save(&Order{ID: 3, Code: "c", Note: "old", Total: 30}).Error, statement.Save(edited()).Error)
		}, whole},
		"a statement that updated": {func(db *gorm.DB) error {
			return db.Model(&Order{ID: 1}).Update("note", "new").Update("Tags", edited().Tags).Error
		}, slices.Concat(rootEdit, tagEdits)},
		"a statement that counted": {func(db *gorm.DB) error {
			return db.Model(&Order{}).Where("id = 1").Count(new(int64)).Delete(&Order{}).Error
		}, aRemoved},
	}
	runShop(t, func(t *testing.T, s shop) {
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				assert.NoError(t, c.call(aggregate(s.DB.DB)))
				assert.ElementsMatch(t, c.want, s.in(t).changes())
			})
		}
	})
}

func TestScopeWithoutThePlugin(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		for _, c := range scopes[1:] {
			assert.ErrorContains(t, s.Scopes(c.scope).Save(edited()).Error, "cascade", c.name)
			assert.ErrorContains(t, s.Clauses(c.scope).First(&Order{}).Error, "cascade", c.name)
			assert.ErrorContains(t, gorm.G[Order](s.DB.DB, c.scope).Create(t.Context(), fresh("d")), "cascade", c.name)
		}
		assert.Empty(t, s.changes())
		assert.NoError(t, s.First(&Order{}).Error, "the handle stays usable")
	}, testdb.WithoutPlugin())
}
