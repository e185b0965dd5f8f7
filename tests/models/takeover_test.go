package models_test

import (
	"testing"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestNewHasOneIsPutAboveTheStoredOne(t *testing.T) {
	type Stop struct {
		ID           int
		Name         string
		PreviousID   int
		PreviousType string `gorm:"size:8"`
		Next         *Stop  `gorm:"polymorphic:Previous;constraint:-"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Stop{})
		eachVariant(t, db, nil, func(t *testing.T, v variant) {
			route := Stop{Name: "first", Next: &Stop{Name: "last"}}
			v.save(&route)

			route.Next = &Stop{Name: "middle", Next: route.Next}
			v.save(&route)

			requireRows(t, v.DB, "SELECT s.name, p.name FROM stops s JOIN stops p ON p.id = s.previous_id ORDER BY s.id", "last|middle", "middle|first")
			v.requireUnchanged(&route)
			must(t, v.aggregate().Delete(&route))
		})
	})
}

func TestNaturalKeyPassesFromAChildThatMovesDeeper(t *testing.T) {
	type Directory struct {
		ID       int
		Name     string `gorm:"size:8" cascade:"key"`
		Note     string
		ParentID *int
		Children []*Directory `gorm:"foreignKey:ParentID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Directory{})
		eachVariant(t, db, nil, func(t *testing.T, v variant) {
			root := Directory{Name: "/", Children: []*Directory{{Name: "logs", Note: "old"}}}
			v.save(&root)

			root.Children = []*Directory{{Name: "logs", Note: "new"}, {Name: "archive", Note: "kept", Children: root.Children}}
			v.save(&root)

			requireRows(t, v.DB, "SELECT p.name, d.name, d.note FROM directories d JOIN directories p ON p.id = d.parent_id ORDER BY d.id",
				"archive|logs|old", "/|logs|new", "/|archive|kept")
			v.requireUnchanged(&root)
			must(t, v.aggregate().Delete(&root))
		})
	})
}
