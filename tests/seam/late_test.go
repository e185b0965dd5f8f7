package seam_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// lateSetting holds the edit that a hook or a plugin's callback is to make to the call's statement.
const lateSetting = "late"

type lateEdit func(*gorm.Statement)

func applyLate(db *gorm.DB) {
	if edit, ok := db.Get(lateSetting); ok && db.Statement.Table == "orders" {
		edit.(lateEdit)(db.Statement)
	}
}

func late(db *gorm.DB, edit lateEdit) *gorm.DB { return db.Set(lateSetting, edit) }

func omitting(names ...string) lateEdit {
	return func(stmt *gorm.Statement) { stmt.Omits = append(stmt.Omits, names...) }
}

func addingItem(stmt *gorm.Statement) { stmt.SetColumn("Items", []Item{{Name: "z"}}, true) }

func TestAPluginChangesTheCallAfterItHasBegun(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		require.NoError(t, s.Callback().Create().Before("gorm:create").Register("late", applyLate))
		require.NoError(t, s.Callback().Update().Before("gorm:update").Register("late", applyLate))
		require.NoError(t, s.Callback().Delete().Before("gorm:delete").Register("late", applyLate))
		a := func() *Order { return &Order{ID: keyOfA} }
		s.check([]outcome{
			{name: "Omit of a column", want: "a b | X w | p", call: func(db *gorm.DB) *gorm.DB { return late(db, omitting("Name")).Save(edited()) }},
			{name: "Omit of a relation", want: renamed, call: func(db *gorm.DB) *gorm.DB { return late(db, omitting("Items")).Save(edited()) }},
			{name: "Omit on a create", want: "a b d | w x y | p", call: func(db *gorm.DB) *gorm.DB {
				return late(db, omitting("Items")).Create(&Order{Name: "d", Items: []Item{{Name: "z"}}})
			}},
			{name: "Omit on an assignment", want: renamed, call: func(db *gorm.DB) *gorm.DB {
				return late(db, omitting("Items")).Model(a()).Updates(map[string]any{"name": "A", "Items": []Item{}})
			}},
			{name: "Omit on a delete", want: "b | w x y | p", call: func(db *gorm.DB) *gorm.DB { return late(db, omitting("Items")).Delete(a()) }},
			{name: "a relation in the map", want: "A b | w z |", call: func(db *gorm.DB) *gorm.DB { return late(db, addingItem).Model(a()).Update("name", "A") }},
		})
	})
}

// HookedOrder is an order whose hooks make the late edit.
type HookedOrder struct {
	ID    uint
	Name  string
	Items []Item `gorm:"foreignKey:OrderID"`
}

func (HookedOrder) TableName() string { return "orders" }

func (*HookedOrder) BeforeSave(tx *gorm.DB) error   { applyLate(tx); return nil }
func (*HookedOrder) BeforeDelete(tx *gorm.DB) error { applyLate(tx); return nil }

func TestAHookChangesTheCall(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		a := func() *HookedOrder { return &HookedOrder{ID: keyOfA, Name: "a"} }
		s.check([]outcome{
			{name: "Omit on an assignment", want: renamed, call: func(db *gorm.DB) *gorm.DB {
				return late(db, omitting("Items")).Model(a()).Updates(HookedOrder{Name: "A", Items: []Item{}})
			}},
			{name: "a relation in the map", want: "A b | w z |", call: func(db *gorm.DB) *gorm.DB { return late(db, addingItem).Model(a()).Update("name", "A") }},
			{name: "Omit on a delete", err: cascade.ErrInvalidValue, call: func(db *gorm.DB) *gorm.DB { return late(db, omitting("Items")).Delete(a()) }},
			{name: "the table of a stored row", err: cascade.ErrInvalidValue, call: func(db *gorm.DB) *gorm.DB {
				return late(db, func(stmt *gorm.Statement) { stmt.Table = "customers" }).Save(a())
			}},
		})
	})
}
