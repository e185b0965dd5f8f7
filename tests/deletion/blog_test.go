package deletion_test

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A post mixes models that have a soft-delete field with models that have none.
type post struct {
	ID        uint
	Title     string
	UpdatedAt int64
	DeletedAt gorm.DeletedAt
	AuthorID  *uint
	Author    *author
	Cover     *cover
	Comments  []comment
	Sections  []section
	Labels    []label `gorm:"many2many:post_labels"`
}

type author struct {
	ID        uint
	DeletedAt gorm.DeletedAt
}

type cover struct {
	ID        uint
	PostID    uint
	DeletedAt gorm.DeletedAt
}

type comment struct {
	ID        uint
	PostID    uint
	Body      string
	UpdatedAt int64
	DeletedAt gorm.DeletedAt
	Replies   []reply
	Votes     []vote
	Labels    []label `gorm:"many2many:comment_labels"`
}

type reply struct {
	ID        uint
	CommentID uint
	Body      string
	DeletedAt gorm.DeletedAt
}

type vote struct {
	ID        uint
	CommentID uint
}

type section struct {
	ID      uint
	PostID  uint
	Body    string
	Figures []figure
}

type figure struct {
	ID        uint
	SectionID uint
	DeletedAt gorm.DeletedAt
}

type label struct {
	ID        uint
	DeletedAt gorm.DeletedAt
}

var blogTables = []string{
	"comment_labels", "post_labels", "labels", "figures", "sections", "votes", "replies", "comments", "covers", "posts", "authors",
}

func migrateBlog(db *testdb.DB) {
	db.Migrate(&author{}, &label{}, &post{}, &cover{}, &comment{}, &reply{}, &vote{}, &section{}, &figure{})
}

// seedBlog stores posts 1 and 2. Rows of post 1 have ids from 11, and those of post
// 2 from 21; a grandchild has the id of its parent.
func seedBlog(db *testdb.DB) {
	db.SQL("INSERT INTO authors (id) VALUES (1)")
	db.SQL("INSERT INTO labels (id) VALUES (1)")
	db.SQL("INSERT INTO posts (id, title, author_id, updated_at) VALUES (1, 'a', 1, 7), (2, 'b', 1, 7)")
	db.SQL("INSERT INTO covers (id, post_id) VALUES (11, 1), (21, 2)")
	db.SQL("INSERT INTO comments (id, post_id, body, updated_at) VALUES (11, 1, 'go', 7), (12, 1, 'sql', 7), (21, 2, 'orm', 7)")
	db.SQL("INSERT INTO replies (id, comment_id, body) SELECT id, id, body FROM comments")
	db.SQL("INSERT INTO votes (id, comment_id) SELECT id, id FROM comments")
	db.SQL("INSERT INTO sections (id, post_id, body) VALUES (11, 1, 'a'), (21, 2, 'b')")
	db.SQL("INSERT INTO figures (id, section_id) SELECT id, id FROM sections")
	db.SQL("INSERT INTO post_labels (post_id, label_id) SELECT id, 1 FROM posts")
	db.SQL("INSERT INTO comment_labels (comment_id, label_id) SELECT id, 1 FROM comments")
}

func createBlog(db *testdb.DB) {
	migrateBlog(db)
	seedBlog(db)
}

// onlySecondPost is what is stored once post 1 is gone for good.
var onlySecondPost = ids{
	"posts": {2}, "covers": {21}, "comments": {21}, "replies": {21}, "votes": {21}, "sections": {21}, "figures": {21},
	"authors": {1}, "labels": {1},
}

// firstPostMarked is what a soft delete of post 1 marks.
var firstPostMarked = ids{
	"posts": {1}, "covers": {11}, "comments": {11, 12}, "replies": {11, 12}, "figures": {11}, "authors": {}, "labels": {},
}
