package ordering_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Wallet has one preferred card, one open card of each kind, and one live card of each name.
type Wallet struct {
	ID    uint
	Cards []*Card
}

type Card struct {
	ID        uint
	WalletID  uint   `gorm:"not null;uniqueIndex:card_preferred,where:preferred;uniqueIndex:card_open,where:state = 'open';uniqueIndex:card_name,where:deleted_at IS NULL"`
	Name      string `gorm:"not null;uniqueIndex:card_name"`
	Kind      string `gorm:"not null;uniqueIndex:card_open"`
	State     string `gorm:"not null"`
	Preferred bool   `gorm:"not null"`
	DeletedAt gorm.DeletedAt
}

func TestPartialUniqueIndexes(t *testing.T) {
	wallet := func(t *trial.T, cards ...*Card) *Wallet {
		w := &Wallet{Cards: cards}
		t.Create(w)
		return w
	}
	trial.Run(t, nil, func(t *trial.T) {
		t.DB.Migrate(&Wallet{}, &Card{})
		t.Each(trial.Both, "a flag moves back, forth and to a new row", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a"}, &Card{Name: "b", Preferred: true})
			for _, name := range []string{"a", "b", "c", "a"} {
				if name == "c" {
					w.Cards = append(w.Cards, &Card{Name: name})
				}
				for _, card := range w.Cards {
					card.Preferred = card.Name == name
				}
				t.Settles(w)
				t.Want("SELECT name FROM cards WHERE preferred", name)
			}
			t.Want("SELECT name FROM cards ORDER BY id", "a", "b", "c")
		})
		t.Each(trial.Both, "a state moves", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a", State: "draft"}, &Card{Name: "b", State: "open"}, &Card{Name: "c", State: "draft"})
			w.Cards[0].State, w.Cards[1].State = "open", "closed"
			t.Settles(w)
			w.Cards[0].State, w.Cards[2].State = "closed", "open"
			t.Settles(w)
			t.Want("SELECT state FROM cards ORDER BY id", "closed", "closed", "open")
		})
		t.Each(trial.Both, "two conditions are traded at once", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a", State: "open"}, &Card{Name: "b", State: "closed", Preferred: true})
			w.Cards[0].State, w.Cards[0].Preferred = "closed", true
			w.Cards[1].State, w.Cards[1].Preferred = "open", false
			t.Settles(w)
			t.Want("SELECT state, preferred FROM cards ORDER BY id", "closed|1", "open|0")
		})
		t.Each(trial.Both, "rows under the condition swap", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a", Kind: "debit", State: "open"}, &Card{Name: "b", Kind: "credit", State: "open"})
			w.Cards[0].Kind, w.Cards[1].Kind = "credit", "debit"
			t.Settles(w)
			t.Want("SELECT kind FROM cards ORDER BY id", "credit", "debit")
		})
		t.Each(trial.Both, "two parents trade their flagged rows", func(t *trial.T) {
			v, w := wallet(t, &Card{Name: "a", Preferred: true}), wallet(t, &Card{Name: "b", Preferred: true})
			v.Cards, w.Cards = w.Cards, v.Cards
			t.Settles([]*Wallet{v, w})
			t.Want("SELECT name, preferred FROM cards ORDER BY wallet_id", "b|1", "a|1")
		})
		t.Each(trial.Aggregate, "a soft-deleted orphan frees its value", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a", Kind: "first"})
			first := w.Cards[0]
			w.Cards = []*Card{{Name: "a", Kind: "second"}}
			t.Settles(w)
			t.Want("SELECT kind FROM cards WHERE deleted_at IS NULL", "second")

			first.DeletedAt = gorm.DeletedAt{}
			w.Cards = []*Card{first}
			t.Settles(w)
			t.Want("SELECT kind FROM cards WHERE deleted_at IS NULL", "first")
			t.Want("SELECT kind FROM cards", "first", "second")
		})
		t.Each(trial.Both, "two flags are refused", func(t *trial.T) {
			w := wallet(t, &Card{Name: "a"}, &Card{Name: "b", Preferred: true})
			w.Cards[0].Preferred = true
			t.Refuses(nil, trial.Save, w)
		})
	}, testdb.Needs(testdb.PartialIndexes))
}
