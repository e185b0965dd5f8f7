package calls_test

import (
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// orderPatch is a struct of another type, such as a request's body.
type orderPatch struct {
	Note string
}

// orderForm has some of the model's fields, a relation among them.
type orderForm struct {
	ID    uint
	Code  string
	Lines []Line `gorm:"foreignKey:OrderID"`
}

type orderList []*Order

// oddValues passes all that GORM takes besides a pointer to a struct or a slice.
var oddValues = []write{
	{
		name: "Create by value",
		call: func(db caller) *gorm.DB { return db.Create(*fresh("d")) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name:  "Create a slice by value",
		call:  func(db caller) *gorm.DB { return db.Create([]Order{*fresh("d"), *fresh("e")}) },
		roots: 2, want: inserted("d", "e"),
	},
	{
		name:  "Create an array",
		call:  func(db caller) *gorm.DB { return db.Create(&[2]Order{*fresh("d"), *fresh("e")}) },
		roots: 2, want: inserted("d", "e"),
	},
	{
		name: "Create an array by value",
		call: func(db caller) *gorm.DB { return db.Create([1]Order{*fresh("d")}) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name:  "Create an array of pointers by value",
		call:  func(db caller) *gorm.DB { return db.Create([2]*Order{fresh("d"), fresh("e")}) },
		roots: 2, want: inserted("d", "e"),
	},
	{
		name:  "Create a named slice",
		call:  func(db caller) *gorm.DB { return db.Create(&orderList{fresh("d"), fresh("e")}) },
		roots: 2, want: inserted("d", "e"),
	},
	{
		name: "Create a pointer to a pointer",
		call: func(db caller) *gorm.DB {
			order := fresh("d")
			return db.Create(&order)
		},
		roots: 1, want: inserted("d"),
	},
	{
		name: "Create a pointer to an interface",
		call: func(db caller) *gorm.DB {
			var order any = fresh("d")
			return db.Create(&order)
		},
		roots: 1, want: inserted("d"),
	},
	{
		name: "Create a slice of interfaces",
		call: func(db caller) *gorm.DB { return db.Model(&Order{}).Create([]any{fresh("d"), fresh("e")}) },
		err:  cascade.ErrInvalidValue,
	},
	{
		name: "Create an empty slice",
		call: func(db caller) *gorm.DB { return db.Create(&[]Order{}) },
		err:  gorm.ErrEmptySlice,
	},
	{
		name: "Create a nil element",
		call: func(db caller) *gorm.DB { return db.Create([]*Order{fresh("d"), nil}) },
		err:  cascade.ErrInvalidValue,
	},
	{
		name: "Create a nil pointer",
		call: func(db caller) *gorm.DB { return db.Create((*Order)(nil)) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name: "Create nil",
		call: func(db caller) *gorm.DB { return db.Create(nil) },
		err:  errAny,
	},
	{
		name: "Create a nil map",
		call: func(db caller) *gorm.DB { return db.Model(&Order{}).Create(map[string]any(nil)) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name: "Create a list of lists",
		call: func(db caller) *gorm.DB { return db.Create(&[][]Order{{*fresh("d")}}) },
		err:  cascade.ErrInvalidValue,
	},
	{
		name: "Create a number",
		call: func(db caller) *gorm.DB { return db.Create(1) },
		err:  errAny,
	},
	{
		name:  "Create a map",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{}).Create(map[string]any{"Code": "d", "total": 5}) },
		roots: 1, want: []string{"+order d 5"},
	},
	{
		name: "Create maps",
		call: func(db caller) *gorm.DB {
			return db.Table("orders").Create([]map[string]any{{"code": "d"}, {"code": "e"}})
		},
		roots: 2, want: []string{"+order d", "+order e"},
	},
	{
		name: "Create a map that names a relation",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{}).Create(map[string]any{"Code": "d", "Lines": []Line{{Name: "z"}}})
		},
		err: errAny,
	},
	{
		name:  "Create a map beside a Model with children",
		call:  func(db caller) *gorm.DB { return db.Model(fresh("e")).Create(map[string]any{"Code": "d"}) },
		roots: 1, want: []string{"+order d"},
	},
	{
		name:  "Create beside another Model",
		call:  func(db caller) *gorm.DB { return db.Model(fresh("e")).Create(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name:  "Create another type with Table",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Create(&orderPatch{Note: "new"}) },
		roots: 1, want: []string{"+order new"},
	},
	{
		name: "Create another type with children",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{}).Create(&orderForm{Code: "d", Lines: []Line{{Name: "z"}}})
		},
		err: cascade.ErrInvalidValue,
	},
	{
		name:  "Save by value",
		call:  func(db caller) *gorm.DB { return db.Save(*edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save an array",
		call:  func(db caller) *gorm.DB { return db.Save(&[1]Order{*edited()}) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save a pointer to a pointer",
		call: func(db caller) *gorm.DB {
			order := edited()
			return db.Save(&order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save a pointer to a pointer to a slice",
		call: func(db caller) *gorm.DB {
			orders := &[]*Order{edited()}
			return db.Save(&orders)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Save an empty slice",
		call: func(db caller) *gorm.DB { return db.Save([]Order{}) },
		err:  gorm.ErrEmptySlice,
	},
	{
		name: "Save a nil pointer",
		call: func(db caller) *gorm.DB { return db.Save((*Order)(nil)) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name: "Save nil",
		call: func(db caller) *gorm.DB { return db.Save(nil) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name:  "Save a map",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Save(map[string]any{"note": "new"}) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Save a map with a condition that fails",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Where("note = ?", "other").Save(map[string]any{"note": "new"})
		},
		err: gorm.ErrRecordNotFound,
	},
	{
		name:  "Save beside an empty Model",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{}).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Save beside a Model with its key",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates by value",
		call:  func(db caller) *gorm.DB { return db.Updates(*edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates beside a Model by value",
		call:  func(db caller) *gorm.DB { return db.Model(Order{ID: 1}).Updates(*edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Updates a pointer to a pointer",
		call: func(db caller) *gorm.DB {
			order := edited()
			return db.Model(&order).Updates(&order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Updates a slice",
		call:  func(db caller) *gorm.DB { return db.Updates([]*Order{edited()}) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Updates a pointer to a map",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Updates(&map[string]any{"Tags": edited().Tags})
		},
		roots: 1, want: tagEdits,
	},
	{
		name:  "Update a belongs-to to nil",
		call:  func(db caller) *gorm.DB { return db.Model(stored()).Update("Customer", nil) },
		roots: 1, want: []string{"-buyer a c1"},
	},
	{
		name:  "Updates another type",
		call:  func(db caller) *gorm.DB { return db.Model(edited()).Updates(orderPatch{Note: "new"}) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Updates another type with children",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Updates(orderForm{Code: "a", Lines: edited().Lines})
		},
		err: cascade.ErrInvalidValue,
	},
	{
		name:  "Updates nil",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{ID: 3}).Updates(nil) },
		roots: uncounted,
	},
	{
		name: "Updates nil with no Model",
		call: func(db caller) *gorm.DB { return db.Table("orders").Where("id = 1").Updates(nil) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name: "Update a Model with a nil element",
		call: func(db caller) *gorm.DB { return db.Model([]*Order{{ID: 1}, nil}).Update("note", "new") },
		err:  cascade.ErrInvalidValue,
	},
	{
		name: "Updates a nil pointer",
		call: func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Updates((*Order)(nil)) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name: "Updates a number",
		call: func(db caller) *gorm.DB { return db.Model(&Order{ID: 1}).Updates(1) },
		err:  gorm.ErrInvalidData,
	},
	{
		name:  "Delete by value",
		call:  func(db caller) *gorm.DB { return db.Delete(Order{ID: 1}) },
		roots: 1, want: aRemoved,
	},
	{
		name:  "Delete an array",
		call:  func(db caller) *gorm.DB { return db.Delete([2]*Order{{ID: 1}, {ID: 2}}) },
		roots: 2, want: slices.Concat(aRemoved, bRemoved),
	},
	{
		name: "Delete a pointer to a pointer",
		call: func(db caller) *gorm.DB {
			order := &Order{ID: 1}
			return db.Delete(&order)
		},
		roots: 1, want: aRemoved,
	},
	{
		name: "Delete a nil element",
		call: func(db caller) *gorm.DB { return db.Delete([]*Order{{ID: 1}, nil}) },
		err:  cascade.ErrInvalidValue,
	},
	{
		name: "Delete a nil pointer",
		call: func(db caller) *gorm.DB { return db.Delete((*Order)(nil), 1) },
		err:  gorm.ErrInvalidValue,
	},
	{
		name:  "Delete a map",
		call:  func(db caller) *gorm.DB { return db.Model(&Order{}).Where("id = 1").Delete(map[string]any{}) },
		roots: 1, want: aRemoved,
	},
	{
		name: "Delete another type with a key",
		call: func(db caller) *gorm.DB { return db.Model(&Order{}).Where("total > 0").Delete(&orderForm{ID: 1}) },
		err:  cascade.ErrInvalidValue,
	},
}
