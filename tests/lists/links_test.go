package lists_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Gallery's order is kept in its join rows, so a picture has a place in each gallery.
type Gallery struct {
	ID       uint
	Version  int       `cascade:"version"`
	Pictures []Picture `gorm:"many2many:hangings"`
}

type Picture struct {
	ID   uint
	Name string `gorm:"size:8;uniqueIndex" cascade:"key"`
}

type Hanging struct {
	GalleryID uint `gorm:"primaryKey;uniqueIndex:hanging_place"`
	PictureID uint `gorm:"primaryKey"`
	Position  int  `gorm:"not null;uniqueIndex:hanging_place;check:position >= 0" cascade:"position"`
	Frame     string
}

// pictures names a picture for each letter, by its natural key.
func pictures(names string) []Picture {
	list := []Picture{}
	for _, name := range names {
		list = append(list, Picture{Name: string(name)})
	}
	return list
}

func TestJoinRowsKeepTheOrder(t *testing.T) {
	gallery := func(t *trial.T, names string) *Gallery {
		if t.DB.Count("pictures") == 0 {
			t.Seed(pictures("abcdxy"))
		}
		g := &Gallery{Pictures: pictures(names)}
		t.Create(g)
		return trial.Load[Gallery](t, g.ID)
	}
	requireHung := func(t *trial.T, g *Gallery, names string) {
		t.Helper()
		t.Want(fmt.Sprint("SELECT position, name FROM hangings JOIN pictures ON id = picture_id WHERE gallery_id = ", g.ID), numbered(names)...)
	}
	trial.Run(t, nil, func(t *trial.T) {
		require.NoError(t, t.DB.SetupJoinTable(&Gallery{}, "Pictures", &Hanging{}))
		t.DB.Migrate(&Picture{}, &Gallery{}, &Hanging{})

		// A many2many list is the whole collection in either mode.
		for _, names := range []string{"dcba", "bcda", "xabcd", "acd", "dxa", ""} {
			t.Each(trial.Both, "abcd becomes "+names, func(t *trial.T) {
				g := gallery(t, "abcd")
				t.DB.SQL("UPDATE hangings SET frame = 'gilt'")
				g.Pictures = pictures(names)
				t.Settles(g)
				requireHung(t, g, names)
				t.Want("SELECT name FROM hangings JOIN pictures ON id = picture_id WHERE frame <> 'gilt' AND name < 'x'")
				t.Want("SELECT version FROM galleries", "2")
			})
		}
		t.Each(trial.Both, "each owner loads its own order", func(t *trial.T) {
			gallery(t, "cab")
			gallery(t, "bca")
			var all []Gallery
			t.OK(t.Loading().Order("id").Find(&all))
			var names string
			for _, g := range all {
				for _, p := range g.Pictures {
					names += p.Name
				}
			}
			require.Equal(t, "cabbca", names)
			t.Unchanged(all)
		})
		t.Each(trial.Both, "appending writes only the new link", func(t *trial.T) {
			g := gallery(t, "ba")
			g.Pictures = append(g.Pictures, Picture{Name: "x"})
			require.Equal(t, []string{"INSERT hangings"}, t.Settles(g).Writes().On("hangings").Summary())
			requireHung(t, g, "bax")
		})
		t.Each(trial.Enable, "a new target takes its place", func(t *trial.T) {
			g := gallery(t, "ab")
			g.Pictures = pictures("bza")
			t.Settles(g)
			requireHung(t, g, "bza")
		})
		t.Each(trial.Both, "under KeepLinks the list is a part", func(t *trial.T) {
			g := gallery(t, "abcd")
			g.Pictures = pictures("xdb")
			t.With(cascade.KeepLinks()).Save(g)
			requireHung(t, g, "adcbx")
		})
		t.Each(trial.Tracked, "a list that was loaded in part", func(t *trial.T) {
			stored := gallery(t, "abcd")
			var g Gallery
			t.OK(t.Loading().Preload("Pictures", "name IN ?", []string{"b", "d"}).First(&g, stored.ID))
			g.Pictures = pictures("dbx")
			t.Settles(&g)
			requireHung(t, &g, "adcbx")
		})
		t.Each(trial.Tracked, "the caller's rollback", func(t *trial.T) {
			g := gallery(t, "abc")
			g.Pictures = pictures("cab")
			t.RolledBack(func(t *trial.T) { t.Save(g) })
			t.Settles(g)
			requireHung(t, g, "cab")
		})
		t.Each([]trial.Way{{}, {Tracked: true}}, "a long list takes few statements", func(t *trial.T) {
			all := make([]Picture, longList+20)
			for i := range all {
				all[i].Name = fmt.Sprint(i)
			}
			t.Seed(all)
			g := &Gallery{Pictures: all[:longList]}
			t.Create(g)
			g.Pictures = shuffled(g.Pictures, all[longList:])
			sent := t.Settles(g)
			require.LessOrEqual(t, len(sent), dozen, "%v", sent.Summary())
			var want []string
			for i, p := range g.Pictures {
				want = append(want, fmt.Sprint(i, "|", p.ID))
			}
			t.Want("SELECT position, picture_id FROM hangings", want...)
		})
	})
}
