package lists_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Film shows one join table twice: as its actors, and as the castings that keep their order.
type Film struct {
	ID       uint
	Actors   []*Actor `gorm:"many2many:castings"`
	Castings []*Casting
}

type Actor struct {
	ID   uint
	Name string
}

type Casting struct {
	FilmID  uint `gorm:"primaryKey"`
	ActorID uint `gorm:"primaryKey"`
	Actor   *Actor
	Part    string
	Place   int `cascade:"position:Film.Castings"`
}

func TestOrderedJoinRowsBesideTheirTargets(t *testing.T) {
	const cast = "SELECT name, part FROM castings JOIN actors ON actors.id = actor_id ORDER BY place"
	film := func(t *trial.T) *Film {
		a, b, c := &Actor{Name: "a"}, &Actor{Name: "b"}, &Actor{Name: "c"}
		t.Seed(a, b, c)
		t.Create(&Film{Castings: []*Casting{{Actor: a, Part: "1"}, {Actor: b, Part: "2"}, {Actor: c, Part: "3"}}})
		return trial.Load[Film](t)
	}
	trial.Run(t, nil, func(t *trial.T) {
		require.NoError(t, t.DB.SetupJoinTable(&Film{}, "Actors", &Casting{}))
		t.DB.Migrate(&Actor{}, &Film{}, &Casting{})
		for name, drop := range map[string]func(*Film){
			"a join row":  func(f *Film) { f.Castings = f.Castings[1:] },
			"a target":    func(f *Film) { f.Actors = f.Actors[1:] },
			"both of one": func(f *Film) { f.Castings, f.Actors = f.Castings[1:], f.Actors[1:] },
		} {
			t.Each(trial.Aggregate, name+" is dropped", func(t *trial.T) {
				f := film(t)
				drop(f)
				t.Save(f)
				t.Want(cast, "b|2", "c|3")
			})
		}
		t.Each(trial.Aggregate, "the join rows are reversed", func(t *trial.T) {
			f := film(t)
			slices.Reverse(f.Castings)
			t.Settles(f)
			t.Want(cast, "c|3", "b|2", "a|1")
		})
		t.Each(trial.Aggregate, "an edited join row loses its target", func(t *trial.T) {
			f := film(t)
			f.Actors, f.Castings[0].Part = f.Actors[1:], "edited"
			t.Refuses(cascade.ErrInvalidValue, trial.Save, f)
		})
		t.Each(trial.Direct, "a new target is in both", func(t *trial.T) {
			f, d := film(t), &Actor{Name: "d"}
			f.Actors, f.Castings = append(f.Actors, d), append(f.Castings, &Casting{Actor: d, Part: "4"})
			t.With(cascade.InsertTargets()).Settles(f)
			t.Want(cast, "a|1", "b|2", "c|3", "d|4")
		})
		t.Each(trial.Aggregate, "a join row is named by its target alone", func(t *trial.T) {
			f := film(t)
			t.Settles(&Film{ID: f.ID, Castings: []*Casting{{Actor: &Actor{ID: f.Actors[1].ID}, Part: "edited"}}})
			t.Want(cast, "b|edited")
		})
	})
}
