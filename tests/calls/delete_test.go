package calls_test

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

var deletes = []write{
	{
		name:  "Delete",
		call:  func(db caller) *gorm.DB { return db.Delete(edited()) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete by id",
		call:  func(db caller) *gorm.DB { return db.Delete(&Order{}, 1) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete by ids",
		call:  func(db caller) *gorm.DB { return db.Delete(&Order{}, []int{1, 2, 7}) },
		roots: 2, want: slices.Concat(aRemoved, bRemoved),
	},
	{
		name:  "Delete a slice",
		call:  func(db caller) *gorm.DB { return db.Delete(&[]Order{{ID: 1}, {ID: 2}}) },
		roots: 2, want: slices.Concat(aRemoved, bRemoved),
	},
	{
		name:  "Delete by Model",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Delete(&Order{}) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete by Model alone",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Delete(nil) },
		roots: 1, want: aRemoved,
	},
	{
		name: "Delete with a Model that names another row",
		call: func(db caller) *gorm.DB { return db.Model(&Order{ID: 2}).Delete(&Order{ID: 1}) },
	},
	{
		name:  "Delete by Or",
		call:  func(db caller) *gorm.DB { return db.Where("code = ?", "a").Or("code = ?", "b").Delete(&Order{}) },
		roots: 2, want: slices.Concat(aRemoved, bRemoved),
	},
	{
		name: "Delete with a condition that fails",
		call: func(db caller) *gorm.DB { return db.Delete(&Order{ID: 1}, "note = ?", "other") },
	},
	{
		name: "Delete by its children",
		call: func(db caller) *gorm.DB {
			return db.Where("id IN (?)", db.Model(&Line{}).Select("order_id").Where("name = ?", "x")).Delete(&Order{})
		},
		roots: 1, want: aRemoved,
	},
	{
		name: "Delete by Joins that repeat a root",
		call: func(db caller) *gorm.DB {
			return db.Joins("JOIN ? l ON l.order_id = orders.id", clause.Table{Name: "lines"}).Where("l.name <> ?", "w").Delete(&Order{})
		},
		roots: 1, want: aRemoved,
	},
	{
		name: "Delete with no condition",
		call: func(db caller) *gorm.DB { return db.Delete(&Order{}) },
		err:  gorm.ErrMissingWhereClause,
	},
	{
		name: "Delete an empty slice",
		call: func(db caller) *gorm.DB { return db.Delete(&[]Order{}) },
		err:  gorm.ErrMissingWhereClause,
	},
	{
		name:  "Delete with AllowGlobalUpdate",
		call:  func(db caller) *gorm.DB { return db.Session(&gorm.Session{AllowGlobalUpdate: true}).Delete(&Order{}) },
		roots: 3, want: slices.Concat(aRemoved, bRemoved, []string{"-order c old 30"}),
	},
	{
		name:  "Delete with Table",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Delete(&Order{ID: 1}) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete with Table alone",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Where("id = 3").Delete(nil) },
		roots: 1, want: []string{"-order c old 30"}, unreportable: true,
	},
	{
		name:  "Delete with Returning",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.Returning{}).Delete(&[]Order{}, "code = ?", "a") },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete with Unscoped",
		call:  func(db caller) *gorm.DB { return db.Unscoped().Delete(&Order{ID: 1}) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete a child as the root",
		call:  func(db caller) *gorm.DB { return db.Delete(&Line{ID: 2}) },
		roots: 1, want: lineYRemoved,
	},
}
