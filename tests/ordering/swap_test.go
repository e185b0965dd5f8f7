package ordering_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// An Album has no column that could be NULL while two tracks trade values.
type Album struct {
	ID     uint
	Code   string `gorm:"not null;size:4;unique"`
	Tracks []*Track
}

type Track struct {
	ID        uint
	AlbumID   uint   `gorm:"not null;uniqueIndex:track_number;uniqueIndex:track_title"`
	Number    int    `gorm:"not null;uniqueIndex:track_number;check:number > 0"`
	Title     string `gorm:"not null;size:6;uniqueIndex:track_title"`
	Version   int    `cascade:"version"`
	DeletedAt gorm.DeletedAt

	seen []string
}

func (tr *Track) BeforeUpdate(*gorm.DB) error { return tr.see("before") }
func (tr *Track) AfterUpdate(*gorm.DB) error  { return tr.see("after") }

func (tr *Track) see(hook string) error {
	tr.seen = append(tr.seen, fmt.Sprint(hook, " ", tr.Number, " ", tr.Title))
	return nil
}

var albums = []any{&Album{}, &Track{}}

const titlesByNumber = "SELECT title FROM tracks WHERE deleted_at IS NULL ORDER BY album_id, number"

// album stores tracks that are numbered from 1.
func album(t *trial.T, code string, titles ...string) *Album {
	t.Helper()
	a := &Album{Code: code}
	for i, title := range titles {
		a.Tracks = append(a.Tracks, &Track{Number: i + 1, Title: title})
	}
	t.Create(a)
	return a
}

func (a *Album) renumber(numbers ...int) {
	for i, number := range numbers {
		a.Tracks[i].Number = number
	}
}

func (a *Album) retitle(titles ...string) {
	for i, title := range titles {
		a.Tracks[i].Title = title
	}
}

func TestRowsTradeUniqueValues(t *testing.T) {
	trial.Run(t, albums, func(t *trial.T) {
		t.Each(trial.Both, "a swap beside a rotation", func(t *trial.T) {
			a := album(t, "A", "a", "b", "c", "d", "e", "f")
			keys := t.DB.Rows("SELECT id, title FROM tracks")
			a.renumber(2, 1, 4, 5, 3, 6)
			t.Settles(a)
			t.Want(titlesByNumber, "b", "a", "e", "c", "d", "f")
			t.Want("SELECT id, title FROM tracks", keys...)
			t.Want("SELECT version FROM tracks ORDER BY id", "2", "2", "2", "2", "2", "1")
		})
		t.Each(trial.Both, "text that fills its column", func(t *trial.T) {
			a := album(t, "A", "sonata", "minuet", "adagio")
			a.retitle("minuet", "adagio", "sonata")
			t.Settles(a)
			t.Want(titlesByNumber, "minuet", "adagio", "sonata")
		})
		t.Each(trial.Both, "two indexes, each with its own cycle", func(t *trial.T) {
			a := album(t, "A", "a", "b", "c")
			a.renumber(2, 1, 3)
			a.retitle("a", "c", "b")
			t.Settles(a)
			t.Want("SELECT number, title FROM tracks ORDER BY id", "2|a", "1|c", "3|b")
		})
		t.Each(trial.Both, "one cycle through two indexes", func(t *trial.T) {
			a := album(t, "A", "a", "b")
			a.renumber(2, 3)
			a.retitle("z", "a")
			t.Settles(a)
			t.Want("SELECT number, title FROM tracks ORDER BY id", "2|z", "3|a")
		})
		t.Each(trial.Both, "two parents trade their first children", func(t *trial.T) {
			a, b := album(t, "A", "a", "b"), album(t, "B", "x", "y")
			a.Tracks[0], b.Tracks[0] = b.Tracks[0], a.Tracks[0]
			t.Settles([]*Album{a, b})
			t.Want(titlesByNumber, "x", "b", "a", "y")
		})
		t.Each(trial.Both, "roots", func(t *trial.T) {
			a, b := album(t, "AAAA", "a"), album(t, "BBBB", "b")
			a.Code, b.Code = b.Code, a.Code
			t.Settles([]*Album{a, b})
			t.Want("SELECT code FROM albums ORDER BY id", "BBBB", "AAAA")
		})
		t.Each(trial.Both, "a new row takes a value out of a cycle", func(t *trial.T) {
			a := album(t, "A", "a", "b", "c")
			a.renumber(4, 3, 2)
			a.Tracks = append(a.Tracks, &Track{Number: 1, Title: "new"})
			t.Settles(a)
			t.Want(titlesByNumber, "new", "c", "b", "a")
		})
		t.Each(trial.Both, "a revived row", func(t *trial.T) {
			a := album(t, "A", "a", "b")
			t.DB.SQL("UPDATE tracks SET deleted_at = '2020-01-01 00:00:00' WHERE title = 'b'")
			gone := a.Tracks[1]
			a = trial.Load[Album](t)
			a.Tracks = append(a.Tracks, gone)
			a.renumber(2, 1)
			t.Settles(a)
			t.Want(titlesByNumber, "b", "a")
		})
		for name, verb := range map[string]trial.Verb{
			"Updates":             trial.Updates,
			"Select of the list":  trial.Save.Selecting("Tracks"),
			"Select of a column":  trial.Save.Selecting("Tracks.Number"),
			"Omit of other ones":  trial.Save.Omitting("Code", "Tracks.Title"),
			"a map with the list": func(db *gorm.DB, a any) *gorm.DB { return db.Model(a).Update("Tracks", a.(*Album).Tracks) },
		} {
			t.Each(trial.Both, name, func(t *trial.T) {
				a := album(t, "A", "a", "b", "c")
				a.renumber(3, 1, 2)
				t.Do(verb, a)
				t.Want(titlesByNumber, "b", "c", "a")
			})
		}
		t.Each(trial.Both, "an end state that breaks the index is refused", func(t *trial.T) {
			a := album(t, "A", "a", "b", "c")
			a.renumber(2, 1, 1)
			t.Refuses(nil, trial.Save, a)
			require.Equal(t, []int{2, 1, 1}, []int{a.Tracks[0].Number, a.Tracks[1].Number, a.Tracks[2].Number})
			a.renumber(2, 1, 3)
			t.Settles(a)
			t.Want("SELECT number, version FROM tracks ORDER BY id", "2|2", "1|2", "3|1")
		})
	})
}

