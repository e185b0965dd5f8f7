package ordering_test

import (
	"testing"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// Each natural key here includes the foreign key to the model before it.
func TestKeysThatATargetCompletes(t *testing.T) {
	type Country struct {
		ID   uint
		Code string `gorm:"size:2;uniqueIndex" cascade:"key"`
	}
	type City struct {
		ID        uint
		CountryID uint   `gorm:"uniqueIndex:city" cascade:"key"`
		Name      string `gorm:"size:16;uniqueIndex:city" cascade:"key"`
		Country   *Country
	}
	type Photo struct{ ID, StopID uint }
	type Stop struct {
		ID     uint
		TripID uint `gorm:"uniqueIndex:stop"`
		CityID uint `gorm:"uniqueIndex:stop" cascade:"key"`
		Day    int  `gorm:"uniqueIndex:stop" cascade:"key"`
		City   *City
		Nights int
		Photos []Photo
	}
	type Visa struct {
		TripID    uint `gorm:"primaryKey;autoIncrement:false"`
		CountryID uint `gorm:"primaryKey;autoIncrement:false"`
		Country   *Country
	}
	type Trip struct {
		ID     uint
		Name   string
		Stops  []*Stop
		Visas  []Visa
		Wishes []*City `gorm:"many2many:wishes"`
	}
	const inCountries = " JOIN cities ON cities.id = city_id JOIN countries ON countries.id = country_id"
	paris := func(code string) *City { return &City{Name: "Paris", Country: &Country{Code: code}} }
	seed := func(t *trial.T) { t.Seed([]*City{paris("fr"), paris("us")}) }

	trial.Run(t, []any{&Country{}, &City{}, &Trip{}, &Stop{}, &Photo{}, &Visa{}}, func(t *trial.T) {
		for name, prepare := range map[string]func(*trial.T){"stored": seed, "new": func(*trial.T) {}} {
			each := func(what string, test func(t *trial.T, trip *Trip)) {
				t.Each(trial.Direct, what+" with "+name+" targets", func(t *trial.T) {
					prepare(t)
					trip := &Trip{}
					t.Create(trip)
					test(t.With(cascade.InsertTargets()), trip)
				})
			}
			each("children", func(t *trial.T, trip *Trip) {
				trip.Stops = []*Stop{{City: paris("fr"), Day: 1}, {City: paris("us"), Day: 1}}
				t.Settles(trip)
				t.Want("SELECT code FROM stops"+inCountries, "fr", "us")
			})
			each("primary keys", func(t *trial.T, trip *Trip) {
				trip.Visas = []Visa{{Country: &Country{Code: "fr"}}, {Country: &Country{Code: "us"}}}
				t.Settles(trip)
				t.Want("SELECT code FROM visas JOIN countries ON countries.id = country_id", "fr", "us")
			})
			each("equal children", func(t *trial.T, trip *Trip) {
				trip.Stops = []*Stop{{City: paris("fr"), Day: 1}, {City: paris("fr"), Day: 1}}
				trip.Visas = []Visa{{Country: &Country{Code: "fr"}}, {Country: &Country{Code: "fr"}}}
				t.Save(trip)
				t.Want("SELECT (SELECT count(*) FROM stops), count(*) FROM visas", "1|1")
			})
			each("roots", func(t *trial.T, trip *Trip) {
				for range 2 {
					t.Save([]Visa{{TripID: trip.ID, Country: &Country{Code: "fr"}}, {TripID: trip.ID, Country: &Country{Code: "us"}}})
					t.Want("SELECT code FROM visas JOIN countries ON countries.id = country_id", "fr", "us")
				}
			})
			each("links", func(t *trial.T, trip *Trip) {
				trip.Wishes = []*City{paris("fr"), paris("us"), paris("fr")}
				t.Save(trip)
				t.Want("SELECT code FROM wishes"+inCountries, "fr", "us")
			})
			t.Case("a sync with "+name+" targets", func(t *trial.T) {
				prepare(t)
				cities := []*City{paris("fr"), paris("us")}
				t.Succeeds(cities, func(...cascade.Option) error {
					return cascade.NewRepository[City](t.DB.DB, cascade.InsertTargets()).Sync(t.Context(), cities, "name = ?", "Paris")
				})
				t.Want("SELECT code FROM cities JOIN countries ON countries.id = country_id", "fr", "us")
			})
		}
		t.Each(trial.Both, "a stored child keeps what is beneath it", func(t *trial.T) {
			seed(t)
			trip := &Trip{Stops: []*Stop{{City: paris("us"), Day: 1, Photos: []Photo{{}}}}}
			t.Create(trip)
			trip.Stops = []*Stop{{City: paris("us"), Day: 1, Nights: 2}}
			t.Settles(trip)
			t.Want("SELECT nights FROM stops JOIN photos ON stop_id = stops.id", "2")
		})
	})
}

func TestNaturalKeysThatLeadToEachOther(t *testing.T) {
	type Term struct {
		ID        uint
		Name      string `cascade:"key"`
		BroaderID *uint  `cascade:"key"`
		Broader   *Term
	}
	type Paper struct {
		ID    uint
		Title string
		Terms []*Term `gorm:"many2many:paper_terms"`
	}
	trial.Run(t, []any{&Term{}, &Paper{}}, func(t *trial.T) {
		t = t.With(cascade.InsertTargets())
		t.Each(trial.Direct, "one at the top is not one beneath a new term", func(t *trial.T) {
			t.Seed(&Term{Name: "java"})
			t.Create(&Paper{Terms: []*Term{{Name: "java", Broader: &Term{Name: "islands"}}}})
			t.Want("SELECT count(*) FROM paper_terms JOIN terms ON terms.id = term_id WHERE broader_id IS NOT NULL", "1")
		})
		t.Each(trial.Direct, "a cycle ends", func(t *trial.T) {
			hen, egg := &Term{Name: "hen"}, &Term{Name: "egg"}
			hen.Broader, egg.Broader = egg, hen
			t.Create(&Paper{Terms: []*Term{hen}})
			t.Want("SELECT a.name, b.name FROM terms a JOIN terms b ON b.id = a.broader_id", "hen|egg", "egg|hen")
		})
	})
}

func TestANaturalKeyUnderAPartialIndex(t *testing.T) {
	type Plan struct {
		ID       uint
		MemberID uint   `gorm:"uniqueIndex:active_plan,where:active"`
		Name     string `gorm:"uniqueIndex:active_plan" cascade:"key"`
		Active   bool
		Fee      int
	}
	type Member struct {
		ID    uint
		Name  string
		Plans []Plan
	}
	trial.Run(t, []any{&Member{}, &Plan{}}, func(t *trial.T) {
		t.Each(trial.Both, "means the row that is as much in the index", func(t *trial.T) {
			t.Seed(&Member{ID: 1, Plans: []Plan{{ID: 1, Name: "gold"}, {ID: 2, Name: "gold", Active: true}}})
			t.Save(&Member{ID: 1, Plans: []Plan{{Name: "gold", Active: true, Fee: 9}}})
			t.Want("SELECT id, fee FROM plans WHERE active", "2|9")
		})
	}, testdb.Needs(testdb.PartialIndexes))
}

func TestPointersToRowsOfTheValueThatHaveOnlyNaturalKeys(t *testing.T) {
	type Answer struct {
		ID, QuestionID uint
		Text           string `cascade:"key"`
	}
	type Question struct {
		ID, PollID uint
		Answers    []*Answer
	}
	type Skip struct {
		ID, PollID uint
		AnswerID   *uint `cascade:"key"`
		Answer     *Answer
		To         int `cascade:"key"`
	}
	type Poll struct {
		ID        uint
		Name      string
		Questions []*Question
		Skips     []*Skip
	}
	trial.Run(t, []any{&Poll{}, &Question{}, &Answer{}, &Skip{}}, func(t *trial.T) {
		t.Each(trial.Direct, "two of one name under different parents", func(t *trial.T) {
			a, b := &Answer{Text: "yes"}, &Answer{Text: "yes"}
			t.Create(&Poll{Questions: []*Question{{Answers: []*Answer{a}}, {Answers: []*Answer{b}}}, Skips: []*Skip{{Answer: a, To: 1}, {Answer: b, To: 1}}})
			t.Want("SELECT count(DISTINCT answer_id) FROM skips", "2")
		})
		t.Each(trial.Direct, "a stored one that is matched later", func(t *trial.T) {
			t.Seed(&Poll{ID: 1, Questions: []*Question{{ID: 1, Answers: []*Answer{{ID: 7, Text: "yes"}}}}})
			yes := &Answer{Text: "yes"}
			t.Save(&Poll{ID: 1, Questions: []*Question{{ID: 1, Answers: []*Answer{yes}}}, Skips: []*Skip{{Answer: yes}}})
			t.Want("SELECT answer_id FROM skips", "7")
		})
	})
}

func TestCopiesOfATargetNumberTheirNewRowsInTurn(t *testing.T) {
	type Verse struct {
		ID     uint
		HymnID uint   `gorm:"uniqueIndex:verse"`
		Place  int    `gorm:"uniqueIndex:verse" cascade:"position"`
		Text   string `cascade:"key"`
	}
	type Hymn struct {
		ID     uint
		Title  string `cascade:"key"`
		Verses []Verse
	}
	type Choir struct {
		ID     uint
		HymnID *uint
		Hymn   *Hymn
	}
	trial.Run(t, []any{&Hymn{}, &Verse{}, &Choir{}}, func(t *trial.T) {
		singing := func(text string) Choir { return Choir{Hymn: &Hymn{Title: "dawn", Verses: []Verse{{Text: text}}}} }
		t.With(cascade.InsertTargets()).Each(trial.Direct, "new and then stored", func(t *trial.T) {
			t.Create([]Choir{singing("a"), singing("b")})
			t.Create([]Choir{singing("c"), singing("d")})
			t.Want("SELECT text, place FROM verses", "a|0", "b|1", "c|2", "d|3")
		})
	})
}
