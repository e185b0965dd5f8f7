package lists_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

type Playlist struct {
	ID    uint
	Name  string
	Songs []*Song
}

type Song struct {
	ID         uint
	PlaylistID uint `gorm:"not null;uniqueIndex:song_place"`
	Position   int  `gorm:"not null;uniqueIndex:song_place;check:position >= 0" cascade:"position"`
	Title      string

	seen []int
}

const banned = "!"

var errBanned = errors.New("this song is banned")

func (s *Song) BeforeSave(*gorm.DB) error { s.seen = append(s.seen, s.Position); return nil }

func (s *Song) AfterSave(*gorm.DB) error {
	if s.Title == banned {
		return errBanned
	}
	return nil
}

var playlists = []any{&Playlist{}, &Song{}}

// playlist stores and loads a song for each letter.
func playlist(t *trial.T, titles string) *Playlist {
	t.Helper()
	p := &Playlist{Name: titles}
	p.arrange(titles)
	t.Create(p)
	return trial.Load[Playlist](t, p.ID)
}

// arrange lists a song for each letter: the loaded one, or a new one whose position means nothing.
func (p *Playlist) arrange(titles string) {
	loaded := p.Songs
	p.Songs = []*Song{}
	for title := range strings.SplitSeq(titles, "") {
		song := &Song{Title: title, Position: 77}
		if i := slices.IndexFunc(loaded, func(s *Song) bool { return s.Title == title }); i >= 0 {
			song = loaded[i]
		}
		p.Songs = append(p.Songs, song)
	}
}

// numbered spells "ab" as the rows "0|a" and "1|b". A space stands for a gap.
func numbered(letters string) (rows []string) {
	for i, letter := range letters {
		if letter != ' ' {
			rows = append(rows, fmt.Sprintf("%d|%c", i, letter))
		}
	}
	return rows
}

// requireSongs checks the stored list, and that the structs have their rows' numbers.
func requireSongs(t *trial.T, p *Playlist, titles string) {
	t.Helper()
	t.Want(fmt.Sprint("SELECT position, title FROM songs WHERE playlist_id = ", p.ID), numbered(titles)...)
	for _, song := range p.Songs {
		require.Equal(t, strings.Index(titles, song.Title), song.Position, "the position of %s in memory", song.Title)
	}
}

