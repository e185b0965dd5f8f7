package repository_test

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Array is a PostgreSQL array whose elements are spelt as in JSON.
type Array []int64

func (a Array) Value() (driver.Value, error) {
	if a == nil {
		return nil, nil
	}
	list, err := json.Marshal([]int64(a))
	return "{" + strings.Trim(string(list), "[]") + "}", err
}

func (a *Array) Scan(src any) error {
	if src == nil {
		*a = nil
		return nil
	}
	return json.Unmarshal([]byte("["+strings.Trim(fmt.Sprintf("%s", src), "{}")+"]"), (*[]int64)(a))
}

type Song struct {
	ID   int
	Name string
}

type ArrayPlaylist struct {
	ID      int
	SongIDs Array  `gorm:"type:bigint[]"`
	Songs   []Song `gorm:"-" cascade:"array:SongIDs;include:full"`
}

type JSONPlaylist struct {
	ID      int
	SongIDs []int64 `gorm:"serializer:json"`
	Songs   []Song  `gorm:"-" cascade:"array:SongIDs;include:full"`
}

func TestArrayColumn(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		testPlaylists(t, db, "array_playlists", "{9,1,2}", func(p *ArrayPlaylist) (*[]int64, *[]Song) { return (*[]int64)(&p.SongIDs), &p.Songs })
	}, testdb.Needs(testdb.Arrays))
}

func TestJSONListColumn(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		testPlaylists(t, db, "json_playlists", "[9,1,2]", func(p *JSONPlaylist) (*[]int64, *[]Song) { return &p.SongIDs, &p.Songs })
	})
}

// testPlaylists takes the text that the column should hold after the list 3, 1, 2
// has been edited to 9, 1, 2.
func testPlaylists[T any](t *testing.T, db *testdb.DB, table, edited string, fields func(*T) (*[]int64, *[]Song)) {
	db.Migrate(&Song{}, new(T))
	db.SQL("INSERT INTO songs (name) VALUES ('a'), ('b'), ('c')")
	a, b, c := Song{1, "a"}, Song{2, "b"}, Song{3, "c"}
	cases := []struct {
		keys []int64
		want []Song
	}{
		{[]int64{3, 1, 2}, []Song{c, a, b}},
		{[]int64{2, 2, 1}, []Song{b, b, a}},
		{[]int64{9, 1}, []Song{a}},
		{[]int64{}, []Song{}},
		{nil, []Song{}},
	}
	repo := cascade.NewRepository[T](db.DB)
	full := repo.With(cascade.Boundary("full")).Scopes(func(db *gorm.DB) *gorm.DB { return db.Order("id") })
	for _, c := range cases {
		playlist := new(T)
		keys, songs := fields(playlist)
		*keys, *songs = c.keys, []Song{{Name: "never written"}}
		assert.Empty(t, save(t, db, full, playlist).On("songs"))
	}

	_, songs := fields(load(t, repo, 1))
	assert.Nil(t, *songs, "not included")

	var playlists []*T
	sent := db.Record(func() {
		var err error
		playlists, err = full.Find(t.Context())
		require.NoError(t, err)
	})
	assert.Len(t, sent.On("songs"), 1, "one query for all playlists")
	for i, c := range cases {
		_, songs := fields(playlists[i])
		assert.Equal(t, c.want, *songs, c.keys)
	}

	keys, songs := fields(playlists[0])
	(*songs)[0].Name, *songs = "x", append(*songs, Song{Name: "new"})
	assert.Empty(t, save(t, db, full, playlists...).Writes())
	assert.Empty(t, save(t, db, cascade.NewRepository[T](db.DB), playlists...).Writes(), "untracked")

	(*keys)[0] = 9
	assert.Equal(t, []string{"UPDATE " + table}, save(t, db, full, playlists...).Writes().Summary())
	assert.Equal(t, []string{edited}, db.Rows("SELECT song_ids FROM "+table+" WHERE id = 1"))

	require.NoError(t, full.Delete(t.Context(), playlists...))
	assert.Equal(t, map[string][]string{"songs": {"1|a", "2|b", "3|c"}, table: nil}, db.Dump())
}

// Sentence keeps its keys as the column's own text, and gets its tag in code.
type Sentence struct {
	ID       int
	Spelling string
	Words    []*Word `gorm:"-"`
}

type Word struct {
	ID        string `gorm:"size:20"`
	DeletedAt gorm.DeletedAt
}

func TestArrayOfTextKeys(t *testing.T) {
	rule := cascade.Rule{Model: &Sentence{}, Field: "Words", Tag: "array:Spelling;include"}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Word{}, &Sentence{})
		words := []*Word{{ID: `a,b`}, {ID: `"q"`}, {ID: `NULL`}, {ID: `\`}, {ID: "é"}}
		seed(t, db, &words)
		require.NoError(t, db.Delete(seed(t, db, &Word{ID: "gone"})).Error)
		repo := cascade.NewRepository[Sentence](db.DB)

		db.SQL("INSERT INTO sentences (id, spelling) VALUES (1, ?)", `["a,b", "\"q\"", null, "NULL", "gone", "\\", "\u00e9"]`)
		assert.Equal(t, words, load(t, repo, 1).Words)

		db.SQL("UPDATE sentences SET spelling = 'a,b'")
		_, err := repo.First(t.Context())
		assert.ErrorIs(t, err, cascade.ErrInvalidValue)
		assert.ErrorContains(t, err, "Sentence.Spelling")

		if db.Has(testdb.Arrays) {
			db.SQL(`ALTER TABLE sentences ALTER spelling TYPE text[] USING ARRAY['a,b', '"q"', NULL, 'NULL', 'gone', '\', 'é']`)
			reopened := db.Open(testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{rule}})) // forgets the column's old type
			sentences := cascade.NewRepository[Sentence](reopened.DB)
			assert.Equal(t, words, load(t, sentences, 1).Words)
		}
	}, testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{rule}}))
}

func TestArrayStaysNilWhenItsColumnIsNotLoaded(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Song{}, &JSONPlaylist{})
		seed(t, db, &JSONPlaylist{SongIDs: []int64{1}})

		var playlist JSONPlaylist
		require.NoError(t, db.Scopes(cascade.Aggregate(cascade.Boundary("full"))).Omit("SongIDs").First(&playlist).Error)

		assert.Nil(t, playlist.Songs)
	})
}
