package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A project reaches its tasks directly, and through their milestones.
type project struct {
	ID         uint
	DeletedAt  gorm.DeletedAt
	Milestones []milestone
	Tasks      []task
}

type milestone struct {
	ID        uint
	ProjectID uint
	DeletedAt gorm.DeletedAt
	Tasks     []task
}

type task struct {
	ID          uint
	ProjectID   *uint
	MilestoneID *uint
	DeletedAt   gorm.DeletedAt
	Steps       []step
}

type step struct {
	ID        uint
	TaskID    uint
	DeletedAt gorm.DeletedAt
}

var projectTables = []string{"steps", "tasks", "milestones", "projects"}

func migrateProjects(db *testdb.DB) { db.Migrate(&project{}, &milestone{}, &task{}, &step{}) }

// seedProjects stores two projects with a milestone each, and tasks given as
// "(id, project, milestone), ..." with a step each.
func seedProjects(db *testdb.DB, tasks string) {
	db.SQL("INSERT INTO projects (id) VALUES (1), (2)")
	db.SQL("INSERT INTO milestones (id, project_id) VALUES (1, 1), (2, 2)")
	db.SQL("INSERT INTO tasks (id, project_id, milestone_id) VALUES " + tasks)
	db.SQL("INSERT INTO steps (id, task_id) SELECT id, id FROM tasks")
}

func TestTableReachedByTwoPaths(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		for name, tag := range map[string]string{"with children": "", "as a leaf": "onDelete:noAction"} {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, projectTables, rule(&task{}, "Steps", tag))
				seedProjects(db, "(1, 1, 1), (2, 1, NULL), (3, NULL, 1), (4, 2, 2)")
				if tag != "" {
					db.SQL("DELETE FROM steps")
				}

				roundTrip[project](t, db, 1)
				perform(t, db, deleting[project](1))
				assertMarked(t, db, ids{"milestones": {1}, "tasks": {1, 2, 3}})

				perform(t, db, purging[project](1))
				assertStored(t, db, ids{"milestones": {2}, "tasks": {4}})
			})
		}
	})
}

func TestRestrictAllowsWhatAnotherPathDeletes(t *testing.T) {
	cases := map[string]struct {
		config   testdb.Option
		stranger string // a task that only the restricted path leads to
		place    string
	}{
		"on the longer path":  {rule(&milestone{}, "Tasks", "onDelete:restrict"), "(2, 2, 1)", "project.Milestones.Tasks"},
		"on the shorter path": {rule(&project{}, "Tasks", "onDelete:restrict"), "(2, 1, 2)", "project.Tasks"},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, projectTables, c.config)
				seedProjects(db, "(1, 1, 1), "+c.stranger)

				refuseEarly(t, db, cascade.ErrRestricted, c.place, deleting[project](1))
				refuseEarly(t, db, cascade.ErrRestricted, c.place, purging[project](1))

				before := db.Dump()
				perform(t, db, deleting[project](1, 2))
				assertMarked(t, db, ids{"tasks": {1, 2}, "steps": {1, 2}})
				perform(t, db, restoring[project](1, 2))
				require.Equal(t, before, db.Dump())

				perform(t, db, purging[task](2))
				perform(t, db, purging[project](1))
				assertStored(t, db, ids{"projects": {2}, "milestones": {2}, "tasks": {}, "steps": {}})
			})
		}
	})
}

func TestRestrictHeedsOnlyLiveChildren(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)
		perform(t, db, deleting[book](1))
		refuseEarly(t, db, cascade.ErrRestricted, "shelf.Books", purging[shelf](1))

		perform(t, db, deleting[book](2))
		roundTrip[shelf](t, db, 1)

		perform(t, db, purging[shelf](1, 9))
		assertStored(t, db, ids{"shelves": {2}, "books": {3}, "pages": {3}})
	}, rule(&shelf{}, "Books", "onDelete:restrict"))
}