func TestAWholeListIsNumberedFromZero(t *testing.T) {
	trial.Run(t, playlists, func(t *trial.T) {
		for _, titles := range []string{"bacd", "dcba", "bcda", "xabcd", "abxcd", "bcd", "acd", "dxa", "xy", ""} {
			t.Each(trial.Aggregate, "abcd becomes "+titles, func(t *trial.T) {
				p := playlist(t, "abcd")
				keys := t.DB.Rows("SELECT id, title FROM songs")
				p.arrange(titles)
				t.Settles(p)
				requireSongs(t, p, titles)
				require.Subset(t, keys, t.DB.Rows("SELECT id, title FROM songs WHERE title < 'x'"))
			})
		}
		t.Each(trial.Both, "a new list", func(t *trial.T) {
			p := &Playlist{}
			p.arrange("cab")
			t.Create(p)
			requireSongs(t, p, "cab")
			require.Equal(t, []int{1}, p.Songs[1].seen)
		})
		t.Each(trial.Aggregate, "a load sorts by position", func(t *trial.T) {
			t.Seed(&Playlist{Songs: []*Song{{Title: "c", Position: 9}, {Title: "a", Position: 2}, {Title: "b", Position: 5}}})
			p := trial.Load[Playlist](t)
			require.Equal(t, "abc", p.Songs[0].Title+p.Songs[1].Title+p.Songs[2].Title)

			p.arrange("bac")
			t.Settles(p)
			requireSongs(t, p, "bac")
		})
		t.Each(trial.Both, "an edit of the field means nothing", func(t *trial.T) {
			p := playlist(t, "abc")
			p.Songs[0].Position, p.Songs[2].Position = 2, -5
			t.Unchanged(p)
			requireSongs(t, p, "abc")
		})
		t.Each(trial.Aggregate, "appending writes only the new row", func(t *trial.T) {
			p := playlist(t, "abc")
			p.arrange("abcx")
			require.Equal(t, []string{"INSERT songs"}, t.Settles(p).Writes().Summary())
			require.Empty(t, p.Songs[0].seen)
		})
		t.Each(trial.Aggregate, "one row that is listed twice has one place", func(t *trial.T) {
			p := playlist(t, "abc")
			p.arrange("cacb")
			t.Settles(p)
			requireSongs(t, p, "cab")
		})
		t.Each(trial.Aggregate, "songs move between lists", func(t *trial.T) {
			p, q := playlist(t, "abc"), playlist(t, "def")
			all := slices.Concat(p.Songs, q.Songs)
			p.Songs, q.Songs = all, all
			p.arrange("dxca")
			q.arrange("eb")
			t.Settles([]*Playlist{p, q})
			requireSongs(t, p, "dxca")
			requireSongs(t, q, "eb")
		})
		t.Each(trial.Aggregate, "a song moves to a new list", func(t *trial.T) {
			p := playlist(t, "abc")
			q := &Playlist{Songs: []*Song{p.Songs[1]}}
			p.arrange("ac")
			t.Settles([]*Playlist{p, q})
			requireSongs(t, p, "ac")
			requireSongs(t, q, "b")
		})
		for name, verb := range map[string]trial.Verb{"Updates": trial.Updates, "Select": trial.Save.Selecting("Songs")} {
			t.Each(trial.Both, name+" writes position zero", func(t *trial.T) {
				p := playlist(t, "abc")
				p.arrange("cab")
				t.Do(verb, p)
				requireSongs(t, p, "cab")
			})
		}
		t.Each(trial.Both, "hooks see final positions", func(t *trial.T) {
			p := playlist(t, "abc")
			p.arrange("cba")
			t.Save(p)
			require.Equal(t, [][]int{{0}, nil, {2}}, [][]int{p.Songs[0].seen, p.Songs[1].seen, p.Songs[2].seen})
		})
		t.Each(trial.Both, "after a failure the same value can be saved", func(t *trial.T) {
			p := playlist(t, "abc")
			p.arrange("cab" + banned)
			t.Refuses(errBanned, trial.Save, p)
			p.Songs[3].Title = "x"
			t.Settles(p)
			requireSongs(t, p, "cabx")
		})
		t.Each(trial.Tracked, "the caller's rollback", func(t *trial.T) {
			p := playlist(t, "abc")
			p.arrange("cabx")
			t.RolledBack(func(t *trial.T) { t.Save(p) })
			t.Settles(p)
			requireSongs(t, p, "cabx")
		})
	})
}

