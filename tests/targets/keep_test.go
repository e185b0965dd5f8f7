package targets_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Film never loses an award.
type Film struct {
	ID        uint
	Version   int     `cascade:"version"`
	Genres    []Label `gorm:"many2many:film_genres"`
	Awards    []Label `gorm:"many2many:film_awards" cascade:"orphan:keep"`
	Scenes    []Scene
	DeletedAt gorm.DeletedAt
}

type Scene struct {
	ID     uint
	FilmID uint
	Moods  []Label `gorm:"many2many:scene_moods"`
}

type Label struct {
	ID   uint
	Name string
}

func TestLinksThatAreKept(t *testing.T) {
	a, b, c := Label{ID: 1, Name: "a"}, Label{ID: 2, Name: "b"}, Label{ID: 3, Name: "c"}
	film := func(t *trial.T) *Film {
		t.Seed([]Label{a, b, c})
		f := &Film{Genres: []Label{a, b}, Awards: []Label{a, b}, Scenes: []Scene{{Moods: []Label{a, b}}}}
		t.Create(f)
		return f
	}
	relations := []struct {
		name, table string
		list        func(*Film) *[]Label
		options     []cascade.Option
	}{
		{"KeepLinks", "film_genres", func(f *Film) *[]Label { return &f.Genres }, []cascade.Option{cascade.KeepLinks()}},
		{"KeepLinks on a child", "scene_moods", func(f *Film) *[]Label { return &f.Scenes[0].Moods }, []cascade.Option{cascade.KeepLinks()}},
		{"the tag", "film_awards", func(f *Film) *[]Label { return &f.Awards }, nil},
	}
	trial.Run(t, []any{&Label{}, &Film{}, &Scene{}}, func(t *trial.T) {
		for _, r := range relations {
			t, linked := t.With(r.options...), "SELECT label_id FROM "+r.table
			t.Each(trial.Both, r.name+" only adds", func(t *trial.T) {
				f := film(t)
				*r.list(f) = []Label{c, a}
				t.Settles(f)
				t.Want(linked, "1", "2", "3")
				t.Want("SELECT version FROM films", "2")
			})
			t.Each(trial.Both, r.name+" ignores an empty list", func(t *trial.T) {
				f := film(t)
				*r.list(f) = []Label{}
				t.Unchanged(f)

				*r.list(f) = []Label{b}
				t.Unchanged(f)
			})
			t.Each(trial.Both, r.name+" does not outlast the owner", func(t *trial.T) {
				f := film(t)
				t.Do(trial.Delete, f)
				t.Do(trial.Restore, f)
				t.Want(linked, "1", "2")
				t.Do(trial.Purge, f)
				t.Want(linked)
			})
		}
		t.Each(trial.Both, "the tag speaks of one relation", func(t *trial.T) {
			f := film(t)
			f.Genres, f.Awards = []Label{}, []Label{}
			t.Settles(f)
			t.Want("SELECT label_id FROM film_genres")
			t.Want("SELECT label_id FROM film_awards", "1", "2")
		})
		t.Each(trial.Both, "a map that names the relation", func(t *trial.T) {
			f := film(t)
			t.OK(t.Scoped(cascade.KeepLinks()).Model(f).Updates(map[string]any{"Genres": []Label{c}}))
			t.Want("SELECT label_id FROM film_genres", "1", "2", "3")
		})
		t.Each(trial.Aggregate, "an orphan goes with its links", func(t *trial.T) {
			f := film(t)
			f.Scenes = []Scene{}
			t.With(cascade.KeepLinks()).Settles(f)
			t.Want("SELECT id FROM scenes UNION ALL SELECT label_id FROM scene_moods")
		})
		t.Each(trial.Untracked, "a later save without the option replaces", func(t *trial.T) {
			f := film(t)
			f.Genres = []Label{c}
			t.With(cascade.KeepLinks()).Save(f)
			t.Settles(f)
			t.Want("SELECT label_id FROM film_genres", "3")
		})
		t.Each(trial.Tracked, "the caller's rollback", func(t *trial.T) {
			f := film(t)
			f.Awards = []Label{c}
			t.RolledBack(func(t *trial.T) { t.Save(f) })
			t.Settles(f)
			t.Want("SELECT label_id, version FROM film_awards JOIN films ON id = film_id", "1|2", "2|2", "3|2")
		})
	})
}

func TestKeepLinksHoldsBeneathATarget(t *testing.T) {
	inserting(t, func(t *trial.T) {
		t.With(cascade.KeepLinks()).Each(trial.Both, "a stored target's list only adds", func(t *trial.T) {
			p := newcomer("ann")
			t.Create(p)
			for i, list := range [][]*Skill{{}, {{Name: "math"}}} {
				p.Skills[0].Needs = list
				t.Settles(p)
				require.Len(t, t.DB.Rows(needs), 1+i)
			}
		})
	})
}