func TestSetNullSparesNothingThatAnotherPathDeletes(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		seedProjects(db, "(1, 1, 1), (2, 2, 1), (3, 2, 2)")

		perform(t, db, purging[project](1))

		assert.Equal(t, []string{"2|2|NULL", "3|2|2"}, db.Rows("SELECT id, project_id, milestone_id FROM tasks ORDER BY id"))
		assertStored(t, db, ids{"steps": {2, 3}})
	}, rule(&milestone{}, "Tasks", "onDelete:setNull"))
}

func TestRowDetachedFromTwoParents(t *testing.T) {
	config := testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{
		{Model: &project{}, Field: "Tasks", Tag: "onDelete:setNull"},
		{Model: &milestone{}, Field: "Tasks", Tag: "onDelete:setNull"},
	}})
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		seedProjects(db, "(1, 1, 1)")
		value := project{ID: 1, Milestones: []milestone{{ID: 1, Tasks: []task{{ID: 1, MilestoneID: ptr[uint](1)}}}}}
		var previewed, reported cascade.Changes

		require.NoError(t, db.Unscoped().Scopes(cascade.Aggregate(cascade.Preview(&previewed))).Delete(&value).Error)
		require.NotNil(t, value.Milestones[0].Tasks[0].MilestoneID, "a preview leaves the value alone")
		require.NoError(t, db.Unscoped().Scopes(cascade.Aggregate(cascade.Report(&reported))).Delete(&value).Error)

		assert.Equal(t, reported, previewed)
		assert.Equal(t, []string{"1|NULL|NULL"}, db.Rows("SELECT id, project_id, milestone_id FROM tasks"))
		assert.Nil(t, value.Milestones[0].Tasks[0].MilestoneID)
	}, config)
}

// A person's memos stay, and one memo may point at the same person twice.
type memoWriter struct {
	ID       uint
	Written  []signedMemo `gorm:"foreignKey:AuthorID" cascade:"onDelete:setNull"`
	Reviewed []signedMemo `gorm:"foreignKey:ReviewerID" cascade:"onDelete:setNull"`
}

type signedMemo struct {
	ID         uint
	AuthorID   *uint
	ReviewerID *uint
	Version    int `cascade:"version"`
}

func TestPreviewOfAVersionedRowDetachedTwice(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&memoWriter{}, &signedMemo{})
		db.SQL("INSERT INTO memo_writers (id) VALUES (1), (2)")
		db.SQL("INSERT INTO signed_memos (id, author_id, reviewer_id, version) VALUES (1, 1, 1, 1), (2, 2, 1, 1)")
		var previewed, reported cascade.Changes

		require.NoError(t, db.Scopes(cascade.Aggregate(cascade.Preview(&previewed))).Delete(&memoWriter{ID: 1}).Error)
		require.NoError(t, db.Scopes(cascade.Aggregate(cascade.Report(&reported))).Delete(&memoWriter{ID: 1}).Error)

		assert.Equal(t, reported.String(), previewed.String())
		assert.Equal(t, []string{"1|NULL|NULL|3", "2|2|NULL|2"}, db.Rows("SELECT id, author_id, reviewer_id, version FROM signed_memos ORDER BY id"))
	})
}

func TestRowSharedByTwoRootsComesBackWithTheOneItWentWith(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		seedProjects(db, "(1, 1, 2)")
		before := db.Dump()
		perform(t, db, deleting[project](1))

		roundTrip[project](t, db, 2)

		perform(t, db, deleting[project](2))
		perform(t, db, restoring[project](1, 2))
		assert.Equal(t, before, db.Dump())
	})
}

func TestOrphanOfTwoParentsGoesOnce(t *testing.T) {
	emptying := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&project{ID: 1, Tasks: []task{}, Milestones: []milestone{{ID: 1, Tasks: []task{}}}})
	}
	dropping := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&project{ID: 1, Tasks: []task{}, Milestones: []milestone{}})
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateProjects(db)
		for name, c := range map[string]call{
			"soft": emptying, "hard": unscoped(emptying),
			"soft, with one parent": dropping, "hard, with one parent": unscoped(dropping),
		} {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, projectTables)
				seedProjects(db, "(1, 1, 1), (2, 2, 2)")

				perform(t, db, c)

				assertWhere(t, db, "deleted_at IS NULL", ids{"tasks": {2}, "steps": {2}})
			})
		}
	})
}
