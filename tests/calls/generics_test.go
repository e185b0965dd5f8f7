package calls_test

import (
	"context"
	"slices"

	"gorm.io/gorm"
)

func (db caller) orders() gorm.Interface[Order] { return gorm.G[Order](db.DB, db.clauses...) }

// resultOf gives what the generics API returns the form of the classic one.
func resultOf(rows int, err error) *gorm.DB { return &gorm.DB{RowsAffected: int64(rows), Error: err} }

var genericWrites = append([]write{
	{
		name: "G Create",
		call: func(db caller) *gorm.DB { return resultOf(0, db.orders().Create(context.Background(), fresh("d"))) },
		want: inserted("d"),
	},
	{
		name: "G Create with a result",
		call: func(db caller) *gorm.DB {
			result := gorm.WithResult()
			db.clauses = append(slices.Clip(db.clauses), result)
			err := db.orders().Create(context.Background(), fresh("d"))
			return resultOf(int(result.RowsAffected), err)
		},
		roots: 1, want: inserted("d"),
	},
	{
		name: "G CreateInBatches",
		call: func(db caller) *gorm.DB {
			return resultOf(0, db.orders().CreateInBatches(context.Background(), &[]Order{*fresh("d"), *fresh("e")}, 1))
		},
		want: inserted("d", "e"),
	},
	{
		name:  "G Updates",
		call:  func(db caller) *gorm.DB { return resultOf(db.orders().Updates(context.Background(), *edited())) },
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "G Updates by a condition",
		call: func(db caller) *gorm.DB {
			order := edited()
			order.ID = 0
			return resultOf(db.orders().Where("code = ?", "a").Updates(context.Background(), *order))
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "G Updates with a condition that fails",
		call: func(db caller) *gorm.DB {
			return resultOf(db.orders().Where("code = ?", "b").Updates(context.Background(), *edited()))
		},
	},
	{
		name: "G Updates of pointers",
		call: func(db caller) *gorm.DB {
			return resultOf(gorm.G[*Order](db.DB, db.clauses...).Updates(context.Background(), edited()))
		},
		roots: 1, want: allEdits, orphans: lineYRemoved,
	},
	{
		name: "G Update",
		call: func(db caller) *gorm.DB {
			return resultOf(db.orders().Where("id = 1").Update(context.Background(), "note", "new"))
		},
		roots: 1, want: rootEdit,
	},
	{
		name: "G Update of a relation",
		call: func(db caller) *gorm.DB {
			return resultOf(db.orders().Where("id = 1").Update(context.Background(), "Tags", edited().Tags))
		},
		roots: 1, want: tagEdits,
	},
	{
		name: "G Delete",
		call: func(db caller) *gorm.DB {
			return resultOf(db.orders().Where("code = ?", "a").Delete(context.Background()))
		},
		roots: 1, want: aRemoved,
	},
	{
		name: "G Delete with no condition",
		call: func(db caller) *gorm.DB { return resultOf(db.orders().Delete(context.Background())) },
		err:  gorm.ErrMissingWhereClause,
	},
}, recentGenericWrites...)
