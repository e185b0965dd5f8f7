package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Album struct {
	ID       int
	Name     string
	Pictures []Picture
}

type Picture struct {
	ID, AlbumID int
	Caption     *Caption
}

type Caption struct {
	ID, PictureID int
	Text          string
}

func TestAPreloadInsideAPreloadKeepsItsCondition(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Album{}, &Picture{}, &Caption{})
		must(t, db.Create(&Album{Pictures: []Picture{{Caption: &Caption{Text: "hidden"}}}}))

		var album Album
		visible := func(db *gorm.DB) *gorm.DB { return db.Preload("Caption", "text <> ?", "hidden") }
		must(t, aggregate(db).Preload("Pictures", visible).First(&album))

		require.Len(t, album.Pictures, 1)
		assert.Nil(t, album.Pictures[0].Caption)
	})
}

func TestAPreloadIsSplitAtTheParameterLimit(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Album{}, &Picture{}, &Caption{})
		albums := listOf(250, func(int) Album { return Album{Pictures: []Picture{{}}} })
		must(t, db.Create(&albums))

		var loaded []Album
		sent := db.Record(func() { must(t, aggregate(db).Preload("Pictures", "id > ?", 0).Find(&loaded)) })

		assert.GreaterOrEqual(t, len(sent.On("pictures")), 3)
		require.Len(t, loaded, len(albums))
		for _, album := range loaded {
			require.Len(t, album.Pictures, 1)
			assert.Equal(t, album.ID, album.Pictures[0].AlbumID)
		}
	}, testdb.WithConfig(cascade.Config{MaxParams: 100}))
}
