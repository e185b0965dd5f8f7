package rules_test

import (
	"crypto/rand"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestOrderIsInsertedAndEdited(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		s.SQL("INSERT INTO tags (id, name) VALUES (1004, 'web')")
		order := Order{
			Name: "N", Ext: &Extension{Text: "new"},
			Tags: []Tag{{ID: tagGo}, {ID: tagSQL}, {ID: tagORM}},
			Lines: []*Line{
				{Name: "l", Note: &Note{Text: "nl"}},
				{Name: "m", Note: &Note{Text: "nm"}},
				{Name: "n", Note: &Note{Text: "nn"}},
			},
		}
		var sent testdb.Statements
		save := func() {
			sent = s.Record(func() { require.NoError(t, s.Scopes(cascade.Aggregate()).Save(&order).Error) })
		}

		assert.Len(t, s.changes(save), 11)
		assert.Equal(t, 11, sent.RowsWritten())
		assert.Empty(t, sent.Writes().On("tags"))

		order.Tags = append(order.Tags, Tag{ID: 1004})
		order.Lines = slices.Delete(order.Lines, 1, 2)
		order.Lines[0].Note.Text = "edited"
		order.Total = 1
		assert.ElementsMatch(t, []string{
			"+ order_tags N|web", "- order_lines N|m|0", "- notes m|nm", "~ notes l|edited", "~ orders N|1|NULL",
		}, s.changes(save))
		assert.Equal(t, 5, sent.RowsWritten())
	})
}

// UUID is a key that has the database's own type, where there is one.
type UUID string

func newUUID() UUID {
	var b [16]byte
	rand.Read(b[:])
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return UUID(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
}

func (UUID) GormDBDataType(db *gorm.DB, _ *schema.Field) string {
	if db.Name() == testdb.Postgres {
		return "uuid"
	}
	return "char(36)"
}

// Keyed gives a model a random key when it is inserted.
type Keyed struct{ ID UUID }

func (k *Keyed) BeforeCreate(*gorm.DB) error {
	k.ID = newUUID()
	return nil
}

type Category struct {
	Keyed
	Name     string
	ParentID *UUID
	Children []Category `gorm:"foreignKey:ParentID"`
}

func TestCategoriesAreAppendedTo(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Category{})
		enable := db.Scopes(cascade.Enable()).Session(&gorm.Session{})
		stored := func() []string {
			return db.Rows("SELECT c.name, p.name FROM categories c LEFT JOIN categories p ON p.id = c.parent_id ORDER BY c.name")
		}
		categories := []Category{
			{Name: "a", Children: []Category{{Name: "a1"}, {Name: "a2"}}},
			{Name: "b", Children: []Category{{Name: "b1"}, {Name: "b2"}}},
		}
		require.NoError(t, enable.Create(&categories).Error)
		require.Equal(t, []string{"a|NULL", "a1|a", "a2|a", "b|NULL", "b1|b", "b2|b"}, stored())

		categories[0].Children = []Category{}
		categories[1].Children = []Category{}
		require.NoError(t, enable.Save(&categories).Error)
		require.Equal(t, []string{"a|NULL", "a1|a", "a2|a", "b|NULL", "b1|b", "b2|b"}, stored())

		categories[0].Children = []Category{{Name: "a3"}}
		categories[1].Children = []Category{{Name: "b3"}}
		sent := db.Record(func() { require.NoError(t, enable.Save(&categories).Error) })
		assert.Equal(t, []string{"a|NULL", "a1|a", "a2|a", "a3|a", "b|NULL", "b1|b", "b2|b", "b3|b"}, stored())
		assert.Equal(t, []string{"INSERT categories"}, sent.Writes().Summary())
	})
}

type Song struct {
	Keyed
	Title  string
	Genres []*Genre `gorm:"many2many:song_genres"`
}

type Genre struct {
	Keyed
	Name string
}

func TestSongsShareTheirGenres(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Song{}, &Genre{})
		enable := db.Scopes(cascade.Enable()).Session(&gorm.Session{})
		genres := func() []string { return db.Rows("SELECT name FROM genres ORDER BY name") }
		links := func() []string {
			return db.Rows(`SELECT title, name FROM song_genres
				JOIN songs ON songs.id = song_id JOIN genres ON genres.id = genre_id ORDER BY title, name`)
		}
		folk, jazz, pop, rock := &Genre{Name: "folk"}, &Genre{Name: "jazz"}, &Genre{Name: "pop"}, &Genre{Name: "rock"}
		songs := []Song{{Title: "a", Genres: []*Genre{folk, jazz}}, {Title: "b", Genres: []*Genre{jazz, pop}}}
		require.NoError(t, enable.Create(&songs).Error)
		require.Equal(t, []string{"folk", "jazz", "pop"}, genres())
		require.Equal(t, []string{"a|folk", "a|jazz", "b|jazz", "b|pop"}, links())

		jazz.Name = "renamed"
		songs[0].Genres, songs[1].Genres = []*Genre{jazz, rock}, []*Genre{pop, folk, rock}
		sent := db.Record(func() { require.NoError(t, enable.Save(&songs).Error) })
		require.Equal(t, []string{"folk", "jazz", "pop", "rock"}, genres())
		require.Equal(t, []string{"a|jazz", "a|rock", "b|folk", "b|pop", "b|rock"}, links())
		assert.ElementsMatch(t, []string{"DELETE song_genres", "INSERT genres", "INSERT song_genres"}, sent.Writes().Summary())
		assert.Equal(t, 2+3, sent.On("song_genres").RowsWritten(), "the links that stay are not written")

		songs[0].Genres, songs[1].Genres = []*Genre{}, []*Genre{}
		require.NoError(t, enable.Save(&songs).Error)
		assert.Empty(t, links())
		assert.Equal(t, []string{"folk", "jazz", "pop", "rock"}, genres())
	})
}