func TestAPartOfAListTradesItsNumbers(t *testing.T) {
	partial := trial.Only(trial.Both, func(w trial.Way) bool { return w.Appends || w.Tracked })
	tracked := trial.Only(trial.Aggregate, func(w trial.Way) bool { return w.Tracked })
	// part stores abcde, and loads the songs with these titles.
	part := func(t *trial.T, titles string) *Playlist {
		stored := &Playlist{}
		stored.arrange("abcde")
		t.OK(t.DB.Scopes(cascade.Aggregate()).Create(stored))
		var p Playlist
		t.OK(t.Loading().Preload("Songs", "title IN ?", strings.Split(titles, "")).First(&p, stored.ID))
		return &p
	}
	trial.Run(t, playlists, func(t *trial.T) {
		for _, c := range []struct{ loaded, listed, want string }{
			{"bd", "bd", "abcde"},
			{"bd", "db", "adcbe"},
			{"ace", "eac", "ebadc"},
			{"bd", "xdyb", "adcbexy"},
			{"ab", "abx", "abcdex"},
			{"ab", "ba", "bacde"},
			{"?", "xy", "abcdexy"},
		} {
			t.Each(partial, c.loaded+" becomes "+c.listed, func(t *trial.T) {
				p := part(t, c.loaded)
				p.arrange(c.listed)
				t.Save(p)
				requireSongs(t, p, c.want)
			})
		}
		t.Each(partial, "appending writes only the new row", func(t *trial.T) {
			p := part(t, "bd")
			p.arrange("bdx")
			require.Equal(t, []string{"INSERT songs"}, t.Settles(p).Writes().Summary())
		})
		t.Each(tracked, "a removal leaves a gap", func(t *trial.T) {
			p := part(t, "bcd")
			p.arrange("db")
			t.Settles(p)
			requireSongs(t, p, "ad be")
		})
		t.Each(partial, "another writer has appended", func(t *trial.T) {
			p := playlist(t, "abc")
			t.DB.SQL("INSERT INTO songs (playlist_id, position, title) VALUES (?, 3, 'd')", p.ID)
			p.arrange("cabx")
			t.Settles(p)
			requireSongs(t, p, "cabdx")
		})
		t.Each(partial, "another writer has reordered", func(t *trial.T) {
			p := part(t, "ab")
			t.DB.SQL("UPDATE songs SET position = 5 WHERE title = 'a'")
			t.DB.SQL("UPDATE songs SET position = 0 WHERE title = 'e'")
			p.arrange("ba")
			t.Save(p)
			t.Want("SELECT title FROM songs ORDER BY position", "e", "b", "c", "d", "a")
		})
		t.Each(tracked, "another writer's order survives an edit of something else", func(t *trial.T) {
			p := playlist(t, "abc")
			t.DB.SQL("UPDATE songs SET position = 3 WHERE title = 'a'")
			p.Name = "edited"
			t.Save(p)
			t.Want("SELECT title FROM songs ORDER BY position", "b", "c", "a")
		})
		t.Each(trial.Enable, "an adopted row follows the last", func(t *trial.T) {
			p, q := playlist(t, "abc"), playlist(t, "de")
			p.Songs = q.Songs[:1]
			t.With(cascade.Adopt()).Settles(p)
			requireSongs(t, p, "abcd")
		})
		t.Each([]trial.Way{{Appends: true}}, "callers append at once", func(t *trial.T) {
			p := playlist(t, "ab")
			var callers sync.WaitGroup
			errs := make([]error, 4)
			for i := range errs {
				callers.Go(func() { errs[i] = t.Scoped().Updates(&Playlist{ID: p.ID, Songs: []*Song{{Title: "x"}}}).Error })
			}
			callers.Wait()
			require.NoError(t, errors.Join(errs...))
			t.Want("SELECT position, title FROM songs", numbered("abxxxx")...)
		})
	})
}

// longList is the length at which a list has to be rearranged in no more than a dozen statements.
const longList, dozen = 300, 12

// shuffled returns a list in another order, without a tenth of it, and with new elements here and there.
func shuffled[T any](list, added []T) []T {
	list = slices.Concat(list[len(list)/10:], added)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}

func songs(prefix string, n int) (list []*Song) {
	for i := range n {
		list = append(list, &Song{Title: fmt.Sprint(prefix, i)})
	}
	return list
}

func TestRearrangingTakesFewStatements(t *testing.T) {
	ways := []trial.Way{{}, {Tracked: true}}
	trial.Run(t, playlists, func(t *trial.T) {
		t.Each(ways, "a long list", func(t *trial.T) {
			p := &Playlist{Songs: songs("old", longList)}
			t.Create(p)
			p.Songs = shuffled(p.Songs, songs("new", 20))
			sent := t.Settles(p)
			require.LessOrEqual(t, len(sent), dozen, "%v", sent.Summary())
			var want []string
			for i, song := range p.Songs {
				want = append(want, fmt.Sprint(i, "|", song.Title))
			}
			t.Want("SELECT position, title FROM songs", want...)
		})
		t.Steady(trial.Direct, "many lists", func(t *trial.T, rows int) testdb.Statements {
			var all []*Playlist
			for range rows {
				all = append(all, &Playlist{Songs: songs("old", 3)})
			}
			t.Create(all)
			for _, p := range all {
				p.Songs = []*Song{p.Songs[2], {Title: "new"}, p.Songs[1], p.Songs[0]}
			}
			return t.Save(all)
		})
	})
}
