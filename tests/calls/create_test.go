package calls_test

import (
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

var creates = []write{
	{
		name:  "Create",
		call:  func(db caller) *gorm.DB { return db.Create(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name:  "Create a slice",
		call:  func(db caller) *gorm.DB { return db.Create(&[]Order{*fresh("d"), *fresh("e")}) },
		roots: 2, want: inserted("d", "e"),
	},
	{
		name: "Create with a taken key",
		call: func(db caller) *gorm.DB { return db.Create(edited()) },
		err:  errAny,
	},
	{
		name: "Create with a child that is refused",
		call: func(db caller) *gorm.DB {
			order := fresh("d")
			order.Lines[0].Qty = -1
			return db.Create(order)
		},
		err: errAny,
	},
	{
		name: "Create with another order's line",
		call: func(db caller) *gorm.DB { return db.Create(&Order{Code: "d", Lines: []Line{{ID: 3, Name: "w"}}}) },
		err:  cascade.ErrForeignChild,
	},
	{
		name:  "Create with Returning",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.Returning{}).Create(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name:  "Create with Table",
		call:  func(db caller) *gorm.DB { return db.Table("orders").Create(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name:  "CreateInBatches",
		call:  func(db caller) *gorm.DB { return db.CreateInBatches([]*Order{fresh("d"), fresh("e"), fresh("f")}, 2) },
		roots: 3, want: inserted("d", "e", "f"),
	},
	{
		name:  "CreateInBatches of one struct",
		call:  func(db caller) *gorm.DB { return db.CreateInBatches(fresh("d"), 2) },
		roots: 1, want: inserted("d"),
	},
	{
		name: "CreateInBatches that fails in its first batch",
		call: func(db caller) *gorm.DB { return db.CreateInBatches([]*Order{fresh("d"), fresh("a"), fresh("f")}, 2) },
		err:  errAny,
	},
	{
		name: "CreateBatchSize",
		call: func(db caller) *gorm.DB {
			return db.Session(&gorm.Session{CreateBatchSize: 1}).Create(&[]Order{*fresh("d"), *fresh("e")})
		},
		roots: 2, want: inserted("d", "e"),
	},
	{
		name:  "FirstOrCreate that creates",
		call:  func(db caller) *gorm.DB { return db.Where(Order{Code: "d"}).FirstOrCreate(fresh("d")) },
		roots: 1, want: inserted("d"), readsFirst: true,
	},
	{
		name:  "FirstOrCreate with Attrs",
		call:  func(db caller) *gorm.DB { return db.Where("code = ?", "d").Attrs(fresh("d")).FirstOrCreate(&Order{}) },
		roots: 1, want: inserted("d"), readsFirst: true,
	},
	{
		name:       "FirstOrCreate that finds",
		call:       func(db caller) *gorm.DB { return db.FirstOrCreate(&Order{}, Order{Code: "a"}) },
		readsFirst: true,
	},
	{
		name: "FirstOrCreate that assigns",
		call: func(db caller) *gorm.DB {
			return db.Where(Order{Code: "a"}).Assign(Order{Note: "new"}).FirstOrCreate(&Order{})
		},
		roots: 1, want: rootEdit, readsFirst: true,
	},
}

var upserts = []write{
	{
		name:  "OnConflict DoNothing on a new root",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.OnConflict{DoNothing: true}).Create(fresh("d")) },
		roots: 1, want: inserted("d"),
	},
	{
		name: "OnConflict DoNothing on a taken key",
		call: func(db caller) *gorm.DB { return db.Clauses(clause.OnConflict{DoNothing: true}).Create(edited()) },
	},
	{
		name: "OnConflict DoNothing on a taken unique value",
		call: func(db caller) *gorm.DB {
			return db.Clauses(clause.OnConflict{DoNothing: true}).Create([]*Order{fresh("d"), fresh("a"), fresh("e")})
		},
		roots: 2, want: inserted("d", "e"),
	},
	{
		name: "OnConflict DoNothing on twins",
		call: func(db caller) *gorm.DB {
			twin := fresh("e")
			twin.Code = "d"
			return db.Clauses(clause.OnConflict{DoNothing: true}).Create([]*Order{fresh("d"), twin})
		},
		roots: 1, want: inserted("d"),
	},
	{
		name:  "OnConflict UpdateAll",
		call:  func(db caller) *gorm.DB { return db.Clauses(clause.OnConflict{UpdateAll: true}).Create(edited()) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "OnConflict of some columns",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.ID, order.Total = 0, 99
			return db.Clauses(onCode(clause.AssignmentColumns([]string{"note"}))).Create(order)
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "OnConflict of some columns in Save",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.Total = 99
			return db.Clauses(onCode(clause.AssignmentColumns([]string{"note"}))).Save([]*Order{order})
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name:  "OnConflict with an expression and no children",
		call:  func(db caller) *gorm.DB { return db.Clauses(onCode(incrementTotal)).Create(&Order{Code: "a"}) },
		roots: uncounted, want: []string{"~order a old 11"}, unreportable: true,
	},
	{
		name: "OnConflict with an expression and children",
		call: func(db caller) *gorm.DB { return db.Clauses(onCode(incrementTotal)).Create(fresh("a")) },
		err:  cascade.ErrInvalidValue,
	},
}

var incrementTotal = clause.Assignments(map[string]any{"total": gorm.Expr("orders.total + 1")})

func onCode(set clause.Set) clause.OnConflict {
	return clause.OnConflict{Columns: []clause.Column{{Name: "code"}}, DoUpdates: set}
}
