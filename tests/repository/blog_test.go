package repository_test

import (
	"testing"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Post has what Order lacks: soft deletes, timestamps, a tree, a belongs-to, a
// polymorphic child, a natural key and children that outlive their parent.
type Post struct {
	ID        int
	Title     string
	Status    string `gorm:"default:draft"`
	AuthorID  *int
	Author    *Author
	Replies   []Reply
	Photos    []Photo `cascade:"onDelete:setNull"`
	Badges    []Badge `gorm:"polymorphic:Owner"`
	Topics    []Topic `gorm:"many2many:post_topics"`
	CreatedAt time.Time
	UpdatedAt time.Time
	DeletedAt gorm.DeletedAt
}

type Author struct {
	ID   int
	Name string
}

type Reply struct {
	ID        int
	PostID    *int
	ParentID  *int
	Body      string
	Answers   []Reply `gorm:"foreignKey:ParentID"`
	UpdatedAt time.Time
	DeletedAt gorm.DeletedAt
}

type Photo struct {
	ID     int
	PostID *int
	Name   string
}

type Badge struct {
	ID        int
	OwnerID   int
	OwnerType string
	Name      string
}

type Topic struct {
	ID   int
	Name string `gorm:"size:20;unique" cascade:"key"`
}

var (
	yesterday = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	today     = yesterday.AddDate(0, 0, 1)
)

// withBlog runs test on the tables of Post, with the authors and topics 1 and 2
// stored. The clock stands at today.
func withBlog(t *testing.T, test func(*testing.T, *testdb.DB)) {
	t.Helper()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Author{}, &Topic{}, &Post{}, &Reply{}, &Photo{}, &Badge{})
		db.SQL("INSERT INTO authors (name) VALUES ('a'), ('b')")
		db.SQL("INSERT INTO topics (name) VALUES ('go'), ('sql')")
		test(t, db)
	}, testdb.WithGORM(gorm.Config{NowFunc: func() time.Time { return today }}))
}

func newPost() *Post {
	return &Post{
		Title: "a", Author: &Author{ID: 1}, CreatedAt: yesterday, UpdatedAt: yesterday,
		Replies: []Reply{
			{Body: "a", UpdatedAt: yesterday, Answers: []Reply{{Body: "to a", UpdatedAt: yesterday}}},
			{Body: "b", UpdatedAt: yesterday},
		},
		Photos: []Photo{{Name: "a"}},
		Badges: []Badge{{Name: "a"}},
		Topics: []Topic{{ID: 1, Name: "go"}},
	}
}