func TestTemporaryValuesAreFree(t *testing.T) {
	// crowd takes the numbers around 1 and 2 with rows that the value does not hold.
	crowd := func(t *trial.T, a *Album, deletedAt any) {
		for number := 3; number <= 9; number++ {
			t.DB.SQL("INSERT INTO tracks (album_id, number, title, version, deleted_at) VALUES (?, ?, ?, 1, ?)", a.ID, number, fmt.Sprint(number-3), deletedAt)
		}
	}
	swap := func(t *trial.T, a *Album) {
		others := t.DB.Rows("SELECT * FROM tracks WHERE number > 2")
		a.renumber(2, 1)
		a.retitle("b", "a")
		t.Settles(a)
		t.Want("SELECT number, title FROM tracks WHERE number <= 2 ORDER BY id", "2|b", "1|a")
		t.Want("SELECT * FROM tracks WHERE number > 2", others...)
	}
	trial.Run(t, albums, func(t *trial.T) {
		t.Each(trial.Both, "of soft-deleted siblings", func(t *trial.T) {
			a := album(t, "A", "a", "b")
			crowd(t, a, "2020-01-01 00:00:00")
			swap(t, a)
		})
		t.Each(trial.Only(trial.Both, func(w trial.Way) bool { return w.Appends || w.Tracked }), "of siblings that were not loaded", func(t *trial.T) {
			a := album(t, "A", "a", "b")
			crowd(t, a, nil)
			swap(t, a)
		})
	})
}

func TestTemporaryValuesAreNotSeen(t *testing.T) {
	trial.Run(t, albums, func(t *trial.T) {
		t.Each(trial.Both, "by hooks", func(t *trial.T) {
			a := album(t, "A", "a", "b", "c")
			a.renumber(2, 1)
			a.retitle("b", "a")
			t.Save(a)
			require.Equal(t, []string{"before 2 b", "after 2 b"}, a.Tracks[0].seen)
			require.Equal(t, []string{"before 1 a", "after 1 a"}, a.Tracks[1].seen)
			require.Empty(t, a.Tracks[2].seen)
		})
		t.Case("in a report", func(t *trial.T) {
			a := album(t, "A", "a", "b")
			a.renumber(2, 1)
			var changes cascade.Changes
			t.With(cascade.Report(&changes)).Save(a)
			var lines []string
			for _, change := range changes {
				lines = append(lines, fmt.Sprint(change.Path, change.Before, change.After))
			}
			require.ElementsMatch(t, []string{
				"Album.Tracks[0]map[number:1 version:1] map[number:2 version:2]",
				"Album.Tracks[1]map[number:2 version:1] map[number:1 version:2]",
			}, lines)
		})
	})
}

func TestRenumberingTakesFewStatements(t *testing.T) {
	const tracks, limit = 200, 12
	var titles []string
	for i := range tracks {
		titles = append(titles, fmt.Sprint("t", i))
	}
	trial.Run(t, albums, func(t *trial.T) {
		for name, rearrange := range map[string]func([]*Track) []*Track{
			"prepend": func(list []*Track) []*Track { return slices.Insert(list, 0, &Track{Title: "new"}) },
			"rotate":  func(list []*Track) []*Track { return append(list[1:], list[0]) },
			"reverse": func(list []*Track) []*Track { slices.Reverse(list); return list },
		} {
			t.Each([]trial.Way{{}, {Tracked: true}, {Appends: true}}, name, func(t *trial.T) {
				a := album(t, "A", titles...)
				a.Tracks = rearrange(a.Tracks)
				var want []string
				for i, track := range a.Tracks {
					track.Number, want = i+1, append(want, track.Title)
				}
				sent := t.Save(a)
				t.Want(titlesByNumber, want...)
				require.LessOrEqual(t, len(sent), limit, "%v", sent.Summary())
			})
		}
	})
}
