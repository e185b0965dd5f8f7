//go:build !oldest_gorm

package calls_test

import (
	"context"
	"maps"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Association operations in Set came with GORM 1.31.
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
