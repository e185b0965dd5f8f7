package repository_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Module struct {
	ID       int
	ParentID *int
	Parent   *Module  `cascade:"include"`
	Needs    []Module `gorm:"many2many:needs" cascade:"include"`
}

// String prints a module with what it needs, as "1 [2 []]".
func (m Module) String() string { return fmt.Sprint(m.ID, m.Needs) }

func loadModules(t *testing.T, db *testdb.DB) (modules []Module) {
	t.Helper()
	require.NoError(t, db.Scopes(cascade.Aggregate()).Order("id").Find(&modules).Error)
	return modules
}

func TestIncludeFollowsEveryPathWhereThereIsNoCycle(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Module{})
		db.SQL("INSERT INTO modules (id, parent_id) VALUES (1, NULL), (2, 1), (3, 2), (4, 3), (5, 4)")
		db.SQL("INSERT INTO needs (module_id, need_id) VALUES (1, 2), (1, 3), (2, 3), (3, 4)")

		modules := loadModules(t, db)

		assert.Equal(t, "1 [2 [3 [4 []]] 3 [4 []]]", modules[0].String())
		var chain []int
		for m := &modules[4]; m != nil; m = m.Parent {
			chain = append(chain, m.ID)
		}
		assert.Equal(t, []int{5, 4, 3, 2, 1}, chain)
	})
}

func TestIncludeEndsSoonWhereAllRowsLinkToEachOther(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Module{})
		for id := range 30 {
			db.SQL("INSERT INTO modules (id) VALUES (?)", id+1)
		}
		db.SQL("INSERT INTO needs (module_id, need_id) SELECT a.id, b.id FROM modules a JOIN modules b ON a.id <> b.id")

		sent := db.Record(func() { assert.Len(t, loadModules(t, db)[0].Needs[0].Needs, 29) })

		assert.Less(t, len(sent), 10)
	})
}
