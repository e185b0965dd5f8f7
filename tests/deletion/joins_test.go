package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type module struct {
	ID        uint
	ModuleID  *uint
	DeletedAt gorm.DeletedAt
	Modules   []module
	Imports   []*module `gorm:"many2many:imports"`
}

// createModules stores modules 1 to 4, of which 2 is inside 1. Each imports them all.
func createModules(db *testdb.DB) {
	db.Migrate(&module{})
	db.SQL("INSERT INTO modules (id, module_id) VALUES (1, NULL), (2, 1), (3, NULL), (4, NULL)")
	db.SQL("INSERT INTO imports (module_id, import_id) SELECT a.id, b.id FROM modules a CROSS JOIN modules b")
}

func TestJoinRowsGoOnBothSides(t *testing.T) {
	for name, c := range map[string]struct {
		call  call
		left  []int
		links []string
	}{
		"root and child": {purging[module](1), []int{3, 4}, []string{"3|3", "3|4", "4|3", "4|4"}},
		"linked roots":   {purging[module](1, 3), []int{4}, []string{"4|4"}},
		"orphan": {
			func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Save(&module{ID: 1, Modules: []module{}}) },
			[]int{1, 3, 4}, []string{"1|1", "1|3", "1|4", "3|1", "3|3", "3|4", "4|1", "4|3", "4|4"},
		},
		"orphan that is also unlinked": {
			func(tx *gorm.DB) *gorm.DB {
				return tx.Unscoped().Save(&module{ID: 1, Modules: []module{}, Imports: []*module{{ID: 3}}})
			},
			[]int{1, 3, 4}, []string{"1|3", "3|1", "3|3", "3|4", "4|1", "4|3", "4|4"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createModules(db)

				perform(t, db, c.call)

				assertStored(t, db, ids{"modules": c.left})
				assert.Equal(t, c.links, db.Rows("SELECT module_id, import_id FROM imports ORDER BY 1, 2"))
			})
		})
	}
}

func TestRestrictOnJoinRows(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createModules(db)
		db.SQL("DELETE FROM imports WHERE NOT (module_id = 3 AND import_id = 4)")

		for _, side := range []int{3, 4} {
			refuseEarly(t, db, cascade.ErrRestricted, "module.Imports", purging[module](side))
			refuseEarly(t, db, cascade.ErrRestricted, "module.Imports", deleting[module](side))
		}
		perform(t, db, purging[module](1))
		assertStored(t, db, ids{"modules": {3, 4}})
	}, rule(&module{}, "Imports", "onDelete:restrict"))
}

func TestNoActionOnJoinRows(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		refuseByConstraint(t, db, "post.Labels", purging[post](1))
	}, rule(&post{}, "Labels", "onDelete:noAction"))
}

func TestJoinRowsOfATargetInsideTheAggregate(t *testing.T) {
	type topping struct {
		ID     uint
		MenuID uint
	}
	type pizza struct {
		ID       uint
		MenuID   uint
		Toppings []topping `gorm:"many2many:pizza_toppings"`
	}
	type menu struct {
		ID       uint
		Toppings []topping
		Pizzas   []pizza
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&menu{}, &topping{}, &pizza{})
		db.SQL("INSERT INTO menus (id) VALUES (1), (2)")
		db.SQL("INSERT INTO toppings (id, menu_id) VALUES (1, 1), (2, 2)")
		db.SQL("INSERT INTO pizzas (id, menu_id) VALUES (1, 1), (2, 2)")
		db.SQL("INSERT INTO pizza_toppings (pizza_id, topping_id) VALUES (1, 1), (1, 2), (2, 1), (2, 2)")

		perform(t, db, deleting[menu](1))

		assertStored(t, db, ids{"pizzas": {2}, "toppings": {2}})
		assert.Equal(t, []string{"2|2"}, db.Rows("SELECT pizza_id, topping_id FROM pizza_toppings"))
	})
}

type club struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	Players   []player `gorm:"many2many:memberships"`
}

type player struct {
	ID    uint
	Clubs []club `gorm:"many2many:memberships"`
}

type membership struct {
	ClubID    uint `gorm:"primaryKey"`
	PlayerID  uint `gorm:"primaryKey"`
	Role      string
	DeletedAt gorm.DeletedAt
}

func (m *membership) BeforeDelete(tx *gorm.DB) error {
	return logHook(tx, "BeforeDelete membership "+m.Role)
}

func createClubs(t *testing.T, db *testdb.DB) {
	require.NoError(t, db.SetupJoinTable(&club{}, "Players", &membership{}))
	require.NoError(t, db.SetupJoinTable(&player{}, "Clubs", &membership{}))
	db.Migrate(&club{}, &player{})
	db.SQL("INSERT INTO clubs (id) VALUES (1), (2)")
	db.SQL("INSERT INTO players (id) VALUES (1), (2)")
	db.SQL("INSERT INTO memberships (club_id, player_id, role, deleted_at) VALUES (1, 1, 'a', NULL), (1, 2, 'b', ?), (2, 1, 'c', NULL)", noon)
}

func TestJoinModelStaysOnSoftDeleteAndGoesOnPurge(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createClubs(t, db)
		before := db.Dump("memberships")

		roundTrip[club](t, db, 1)
		perform(t, db, deleting[club](1))
		assert.Equal(t, before, db.Dump("memberships"))

		assert.Equal(t, []string{"BeforeDelete membership a", "BeforeDelete membership b"}, hooksOf(t, db, purging[club](1)))
		assert.Equal(t, []string{"c"}, db.Rows("SELECT role FROM memberships"))
		assertStored(t, db, ids{"players": {1, 2}})
	})
}

func TestJoinRowsGoFromTheOtherSideToo(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createClubs(t, db)

		perform(t, db, deleting[player](1, 2))

		assert.Zero(t, db.Count("memberships"))
		assertStored(t, db, ids{"clubs": {1, 2}})
	})
}
