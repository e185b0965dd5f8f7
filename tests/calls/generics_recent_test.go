//go:build !oldest_gorm

package calls_test

import (
	"context"
	"maps"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// These forms of the generics API are newer than the oldest GORM that is supported.
var recentGenericWrites = []write{
	{
		name: "G Create with Omit",
		call: func(db caller) *gorm.DB {
			return resultOf(0, db.orders().Omit("Lines", "Tags").Create(context.Background(), fresh("d")))
		},
		want: []string{"+order d new 5", "+receipt d r"},
	},
	{
		name: "G Set Create",
		call: func(db caller) *gorm.DB {
			return resultOf(0, db.orders().Set(clause.Assignments(map[string]any{"code": "d"})).Create(context.Background()))
		},
		want: []string{"+order d"},
	},
	{
		name: "G Set Update",
		call: func(db caller) *gorm.DB {
			return resultOf(db.orders().Where("id = 1").Set(incrementTotal).Update(context.Background()))
		},
		roots: 1, want: []string{"~order a old 11"},
	},
}

func init() {
	maps.Copy(untouched, map[string]func(*gorm.DB) (any, error){
		"G association create": setting(clause.Association{Association: "Lines", Type: clause.OpCreate, Values: []any{Line{Name: "z"}}}),
		"G association unlink": setting(clause.Association{Association: "Lines", Type: clause.OpUnlink}),
		"G association delete": setting(clause.Association{Association: "Lines", Type: clause.OpDelete}),
		"G association update": setting(clause.Association{Association: "Lines", Type: clause.OpUpdate, Set: clause.Assignments(map[string]any{"qty": 4})}),
	})
}

func setting(operation clause.Association) func(*gorm.DB) (any, error) {
	return func(db *gorm.DB) (any, error) {
		_, err := gorm.G[Order](db).Where("id = 1").Set(operation).Update(context.Background())
		return nil, err
	}
}
