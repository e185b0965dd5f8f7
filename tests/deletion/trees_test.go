package deletion_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type folder struct {
	ID        uint
	ParentID  *uint
	DeletedAt gorm.DeletedAt
	Folders   []folder `gorm:"foreignKey:ParentID"`
	Files     []file
}

type file struct {
	ID        uint
	FolderID  uint
	DeletedAt gorm.DeletedAt
}

// parents maps each folder to its parent, or to 0 for none.
type parents map[int]int

// forest is 5 > {3 > {1, 6 > 2}, 4} and 7 > 8. No order of ids is one to delete in.
var forest = parents{5: 0, 3: 5, 4: 5, 1: 3, 6: 3, 2: 6, 7: 0, 8: 7}

// createFolders stores the folders, each with a file of the same id.
func createFolders(db *testdb.DB, tree parents) {
	db.Migrate(&folder{}, &file{})
	var rows, links []string
	for id, parent := range tree {
		rows = append(rows, fmt.Sprintf("(%d)", id))
		if parent != 0 {
			links = append(links, fmt.Sprintf("WHEN %d THEN %d", id, parent))
		}
	}
	db.SQL("INSERT INTO folders (id) VALUES " + strings.Join(rows, ", "))
	db.SQL("UPDATE folders SET parent_id = CASE id " + strings.Join(links, " ") + " END")
	db.SQL("INSERT INTO files (id, folder_id) SELECT id, id FROM folders")
}

func TestTreesAndStoredCycles(t *testing.T) {
	cases := map[string]struct {
		tree              parents
		roots, gone, left []int
	}{
		"whole tree":           {forest, []int{5}, []int{1, 2, 3, 4, 5, 6}, []int{7, 8}},
		"subtree":              {forest, []int{3}, []int{1, 2, 3, 6}, []int{4, 5, 7, 8}},
		"nested roots":         {forest, []int{2, 3, 5, 8}, []int{1, 2, 3, 4, 5, 6, 8}, []int{7}},
		"its own parent":       {parents{1: 1, 2: 1, 3: 3}, []int{1}, []int{1, 2}, []int{3}},
		"cycle of two":         {parents{1: 2, 2: 1, 3: 0}, []int{1}, []int{1, 2}, []int{3}},
		"cycle with branches":  {parents{1: 3, 2: 1, 3: 2, 4: 2, 5: 4, 6: 0}, []int{2}, []int{1, 2, 3, 4, 5}, []int{6}},
		"two roots in a cycle": {parents{1: 3, 2: 1, 3: 2}, []int{1, 3}, []int{1, 2, 3}, nil},
		"branch of a cycle":    {parents{1: 2, 2: 1, 3: 2, 4: 3}, []int{3}, []int{3, 4}, []int{1, 2}},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createFolders(db, c.tree)
				before := db.Dump()

				assert.EqualValues(t, len(c.roots), perform(t, db, deleting[folder](c.roots...)).roots)
				assertMarked(t, db, ids{"folders": c.gone, "files": c.gone})

				assert.EqualValues(t, len(c.roots), perform(t, db, restoring[folder](c.roots...)).roots)
				assert.Equal(t, before, db.Dump())

				assert.EqualValues(t, len(c.roots), perform(t, db, purging[folder](c.roots...)).roots)
				assertStored(t, db, ids{"folders": c.left, "files": c.left})
			})
		})
	}
}

func TestRestoreOfNestedRootsWithDifferentMarks(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createFolders(db, forest)
		for _, id := range []int{2, 3, 5} {
			perform(t, db, deleting[folder](id))
		}

		assert.EqualValues(t, 2, perform(t, db, restoring[folder](3, 5)).roots)

		assertMarked(t, db, ids{"folders": {2}, "files": {2}})
	})
}

func TestRestrictInATree(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createFolders(db, forest)
		refuseEarly(t, db, cascade.ErrRestricted, "folder.Folders", deleting[folder](3, 1, 6))
		refuseEarly(t, db, cascade.ErrRestricted, "folder.Folders", purging[folder](3, 1, 6))

		perform(t, db, deleting[folder](6, 2))
		perform(t, db, purging[folder](3, 1))

		assertStored(t, db, ids{"folders": {4, 5, 7, 8}, "files": {4, 5, 7, 8}})
	}, rule(&folder{}, "Folders", "onDelete:restrict"))
}

