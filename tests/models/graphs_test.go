package models_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Package struct {
	ID    int
	Name  string
	Needs []*Package `gorm:"many2many:needs"`
}

const needs = "SELECT p.name, n.name FROM needs JOIN packages p ON p.id = package_id JOIN packages n ON n.id = need_id ORDER BY 1, 2"

func TestUpdatesDropsALinkToTheSameTable(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Package{})
		app := Package{Name: "app", Needs: []*Package{{Name: "a"}, {Name: "b"}}}
		must(t, db.Create(&app))

		app.Needs = app.Needs[:1]
		must(t, mode.Updates(&app))

		requireRows(t, db, needs, "app|a")
		assert.Equal(t, 3, db.Count("packages"))
	})
}

func TestRootsThatListEachOther(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Package{})
		a, b := &Package{Name: "a"}, &Package{Name: "b"}
		a.Needs, b.Needs = []*Package{b}, []*Package{a}

		must(t, mode.Save([]*Package{a, b}))
		requireRows(t, db, needs, "a|b", "b|a")
		assert.Equal(t, 2, db.Count("packages"))
		assert.Empty(t, writes(t, db, func() *gorm.DB { return mode.Save(a) }))

		must(t, mode.Delete(a))
		assert.Equal(t, map[string][]string{"needs": nil, "packages": {"2|b"}}, db.Dump())
	})
}

func TestDeleteReachesPolymorphicGrandchildrenOfItsOwnTypeOnly(t *testing.T) {
	type Like struct{ ID, NoteID int }
	type Note struct {
		ID, OwnerID int
		OwnerType   string
		Likes       []Like
	}
	type Post struct {
		ID    int
		Title string
		Notes []Note `gorm:"polymorphic:Owner"`
	}
	type Video Post
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Post{}, &Video{}, &Note{}, &Like{})
		notes := func() []Note { return []Note{{Likes: []Like{{}}}} }
		must(t, db.Create([]Video{{Notes: notes()}, {Notes: notes()}}))
		onlyVideos := db.Dump()
		must(t, db.Create([]Post{{Notes: notes()}, {Notes: notes()}}))

		must(t, mode.Delete(&Post{}, 1))
		assert.Equal(t, 3, db.Count("likes"))
		must(t, mode.Where("id > ?", 1).Delete(&Post{}))

		assert.Equal(t, onlyVideos, db.Dump())
	})
}

func TestTreeOfUnknownDepth(t *testing.T) {
	type Category struct {
		ID       int
		ParentID *int
		Children []Category `gorm:"foreignKey:ParentID"`
	}
	const depth = 40
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Category{})
		tree := Category{Children: []Category{}}
		for range depth {
			tree = Category{Children: []Category{tree, {Children: []Category{}}}}
		}
		must(t, aggregate(db).Create(&tree))
		require.Equal(t, 1+2*depth, db.Count("categories"))

		var loaded Category
		must(t, aggregate(db).First(&loaded, tree.ID))
		assert.Equal(t, tree, loaded)

		must(t, aggregate(db).Delete(&Category{}, tree.ID))
		assert.Zero(t, db.Count("categories"))
	})
}

func TestRestoreLeavesAChildThatWasDeletedEarlier(t *testing.T) {
	type Comment struct {
		gorm.Model
		PostID uint
	}
	type Post struct {
		gorm.Model
		Comments []Comment
	}
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Post{}, &Comment{})
		post := Post{Comments: make([]Comment, 2)}
		must(t, db.Create(&post))

		must(t, mode.Delete(&post.Comments[0]))
		must(t, mode.Delete(&post))
		requireRows(t, db, "SELECT id FROM comments WHERE deleted_at IS NULL")
		must(t, cascade.Restore(db.DB, &Post{}, post.ID))

		requireRows(t, db, "SELECT id FROM posts WHERE deleted_at IS NULL", "1")
		requireRows(t, db, "SELECT id FROM comments WHERE deleted_at IS NULL", "2")
	})
}

func TestMoreRowsThanAStatementHasParameters(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 140,000 rows")
	}
	type Leaf struct{ ID, BranchID int }
	type Branch struct {
		ID, TrunkID int
		Leaves      []Leaf
	}
	type Trunk struct {
		ID       int
		Branches []Branch
	}
	const rows = 70_000
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Trunk{}, &Branch{}, &Leaf{})
		trunk := Trunk{Branches: listOf(rows, func(int) Branch { return Branch{Leaves: make([]Leaf, 1)} })}
		must(t, aggregate(db).Save(&trunk))
		requireRows(t, db, "SELECT COUNT(DISTINCT branch_id) FROM leafs", fmt.Sprint(rows))

		var branches []Branch
		must(t, aggregate(db).Order("id").Find(&branches))
		assert.True(t, assert.ObjectsAreEqual(trunk.Branches, branches), "the loaded branches differ from the saved ones")
	})
}
