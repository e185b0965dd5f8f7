package calls_test

import (
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

var narrowedWrites = []write{
	{
		name:  "Select a column",
		call:  func(db caller) *gorm.DB { return db.Select("Note").Save(edited()) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Select a column to copy to the rows of a condition",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{}).Where("total > 10").Select("Note").Updates(&Order{ID: 1, Note: "new"})
		},
		roots: 2, want: []string{"~order b new 20", "~order c new 30"},
	},
	{
		name:  "Select a collection",
		call:  func(db caller) *gorm.DB { return db.Select("Lines").Save(edited()) },
		roots: 1, want: lineEdits, orphans: lineYRemoved,
	},
	{
		name:  "Select a list",
		call:  func(db caller) *gorm.DB { return db.Select([]string{"note", "Tags"}).Updates(edited()) },
		roots: 1, want: slices.Concat(rootEdit, tagEdits),
	},
	{
		name: "Select a child's column",
		call: func(db caller) *gorm.DB {
			return db.Select("Lines.Qty").Save(&Order{ID: 2, Lines: []Line{{ID: 3, Name: "other", Qty: 4}}})
		},
		roots: 1, want: []string{"~line b w 4"},
	},
	{
		name: "Select a zero value in Updates",
		call: func(db caller) *gorm.DB {
			return db.Select("Total", "Lines.Qty").Updates(&Order{ID: 2, Lines: []Line{{ID: 3}}})
		},
		roots: 1, want: []string{"~order b old 0", "~line b w 0"},
	},
	{
		name:  "Select all in Updates",
		call:  func(db caller) *gorm.DB { return db.Select("*").Updates(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "Select the associations",
		call:  func(db caller) *gorm.DB { return db.Select(clause.Associations).Save(edited()) },
		roots: 1, want: childEdits, orphans: lineYRemoved,
	},
	{
		name:  "Select in a slice's Save",
		call:  func(db caller) *gorm.DB { return db.Select("Receipt").Save([]*Order{edited()}) },
		roots: 1, want: receiptEdit,
	},
	{
		name:  "Select in Create",
		call:  func(db caller) *gorm.DB { return db.Select("Code", "Receipt").Create(fresh("d")) },
		roots: 1, want: []string{"+order d", "+receipt d r"},
	},
	{
		name: "Select beside a map",
		call: func(db caller) *gorm.DB {
			return db.Model(&Order{ID: 1}).Select("note").Updates(map[string]any{"note": "new", "Tags": []Tag{}})
		},
		roots: 1, want: rootEdit,
	},
	{
		name:  "Select the associations in Delete",
		call:  func(db caller) *gorm.DB { return db.Select(clause.Associations).Delete(&Line{ID: 2}) },
		roots: 1, want: lineYRemoved,
	},
	{
		name: "Select a name that is unknown",
		call: func(db caller) *gorm.DB { return db.Select("Lnies").Save(edited()) },
		err:  cascade.ErrInvalidModel,
	},
	{
		name:  "Omit a column",
		call:  func(db caller) *gorm.DB { return db.Omit("note").Save(edited()) },
		roots: 1, want: childEdits, orphans: lineYRemoved,
	},
	{
		name:  "Omit a collection",
		call:  func(db caller) *gorm.DB { return db.Omit("Lines").Save(edited()) },
		roots: 1, want: slices.Concat(rootEdit, receiptEdit, tagEdits),
	},
	{
		name:  "Omit a list in one string",
		call:  func(db caller) *gorm.DB { return db.Omit("Lines, Tags").Save(edited()) },
		roots: 1, want: slices.Concat(rootEdit, receiptEdit),
	},
	{
		name:  "Omit the associations",
		call:  func(db caller) *gorm.DB { return db.Omit(clause.Associations).Save(edited()) },
		roots: 1, want: rootEdit,
	},
	{
		name: "Omit a path",
		call: func(db caller) *gorm.DB {
			return db.Omit("Lines.Parts", "Lines.Qty", "Tags", "Receipt").Create(fresh("d"))
		},
		roots: 1, want: []string{"+order d new 5", "+line d d1"},
	},
	{
		name:  "Omit the targets",
		call:  func(db caller) *gorm.DB { return db.Omit("Tags.*").Save(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "Omit a collection in Delete",
		call: func(db caller) *gorm.DB { return db.Omit("Lines").Delete(&Order{ID: 1}) },
		err:  errAny,
	},
	{
		name: "Omit a path that is unknown",
		call: func(db caller) *gorm.DB { return db.Omit("Lines.Prats").Save(edited()) },
		err:  cascade.ErrInvalidModel,
	},
}
