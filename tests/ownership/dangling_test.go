package ownership_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// The targets of a Trip have keys that the caller chooses, so a key does not show that a row exists.
type Trip struct {
	ID        uint
	GuideUID  *string   `gorm:"size:36"`
	Guide     *Guide    `gorm:"foreignKey:GuideUID"`
	Countries []Country `gorm:"many2many:trip_countries"`
	Legs      []Leg
}

type Leg struct {
	ID       uint
	TripID   uint
	GuideUID *string `gorm:"size:36"`
	Guide    *Guide  `gorm:"foreignKey:GuideUID"`
}

type Guide struct {
	UID  string `gorm:"primaryKey;size:36"`
	Name string
}

type Country struct {
	Code string `gorm:"primaryKey;size:2"`
	Name string
}

func TestNewLinksDoNotDangle(t *testing.T) {
	trial.Run(t, []any{&Guide{}, &Country{}, &Trip{}, &Leg{}}, func(t *trial.T) {
		t.Each(trial.Aggregate, "a many2many target without a row", func(t *trial.T) {
			t.Seed(&Country{Code: "fr"})
			trip := &Trip{Countries: []Country{{Code: "fr"}, {Code: "it", Name: "new"}}}
			require.ErrorContains(t, t.Refuses(cascade.ErrUnsavedReference, trial.Create, trip), "Trip.Countries[1]")
			require.Zero(t, trip.ID)

			trip.Countries = trip.Countries[:1]
			t.Create(trip)
			trip.Countries = append(trip.Countries, Country{Code: "it"})
			t.Refuses(cascade.ErrUnsavedReference, trial.Save, trip)
		})
		t.Each(trial.Enable, "a many2many target is inserted", func(t *trial.T) {
			t.Create(&Trip{Countries: []Country{{Code: "it", Name: "new"}}})
			t.Want("SELECT name FROM trip_countries JOIN countries ON code = country_code", "new")
		})
		t.Each(trial.Enable, "a many2many target that is only to be linked", func(t *trial.T) {
			t.Refuses(cascade.ErrUnsavedReference, trial.Create.Omitting("Countries.*"), &Trip{Countries: []Country{{Code: "it"}}})
		})
		t.Each(trial.Both, "a belongs-to target without a row", func(t *trial.T) {
			stranger := &Guide{UID: "g1", Name: "new"}
			require.ErrorContains(t, t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Trip{Guide: stranger}), "Trip.Guide")
			require.ErrorContains(t, t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Trip{Legs: []Leg{{}, {Guide: stranger}}}), "Trip.Legs[1].Guide")

			trip := &Trip{}
			t.Create(trip)
			trip.Guide = stranger
			t.Refuses(cascade.ErrUnsavedReference, trial.Save, trip)
			t.Refuses(cascade.ErrUnsavedReference, trial.Updates, trip)
		})
		t.Each(trial.Both, "stored targets are linked, with one query for each table", func(t *trial.T) {
			t.Seed([]Guide{{UID: "g1"}, {UID: "g2"}}, []Country{{Code: "fr"}, {Code: "it"}})
			trip := &Trip{Countries: []Country{{Code: "fr"}, {Code: "it"}}, Legs: []Leg{{Guide: &Guide{UID: "g1"}}, {Guide: &Guide{UID: "g2"}}}}
			sent := t.Create(trip)
			t.Want("SELECT guide_uid FROM legs UNION ALL SELECT country_code FROM trip_countries", "g1", "g2", "fr", "it")
			require.LessOrEqual(t, len(sent.On("guides")), 1, "%v", sent)
			require.LessOrEqual(t, len(sent.On("countries")), 1, "%v", sent)
		})
		t.Each(trial.Both, "a reference that stays as it was is not judged", func(t *trial.T) {
			t.Seed(&Guide{UID: "g1"})
			trip := &Trip{Guide: &Guide{UID: "g1"}}
			t.Create(trip)
			t.DB.SQL("DELETE FROM guides")
			t.Unchanged(trip)
		})
	}, trial.WithoutForeignKeys())
}
