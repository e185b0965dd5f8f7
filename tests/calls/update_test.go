package calls_test

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

var saves = []write{
	{
		name:  "Save",
		call:  func(db caller) *gorm.DB { return db.Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save unchanged",
		call:  func(db caller) *gorm.DB { return db.Save(stored()) },
		roots: 1,
	},
	{
		name:  "Save a new root",
		call:  func(db caller) *gorm.DB { return db.Save(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name: "Save a key with no row",
		call: func(db caller) *gorm.DB {
			order := fresh("d")
			order.ID = 7
			return db.Save(order)
		},
		roots: 1, want: inserted("d"),
	},
	{
		name:  "Save zero values",
		call:  func(db caller) *gorm.DB { return db.Save(&Order{ID: 2, Code: "b", Lines: []Line{{ID: 3, Name: "w"}}}) },
		roots: 1, want: []string{"~order b 0", "~line b w 0"},
	},
	{
		name:  "Save new and stored",
		call:  func(db caller) *gorm.DB { return db.Save([]*Order{fresh("d"), edited()}) },
		roots: 2, want: slices.Concat(allEdits, inserted("d")), orphans: lineYRemoved,
	},
	{
		name:  "Save with a condition that holds",
		call:  func(db caller) *gorm.DB { return db.Where("note = ?", "old").Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save with a condition that fails",
		call: func(db caller) *gorm.DB { return db.Where("note = ?", "other").Save(edited()) },
		err:  gorm.ErrRecordNotFound,
	},
	{
		name: "Save a slice with a condition that fails",
		call: func(db caller) *gorm.DB { return db.Where("note = ?", "other").Save([]*Order{fresh("d"), edited()}) },
		err:  gorm.ErrRecordNotFound,
	},
	{
		name: "Save with a condition in a later scope",
		call: func(db caller) *gorm.DB {
			return db.Scopes(func(tx *gorm.DB) *gorm.DB { return tx.Where("total > 10") }).Save(edited())
		},
		err: gorm.ErrRecordNotFound,
	},
	{
		name: "Save with Or that meets another row",
		call: func(db caller) *gorm.DB { return db.Where("code = ?", "b").Or("code = ?", "c").Save(edited()) },
		err:  gorm.ErrRecordNotFound,
	},
	{
		name: "Save with a subquery",
		call: func(db caller) *gorm.DB {
			withLineX := db.Model(&Line{}).Select("order_id").Where("name = ?", "x")
			return db.Where("id IN (?)", withLineX).Save(edited())
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save with Joins that hold",
		call: func(db caller) *gorm.DB {
			return db.Joins("JOIN customers c ON c.id = orders.customer_id AND c.name = ?", "c1").Save(edited())
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save with Joins that fail",
		call: func(db caller) *gorm.DB {
			return db.Joins("JOIN customers c ON c.id = orders.customer_id AND c.name = ?", "c2").Save(edited())
		},
		err: gorm.ErrRecordNotFound,
	},
	{
		name: "Save with a joined relation",
		call: func(db caller) *gorm.DB {
			return db.Joins("Customer").Where(clause.Eq{Column: clause.Column{Table: "Customer", Name: "name"}, Value: "c1"}).Save(edited())
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with a Preload left on the handle",
		call:  func(db caller) *gorm.DB { return db.Preload("Lines", "qty > 5").Order("note").Limit(1).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save a slice with a Limit left on the handle",
		call: func(db caller) *gorm.DB {
			return db.Limit(1).Offset(1).Save([]*Order{edited(), {ID: 3, Code: "c", Note: "old", Total: 30}})
		},
		roots: 2, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with Table",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with an alias",
		call:  func(db caller) *gorm.DB { return db.Table("orders AS o").Where("o.code = ?", "a").Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with Returning",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.Returning{}).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with Locking",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.Locking{Strength: "UPDATE"}).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save with SkipHooks",
		call:  func(db caller) *gorm.DB { return db.Session(&gorm.Session{SkipHooks: true}).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save with FullSaveAssociations",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.Tags[0].Name, order.Customer = "other", &Customer{ID: 1, Name: "other"}
			return db.Session(&gorm.Session{FullSaveAssociations: true}).Save(order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
}

var updates = []write{
	{
		name:  "Updates",
		call:  func(db caller) *gorm.DB { return db.Updates(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates skips zero values",
		call:  func(db caller) *gorm.DB { return db.Updates(&Order{ID: 2, Lines: []Line{{ID: 3, Qty: 4}}}) },
		roots: 1, want: []string{"~line b w 4"},
	},
	{
		name: "Updates of a key with no row",
		call: func(db caller) *gorm.DB { return db.Updates(&Order{ID: 7, Note: "new", Lines: []Line{{Name: "z"}}}) },
	},
	{
		name: "Updates with a condition that fails",
		call: func(db caller) *gorm.DB { return db.Where("note = ?", "other").Updates(edited()) },
	},
	{
		name: "Updates with no condition",
		call: func(db caller) *gorm.DB { return db.Updates(&Order{Note: "new", Lines: []Line{{Name: "z"}}}) },
		err:  gorm.ErrMissingWhereClause,
	},
	{
		name: "Updates of its own Model",
		call: func(db caller) *gorm.DB {
			order := edited()
			return db.Model(order).Updates(order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates takes children from the value, not the Model",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).Updates(Order{Note: "new"}) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Updates takes the key from the Model",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.ID = 0
			return db.Model(&Order{ID: 1}).Updates(order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Updates takes the key from a condition",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.ID = 0
			return db.Model(&Order{}).Where("code = ?", "a").Updates(order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates with an empty Model",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{}).Where("id = ?", 1).Updates(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates of several rows",
		call:  func(db caller) *gorm.DB { return db.Where("id > 1").Updates(Order{Note: "new"}) },
		roots: 2, want: []string{"~order b new 20", "~order c new 30"},
	},
	{
		name: "Updates of several rows with one new child",
		call: func(db caller) *gorm.DB { return db.Where("id > 1").Updates(&Order{Lines: []Line{{Name: "z"}}}) },
		err:  cascade.ErrInvalidValue,
	},
	{
		name:  "Updates of a slice Model",
		call:  func(db caller) *gorm.DB { return db.Model([]Order{{ID: 2}, {ID: 3}}).Updates(Order{Note: "new"}) },
		roots: 2, want: []string{"~order b new 20", "~order c new 30"},
	},
	{
		name:  "Updates with a map",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).Updates(map[string]any{"Note": "new"}) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Updates with a map that names a relation",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Updates(map[string]any{"note": "new", "Lines": edited().Lines})
		},
		roots: 1, want: slices.Concat(rootEdit, lineEdits), orphans: lineYRemoved,
	},
	{
		name: "Updates with a map that misnames a relation's type",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Updates(map[string]any{"note": "new", "Lines": []Tag{{ID: 1}}})
		},
		err: cascade.ErrInvalidValue,
	},
	{
		name:  "Update",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).Update("note", "new") },
		roots: 1, want: rootEdit,
	},
	{
		name:  "Update with an expression",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).Update("total", gorm.Expr("total + ?", 1)) },
		roots: 1, want: []string{"~order a old 11"},
	},
	{
		name: "Update of a foreign key beside its old target",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1, Customer: &Customer{ID: 1}}).Update("customer_id", 2)
		},
		roots: 1, want: []string{"~buyer a c2"},
	},
	{
		name:  "Update of a has-many",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Update("Lines", edited().Lines) },
		roots: 1, want: lineEdits, orphans: lineYRemoved,
	},
	{
		name:  "Update of a has-one",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Update("Receipt", Receipt{Name: "r2"}) },
		roots: 1, want: receiptEdit,
	},
	{
		name:  "Update of a many2many",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Update("Tags", []Tag{}) },
		roots: 1, want: []string{"-link a go"},
	},
	{
		name:  "Update of a belongs-to",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Update("Customer", &Customer{ID: 2}) },
		roots: 1, want: []string{"~buyer a c2"},
	},
	{
		name: "Update with no condition",
		call: func(db caller) *gorm.DB { return db.Model(&Order{}).Update("note", "new") },
		err:  gorm.ErrMissingWhereClause,
	},
	{
		name: "Update with AllowGlobalUpdate",
		call: func(db caller) *gorm.DB {
			return db.Session(&gorm.Session{AllowGlobalUpdate: true}).Model(&Order{}).Update("total", 0)
		},
		roots: 3, want: []string{"~order a old 0", "~order b old 0", "~order c old 0"},
	},
	{
		name:  "Update with Table alone",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Where("id = 1").Update("note", "new") },
		roots: 1, want: rootEdit, unreportable: true,
	},
	{
		name:  "UpdateColumn",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).UpdateColumn("note", "new") },
		roots: 1, want: rootEdit,
	},
	{
		name:  "UpdateColumns",
		call:  func(db caller) *gorm.DB { return db.UpdateColumns(edited()) },
		roots: 1, want: rootEdit,
	},
}
