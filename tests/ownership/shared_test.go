package ownership_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// Editions with the same work code have the same reviews.
type Publisher struct {
	ID       uint
	Editions []*Edition
}

type Edition struct {
	ID          uint
	PublisherID *uint
	Name        string
	Work        string   `gorm:"size:16"`
	Reviews     []Review `gorm:"foreignKey:WorkCode;references:Work"`
	DeletedAt   gorm.DeletedAt
}

type Review struct {
	ID        uint
	WorkCode  string `gorm:"size:16"`
	Text      string
	Votes     []Vote
	DeletedAt gorm.DeletedAt
}

type Vote struct {
	ID       uint
	ReviewID uint
}

func TestChildrenThatParentsShare(t *testing.T) {
	const (
		allReviews  = "SELECT text FROM reviews"
		liveReviews = allReviews + " WHERE deleted_at IS NULL"
	)
	reviewed := func(name, work, text string) *Edition {
		return &Edition{Name: name, Work: work, Reviews: []Review{{Text: text, Votes: []Vote{{}}}}}
	}
	// shelf stores two editions of one work, and one of another.
	shelf := func(t *trial.T) (first, second, other *Edition) {
		p := &Publisher{Editions: []*Edition{reviewed("first", "A", "shared"), {Name: "second", Work: "A"}, reviewed("other", "B", "own")}}
		t.Seed(p)
		return p.Editions[0], p.Editions[1], p.Editions[2]
	}
	trial.Run(t, []any{&Publisher{}, &Edition{}, &Review{}, &Vote{}}, func(t *trial.T) {
		for name, verb := range map[string]trial.Verb{"soft": trial.Delete, "hard": trial.Purge} {
			t.Each(trial.Both, name+" delete, one by one", func(t *trial.T) {
				first, second, _ := shelf(t)
				t.Do(verb, first)
				t.Want(liveReviews, "shared", "own")
				t.Want("SELECT COUNT(*) FROM votes", "2")
				t.Do(verb, second)
				t.Want(liveReviews, "own")
			})
			t.Each(trial.Both, name+" delete of all at once", func(t *trial.T) {
				first, second, _ := shelf(t)
				t.Do(verb, []*Edition{first, second})
				t.Want(liveReviews, "own")
			})
			t.Each(trial.Both, name+" delete beside a parent that shares nothing", func(t *trial.T) {
				first, _, other := shelf(t)
				t.Do(verb, []*Edition{first, other})
				t.Want(liveReviews, "shared")
			})
		}
		t.Case("delete by condition", func(t *trial.T) {
			shelf(t)
			t.OK(t.Scoped().Unscoped().Where("name <> ?", "second").Delete(&Edition{}))
			t.Want(allReviews, "shared")
		})
		t.Each(trial.Aggregate, "one parent is an orphan", func(t *trial.T) {
			shelf(t)
			p := trial.Load[Publisher](t)
			t.Unchanged(p)
			p.Editions = p.Editions[1:]
			t.Settles(p)
			t.Want("SELECT name FROM editions WHERE deleted_at IS NULL", "second", "other")
			t.Want(liveReviews, "shared", "own")
		})
		t.Each(trial.Aggregate, "an orphan's successor arrives in the same call", func(t *trial.T) {
			_, _, other := shelf(t)
			p := trial.Load[Publisher](t)
			p.Editions[2] = &Edition{Name: "successor", Work: other.Work, Reviews: p.Editions[2].Reviews}
			t.Settles(p)
			t.Want(liveReviews, "shared", "own")
		})
		t.Each(trial.Both, "a further parent that lists them changes none", func(t *trial.T) {
			_, _, other := shelf(t)
			p := trial.Load[Publisher](t)
			p.Editions = append(p.Editions, &Edition{Name: "reprint", Work: other.Work, Reviews: p.Editions[2].Reviews})
			require.NotRegexp(t, "UPDATE .reviews", t.Settles(p).String())
			t.Want(liveReviews, "shared", "own")
		})
		t.Each(trial.Both, "the other parent is in another aggregate", func(t *trial.T) {
			first, _, _ := shelf(t)
			t.Seed(&Publisher{Editions: []*Edition{{Name: "reprint", Work: "A"}}})
			t.Do(trial.Delete, &Publisher{ID: *first.PublisherID})
			t.Want("SELECT name FROM editions", "reprint")
			t.Want(allReviews, "shared")
		})
		t.Each(trial.Both, "a purge spares the successor's", func(t *trial.T) {
			old := reviewed("old", "A", "old")
			t.Create(old)
			t.Do(trial.Delete, old)
			t.Create(reviewed("new", "A", "new"))
			t.Do(trial.Purge, &Edition{ID: old.ID})
			t.Want("SELECT name FROM editions", "new")
			t.Want(liveReviews, "new")
		})
		t.Each(trial.Both, "a restore brings back what went with the last", func(t *trial.T) {
			first, second, _ := shelf(t)
			t.Do(trial.Delete, first)
			t.Do(trial.Delete, second)
			t.Do(trial.Restore, second)
			t.Want(liveReviews, "shared", "own")
		})
	}, trial.WithoutForeignKeys())
}

// Outlets of one region have the same tariffs.
type Outlet struct {
	ID      uint
	Region  string    `gorm:"size:8"`
	Version int       `cascade:"version"`
	Tariffs []*Tariff `gorm:"foreignKey:Region;references:Region"`
}

type Tariff struct {
	ID     uint
	Region string `gorm:"size:8"`
	Price  int
}

func TestAnEditOfASharedChildChangesEveryAggregateThatListsIt(t *testing.T) {
	trial.Run(t, []any{&Outlet{}, &Tariff{}}, func(t *trial.T) {
		t.Each(trial.Both, "three share it", func(t *trial.T) {
			tariff := &Tariff{Price: 1}
			outlets := []*Outlet{{Region: "north", Tariffs: []*Tariff{tariff}}, {Region: "north"}, {Region: "north"}, {Region: "south"}}
			t.Create(outlets)
			outlets[1].Tariffs, outlets[2].Tariffs = []*Tariff{tariff}, []*Tariff{tariff}
			tariff.Price = 2
			t.Do(trial.Save, outlets)
			t.Want("SELECT price FROM tariffs", "2")
			t.Want("SELECT version FROM outlets ORDER BY id", "2", "2", "2", "1")
		})
	}, trial.WithoutForeignKeys())
}
