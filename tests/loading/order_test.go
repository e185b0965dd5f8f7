package loading_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Album struct {
	ID      int
	CoverID *int
	Cover   *Cover `cascade:"own"`
	Tracks  []Track
	Reviews []Review `cascade:"order:stars desc,Author"`
	Artists []Artist `gorm:"many2many:credits"`
	Genres  []*Genre `gorm:"many2many:album_genres" cascade:"order:name desc"`
}

type Cover struct {
	ID     int
	Layers []Layer
}

type Layer struct{ ID, CoverID int }

type Track struct {
	ID, AlbumID int
	Number      int `cascade:"position"`
}

type Review struct {
	ID, AlbumID, Stars int
	Author             string
}

type Artist struct{ ID int }

type Credit struct {
	AlbumID  int `gorm:"primaryKey"`
	ArtistID int `gorm:"primaryKey"`
	Billing  int `cascade:"position"`
}

type Genre struct {
	ID   int
	Name string
}

func idsOf[T any](rows []T, id func(T) int) []int {
	ids := []int{}
	for _, row := range rows {
		ids = append(ids, id(row))
	}
	return ids
}

// lists returns the keys of the tracks, reviews, artists and genres.
func (a Album) lists() [4][]int {
	return [...][]int{
		idsOf(a.Tracks, func(t Track) int { return t.ID }), idsOf(a.Reviews, func(r Review) int { return r.ID }),
		idsOf(a.Artists, func(a Artist) int { return a.ID }), idsOf(a.Genres, func(g *Genre) int { return g.ID }),
	}
}

func TestTagsShapeALoad(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		open := func(opts ...testdb.Option) *gorm.DB {
			handle := db.Open(opts...)
			require.NoError(t, handle.SetupJoinTable(&Album{}, "Artists", &Credit{}))
			return handle.DB
		}
		require.NoError(t, open().AutoMigrate(&Cover{}, &Layer{}, &Artist{}, &Genre{}, &Album{}, &Track{}, &Review{}))
		db.SQL("INSERT INTO covers (id) VALUES (7), (8)")
		db.SQL("INSERT INTO layers (id, cover_id) VALUES (1, 7), (2, 8)")
		db.SQL("INSERT INTO albums (id, cover_id) VALUES (1, 8), (2, NULL)")
		db.SQL("INSERT INTO tracks (id, album_id, number) VALUES (3, 1, 5), (1, 1, 5), (2, 1, 0)")
		db.SQL("INSERT INTO reviews (id, album_id, stars, author) VALUES (1, 1, 2, 'a'), (4, 1, 5, 'z'), (3, 1, 5, 'b'), (2, 1, 5, 'z')")
		db.SQL("INSERT INTO artists (id) VALUES (1), (2), (3)")
		db.SQL("INSERT INTO credits (album_id, artist_id, billing) VALUES (1, 1, 1), (1, 2, 1), (1, 3, 0), (2, 1, 9), (2, 2, 0)")
		db.SQL("INSERT INTO genres (id, name) VALUES (1, 'folk'), (2, 'soul'), (3, 'blues'), (4, 'jazz')")
		db.SQL("INSERT INTO album_genres (album_id, genre_id) VALUES (1, 1), (1, 2), (1, 3), (1, 4), (2, 3)")
		first, second := [4][]int{{2, 1, 3}, {3, 2, 4, 1}, {3, 1, 2}, {2, 4, 1, 3}}, [4][]int{{}, {}, {2, 1}, {3}}

		for name, query := range map[string]*gorm.DB{
			"loaded":                aggregate(open()),
			"preloaded":             aggregate(open()).Preload(clause.Associations),
			"in several statements": aggregate(open(testdb.WithConfig(cascade.Config{MaxParams: 2}))),
		} {
			t.Run(name, func(t *testing.T) {
				var albums []Album
				require.NoError(t, query.Session(&gorm.Session{}).Order("id").Find(&albums).Error)
				require.Len(t, albums, 2)
				assert.Equal(t, first, albums[0].lists())
				assert.Equal(t, second, albums[1].lists())
				assert.Equal(t, &Cover{ID: 8, Layers: []Layer{{ID: 2, CoverID: 8}}}, albums[0].Cover)
				assert.Nil(t, albums[1].Cover)

				var album Album
				require.NoError(t, query.Session(&gorm.Session{}).First(&album, 1).Error)
				assert.Equal(t, albums[0], album)
			})
		}

		t.Run("the caller's order comes first", func(t *testing.T) {
			by := func(order string) func(*gorm.DB) *gorm.DB {
				return func(db *gorm.DB) *gorm.DB { return db.Order(order) }
			}
			var album Album
			require.NoError(t, aggregate(open()).Preload("Reviews", by("author desc")).Preload("Artists", by("id desc")).First(&album, 1).Error)
			assert.Equal(t, [4][]int{first[0], {2, 4, 3, 1}, {3, 2, 1}, first[3]}, album.lists())
		})
	})
}