func TestSetNullInATree(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createFolders(db, forest)

		perform(t, db, purging[folder](5, 3))

		assert.Equal(t, []string{"1|NULL", "2|6", "4|NULL", "6|NULL", "7|NULL", "8|7"}, db.Rows("SELECT id, parent_id FROM folders ORDER BY id"))
	}, rule(&folder{}, "Folders", "onDelete:setNull"))
}

func TestOrphanedSubtreeLeavesAPromotedBranch(t *testing.T) {
	promoting := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&folder{ID: 5, Folders: []folder{{ID: 4}, {ID: 6}}})
	}
	for kind, c := range map[string]call{"soft": promoting, "hard": unscoped(promoting)} {
		t.Run(kind, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createFolders(db, forest)

				perform(t, db, c)

				assertWhere(t, db, "deleted_at IS NULL", ids{"folders": {2, 4, 5, 6, 7, 8}, "files": {2, 4, 5, 6, 7, 8}})
				assertWhere(t, db, "parent_id = 5 AND deleted_at IS NULL", ids{"folders": {4, 6}})
			})
		})
	}
}

func TestOrphanInAStoredCycleDoesNotTakeTheSavedRoot(t *testing.T) {
	emptying := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&folder{ID: 1, ParentID: ptr[uint](2), Folders: []folder{}})
	}
	for kind, c := range map[string]call{"soft": emptying, "hard": unscoped(emptying)} {
		t.Run(kind, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createFolders(db, parents{1: 2, 2: 1})

				perform(t, db, c)

				assertWhere(t, db, "deleted_at IS NULL", ids{"folders": {1}, "files": {1}})
			})
		})
	}
}

func TestDepthLimit(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createFolders(db, parents{1: 0, 2: 1, 3: 2, 4: 3, 5: 4})
		db.SQL("DELETE FROM files")

		refuseEarly(t, db, cascade.ErrTooDeep, "folder.Folders", deleting[folder](1))
		refuseEarly(t, db, cascade.ErrTooDeep, "folder.Folders", purging[folder](1))
		roundTrip[folder](t, db, 2)

		perform(t, db.Open(frozenAt(noon)), deleting[folder](1))
		refuseEarly(t, db, cascade.ErrTooDeep, "folder.Folders", restoring[folder](1))

		perform(t, db, purging[folder](2))
		assertStored(t, db, ids{"folders": {1}})
	}, testdb.WithConfig(cascade.Config{MaxDepth: 3}))
}

// The depth is past what MySQL's own ON DELETE CASCADE can do, which is 15.
func TestDeepChain(t *testing.T) {
	const depth = 100
	chain := parents{}
	for id := 1; id <= depth; id++ {
		chain[id] = id - 1
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createFolders(db, chain)

		require.NoError(t, db.Unscoped().Scopes(cascade.Enable()).Delete(&folder{}, 1).Error)

		assertStored(t, db, ids{"folders": {}, "files": {}})
	})
}

func TestValueWithACycleInMemory(t *testing.T) {
	type ring struct {
		ID        uint
		RingID    *uint
		DeletedAt gorm.DeletedAt
		Rings     []*ring
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&ring{})
		db.SQL("INSERT INTO rings (id, ring_id) VALUES (1, NULL), (2, 1)")
		value := &ring{ID: 1}
		value.Rings = []*ring{{ID: 2, Rings: []*ring{value}}, nil}

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(value).Error)
		assertMarked(t, db, ids{"rings": {1, 2}})

		require.NoError(t, cascade.Restore(db.DB, value).Error)
		assertMarked(t, db, ids{"rings": {}})
	})
}

// No NULL can cut this cycle. Databases that can defer a constraint check even an
// immediate one only when the statement ends, and so accept it in one DELETE.
func TestStoredCycleThroughANotNullColumn(t *testing.T) {
	type unit struct {
		ID     uint
		UnitID uint
		Units  []unit
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.SQL("CREATE TABLE units (id BIGINT PRIMARY KEY, unit_id BIGINT NOT NULL REFERENCES units (id))")
		db.SQL("INSERT INTO units (id, unit_id) VALUES (1, 1), (2, 1), (3, 4), (4, 3), (5, 5)")

		perform(t, db, deleting[unit](1, 3))

		assertStored(t, db, ids{"units": {5}})
	}, testdb.Needs(testdb.DeferredConstraints))
}
