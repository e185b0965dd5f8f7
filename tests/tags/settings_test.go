package tags_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// Playlist and its models have fields of every kind and no cascade tag, for rules to give them some.
type Playlist struct {
	ID, CoverID, Plays int
	Cover              *Cover
	Intro              *Intro
	Tracks             []Track
	Genres             []Genre `gorm:"many2many:playlist_genres"`
	GenreLinks         []PlaylistGenre
}

type Cover struct {
	ID       int
	Playlist *Playlist
}

type Intro struct{ ID, PlaylistID, Rank int }

type Track struct {
	ID, PlaylistID, Rank, Slot int
	Name                       string
}

type Genre struct {
	ID   int
	Name string
}

type PlaylistGenre struct {
	PlaylistID, GenreID int `gorm:"primaryKey"`
	Rank                int
}

// withRules returns a handle on which Playlist has its join model.
func withRules(t *testing.T, rules ...cascade.Rule) *gorm.DB {
	t.Helper()
	db := offline(t, cascade.Config{Rules: rules})
	require.NoError(t, db.SetupJoinTable(&Playlist{}, "Genres", &PlaylistGenre{}))
	return db
}

func on[Model any](field, tag string) cascade.Rule {
	return cascade.Rule{Model: new(Model), Field: field, Tag: tag}
}

func TestSettingsShowInTheDescription(t *testing.T) {
	const links = "linked through playlist_genres, onDelete:cascade"
	for _, c := range []struct {
		rule           cascade.Rule
		relation, want string
	}{
		{on[Playlist]("Cover", "own"), "Cover", owned},
		{on[Playlist]("Cover", "own;breakThen;orphan:restrict"), "Cover", "inside, onDelete:cascade, orphan:restrict"},
		{on[Playlist]("Intro", "own"), "Intro", owned},
		{on[Playlist]("Genres", "orphan:keep"), "Genres", links + ", orphan:keep"},
		{on[Playlist]("Genres", "order:name DESC"), "Genres", links + ", order:Name desc"},
		{on[Playlist]("Tracks", "order: RANK  desc , Name asc,id"), "Tracks", owned + ", order:Rank desc,Name,ID"},
		{on[Playlist]("Tracks", "break;onDelete:restrict"), "Tracks", "outside, onDelete:restrict"},
		{on[Track]("Rank", "position"), "Tracks", owned + ", position in Rank"},
		{on[Track]("Rank", "position:playlist.tracks"), "Tracks", owned + ", position in Rank"},
		{on[PlaylistGenre]("Rank", "position"), "Genres", links + ", position in Rank"},
		{on[PlaylistGenre]("Rank", "position"), "GenreLinks", owned + ", position in Rank"},
	} {
		assert.Equal(t, c.want, roles(t, withRules(t, c.rule), &Playlist{})[c.relation], c.rule.Tag)
	}
}

func TestMisplacedAndContradictorySettings(t *testing.T) {
	for want, rules := range map[string][]cascade.Rule{
		"Playlist.Genres: own has no meaning":                    {on[Playlist]("Genres", "own")},
		"Playlist.Plays: own has no meaning":                     {on[Playlist]("Plays", "own")},
		"Playlist.Cover: own puts the relation inside":           {on[Playlist]("Cover", "own;break")},
		"Playlist.Cover: include has no meaning":                 {on[Playlist]("Cover", "own;include")},
		"Playlist.Cover: onDelete has no meaning":                {on[Playlist]("Cover", "own;onDelete:setNull")},
		"Playlist.Cover: orphan:setNull has no meaning":          {on[Playlist]("Cover", "own;orphan:setNull")},
		"Playlist.Cover: orphan has no meaning":                  {on[Playlist]("Cover", "orphan:keep")},
		"each would own the other":                               {on[Playlist]("Cover", "own"), on[Cover]("Playlist", "own")},
		"Playlist.Genres: orphan:restrict has no meaning":        {on[Playlist]("Genres", "orphan:restrict")},
		"Playlist.Tracks: secret has no meaning":                 {on[Playlist]("Tracks", "secret")},
		"Playlist.Tracks: position has no meaning":               {on[Playlist]("Tracks", "position")},
		"Playlist.Intro: order has no meaning":                   {on[Playlist]("Intro", "order:rank")},
		"Track.Rank: order has no meaning":                       {on[Track]("Rank", "order:rank")},
		`Playlist.Genres: order names "rank"`:                    {on[Playlist]("Genres", "order:rank")},
		`order names "", which is no column`:                     {on[Playlist]("Tracks", "order:rank,")},
		`order has "desc name" after rank`:                       {on[Playlist]("Tracks", "order:rank desc name")},
		"order names Rank twice":                                 {on[Playlist]("Tracks", "order:rank,Rank desc")},
		"order contradicts the position in Track.Rank":           {on[Playlist]("Tracks", "order:name"), on[Track]("Rank", "position")},
		"Track.Name: position needs a plain integer":             {on[Track]("Name", "position")},
		"Track.ID: position needs a readable":                    {on[Track]("ID", "position")},
		"Track.Rank: position needs a readable":                  {on[Track]("Rank", "position;version")},
		"its foreign key Track.PlaylistID is tagged position":    {on[Track]("PlaylistID", "position")},
		"Track.Slot: the model already has a position":           {on[Track]("Rank", "position"), on[Track]("Slot", "position")},
		"position:Playlist.Trakcs, which is no list":             {on[Track]("Rank", "position:Playlist.Trakcs")},
		"position:Playlist.Genres, which is no list":             {on[Track]("Rank", "position:Playlist.Genres")},
		"Track.Rank: no has-many or many2many has its order":     {on[Track]("Rank", "position:Plailist.Tracks")},
		"Intro.Rank: no has-many or many2many has its order":     {on[Intro]("Rank", "position")},
		"Playlist.Plays: no has-many or many2many has its order": {on[Playlist]("Plays", "position")},
	} {
		err := cascade.Check(withRules(t, rules...), &Playlist{})
		assert.ErrorIs(t, err, cascade.ErrInvalidModel, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestOwnedRowDoesNotOwnItsOwner(t *testing.T) {
	db := withRules(t, on[Playlist]("Cover", "own"))
	assert.Equal(t, "outside (it leads back to the owner, since Playlist.Cover is tagged own)", roles(t, db, &Cover{})["Playlist"])
}

func TestPositionOfAChildWithTwoParents(t *testing.T) {
	type Song struct{ ID, AlbumID, Queue, Side, Turn int }
	type Album struct {
		ID    int
		Songs []Song
	}
	type Radio struct {
		ID    int
		Songs []Song `gorm:"foreignKey:Queue"`
	}
	err := cascade.Check(withRules(t, on[Song]("Side", "position")), &Album{}, &Radio{})
	require.ErrorIs(t, err, cascade.ErrInvalidModel)
	assert.ErrorContains(t, err, "name one, as in position:Album.Songs")

	db := withRules(t, on[Song]("Side", "position:Album.Songs"), on[Song]("Turn", "position:Radio.Songs"))
	require.NoError(t, cascade.Check(db, &Album{}, &Radio{}))
	assert.Equal(t, owned+", position in Side", roles(t, db, &Album{})["Songs"])
	assert.Equal(t, owned+", position in Turn", roles(t, db, &Radio{})["Songs"])

	db = withRules(t, on[Song]("Side", "position:Album.Songs"))
	assert.Equal(t, owned, roles(t, db, &Radio{})["Songs"], "the other parent need not be known")
}
