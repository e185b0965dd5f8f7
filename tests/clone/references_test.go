package clone_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Comment maps the table that all kinds of thread below share.
type Comment struct {
	ID       int
	ThreadID int
	ParentID *int
	Text     string
}

type Thread struct {
	ID       int
	PinnedID *int
	Title    string
}

func (Comment) TableName() string { return "comments" }
func (Thread) TableName() string  { return "threads" }

// pointing has belongs-to pointers, which a load leaves nil.
type pointing struct {
	Thread
	Pinned   *pointingComment
	Comments []pointingComment `gorm:"foreignKey:ThreadID"`
}

type pointingComment struct {
	Comment
	Parent *pointingComment
}

// nested loads a reply twice, by value, and has no pointer.
type nested struct {
	Thread
	Comments []nestedComment `gorm:"foreignKey:ThreadID"`
}

type nestedComment struct {
	Comment
	Replies []nestedComment `gorm:"foreignKey:ParentID"`
}

// twoWay loads a reply twice, by value, and has a pointer back.
type twoWay struct {
	Thread
	Comments []twoWayComment `gorm:"foreignKey:ThreadID"`
}

type twoWayComment struct {
	Comment
	Parent  *twoWayComment
	Replies []twoWayComment `gorm:"foreignKey:ParentID"`
}

// shared loads a reply twice, by pointer.
type shared struct {
	Thread
	Comments []*sharedComment `gorm:"foreignKey:ThreadID"`
}

type sharedComment struct {
	Comment
	Replies []*sharedComment `gorm:"foreignKey:ParentID"`
}

// copyThread loads thread 1 in the given way, stores a clone, and checks that each reply
// of that answers a comment of the clone.
func copyThread[T any](load func(*gorm.DB) *gorm.DB) func(*testing.T, *testdb.DB) {
	return func(t *testing.T, db *testdb.DB) {
		var thread T
		require.NoError(t, load(db.DB).First(&thread, 1).Error)
		create(t, db, cloned(t, db, &thread))
		const replies = `SELECT c.text, p.text FROM comments c LEFT JOIN comments p ON p.id = c.parent_id AND p.thread_id = c.thread_id
			WHERE c.thread_id = (SELECT MAX(id) FROM threads) ORDER BY c.text`
		assert.Equal(t, []string{"a|NULL", "b|a", "c|b", "d|a"}, db.Rows(replies))
		assert.Equal(t, 4*db.Count("threads"), db.Count("comments"))
	}
}

func TestReferencesBetweenInsideRowsLeadToTheCopies(t *testing.T) {
	whole := func(db *gorm.DB) *gorm.DB { return db.Scopes(cascade.Aggregate()) }
	preloading := func(path string) func(*gorm.DB) *gorm.DB {
		return func(db *gorm.DB) *gorm.DB { return db.Preload(path) }
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Thread{}, &Comment{})
		db.SQL("INSERT INTO threads (title) VALUES ('first')")
		db.SQL("INSERT INTO comments (thread_id, parent_id, text) VALUES (1, NULL, 'a'), (1, 1, 'b'), (1, 2, 'c'), (1, 1, 'd')")

		for name, test := range map[string]func(*testing.T, *testdb.DB){
			"a foreign key alone":               copyThread[pointing](whole),
			"a pointer to another struct":       copyThread[pointing](preloading("Comments.Parent")),
			"two lists of pointers":             copyThread[shared](whole),
			"two lists of structs":              copyThread[nested](whole),
			"two lists of structs, one pointer": copyThread[twoWay](whole),
			"a list of pointers, not loaded":    copyThread[shared](preloading("Comments")),
			"a list of structs, not loaded":     copyThread[nested](preloading("Comments")),
		} {
			t.Run(name, func(t *testing.T) { test(t, db.For(t)) })
		}

		t.Run("from the root, after an append", func(t *testing.T) {
			db.SQL("UPDATE threads SET pinned_id = 3 WHERE id = 1")
			var thread pointing
			require.NoError(t, whole(db.DB).First(&thread, 1).Error)
			copied := cloned(t, db, &thread)
			assert.Nil(t, copied.PinnedID)
			copied.Comments = append(copied.Comments, pointingComment{})
			create(t, db, copied)
			assert.Equal(t, []string{"c"}, db.Rows("SELECT text FROM comments c JOIN threads t ON t.pinned_id = c.id AND t.id = c.thread_id WHERE t.id = ?", copied.ID))
		})
	})
}

func TestReferenceToARowOfAnotherAggregateStays(t *testing.T) {
	elsewhere := 9
	thread := pointing{Thread: Thread{ID: 1}, Comments: []pointingComment{{Comment: Comment{ID: 1, ThreadID: 1, ParentID: &elsewhere}}}}
	copied := cloned(t, testdb.Open(t, testdb.SQLite), &thread)
	assert.Equal(t, []pointingComment{{Comment: Comment{ParentID: &elsewhere}}}, copied.Comments)
}

type Project struct {
	ID    int
	Name  string
	Tasks []*Task
}

type Task struct {
	ID, ProjectID int
	Project       *Project
	Name          string
	Needs         []*Task `gorm:"many2many:needs"`
}

func TestLinksBetweenInsideRowsLeadToTheCopies(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Project{}, &Task{})
		create(t, db, []*Project{{Tasks: []*Task{{Name: "a"}, {Name: "b"}}}, {Tasks: []*Task{{Name: "other"}}}})
		db.SQL("INSERT INTO needs (task_id, need_id) VALUES (1, 2), (2, 1), (2, 3)")
		var project Project
		require.NoError(t, db.Scopes(cascade.Aggregate()).First(&project, 1).Error)
		project.Tasks[0].Project = &project

		copied := cloned(t, db, &project)
		assert.Same(t, copied, copied.Tasks[0].Project)
		assert.Nil(t, copied.Tasks[1].Project)
		create(t, db, copied)
		assert.Equal(t, []string{"1|2", "2|1", "2|3", "4|5", "5|3", "5|4"}, db.Dump("needs")["needs"])
	})
}

func TestCloneCopiesOwnedRowsAndNeverSharesThem(t *testing.T) {
	type Order struct {
		ID, BillingID, ShippingID int
		Billing                   *Client `cascade:"own"`
		Shipping                  *Client `cascade:"own"`
	}
	order := Order{ID: 1, BillingID: 2, ShippingID: 3, Billing: &Client{ID: 2, Name: "ann"}}
	assert.Equal(t, &Order{Billing: &Client{Name: "ann"}}, cloned(t, testdb.Open(t, testdb.SQLite), &order))
}

func TestCloneRefusesWhatTheTypesCannotHold(t *testing.T) {
	type Stop struct{ ID, TripID int }
	type Trip struct {
		ID, StartID int
		Start       Stop `gorm:"foreignKey:StartID"`
		Stops       []Stop
		Sights      []Stop `gorm:"many2many:sights"`
	}
	db := testdb.Open(t, testdb.SQLite)
	for want, trip := range map[string]Trip{
		"Trip.StartID: it refers to a Stop that is cloned too": {ID: 1, StartID: 1, Stops: []Stop{{1, 1}}},
		"Trip.Sights: it holds by value a row":                 {ID: 1, Stops: []Stop{{1, 1}}, Sights: []Stop{{1, 1}, {2, 2}}},
	} {
		_, err := cascade.Clone(db.DB, &trip)
		assert.ErrorIs(t, err, cascade.ErrInvalidModel)
		assert.ErrorContains(t, err, want)
	}
}
