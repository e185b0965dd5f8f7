package ordering_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Runner is given its name for a key when it is inserted, and has a partner from the start.
type Runner struct {
	ID        string `gorm:"size:8"`
	RelayID   uint
	Name      string
	PartnerID string `gorm:"size:8;not null"`
	Partner   *Runner
}

func (r *Runner) BeforeCreate(*gorm.DB) error {
	r.ID = r.Name
	return nil
}

// A Leg's key is its lane, and a number that its hook fills in.
type Leg struct {
	Lane    int `gorm:"primaryKey;autoIncrement:false"`
	Number  int `gorm:"primaryKey;autoIncrement:false"`
	RelayID uint
	Metres  int
}

func (l *Leg) BeforeCreate(*gorm.DB) error {
	l.Number = l.Metres / 100
	return nil
}

type Relay struct {
	ID      uint
	Runners []*Runner
	Legs    []*Leg
}

func TestKeysThatHooksCompleteTellNewRowsApart(t *testing.T) {
	trial.Run(t, []any{&Relay{}, &Runner{}, &Leg{}}, func(t *trial.T) {
		t.Case("rows that need each other's", func(t *trial.T) {
			ann, bob := &Runner{Name: "ann"}, &Runner{Name: "bob"}
			ann.Partner, bob.Partner = bob, ann
			t.Create(&Relay{Runners: []*Runner{ann, bob}})
			t.Want("SELECT id, partner_id FROM runners", "ann|bob", "bob|ann")
		})
		t.Case("rows that share the part that is given, one of them twice", func(t *trial.T) {
			first := &Leg{Lane: 1, Metres: 100}
			t.Create(&Relay{Legs: []*Leg{first, {Lane: 1, Metres: 200}, first}})
			t.Want("SELECT lane, number FROM legs", "1|1", "1|2")
		})
	}, trial.WithoutForeignKeys())
}

func TestOneRowIsWrittenForItsCopies(t *testing.T) {
	type Word struct {
		ID     uint
		PageID uint
		Text   *string `gorm:"size:8" cascade:"key"`
		Count  int
	}
	type Mark struct {
		ID     uint
		PageID uint
		Text   string
	}
	type Page struct {
		ID    uint
		Words []Word
		Marks []Mark
	}
	trial.Run(t, []any{&Page{}, &Word{}, &Mark{}}, func(t *trial.T) {
		t.Each(trial.Untracked, "a new child in two copies of its parent", func(t *trial.T) {
			t.Seed(&Page{ID: 1})
			pages := []Page{{ID: 1, Marks: []Mark{{Text: "x"}}}, {ID: 1, Marks: []Mark{{Text: "x"}}}}
			t.Save(pages)
			t.Want("SELECT text FROM marks", "x")
			require.Equal(t, pages[0], pages[1])
		})
		t.Each(trial.Both, "a child named by its key and by its natural key", func(t *trial.T) {
			page := &Page{Words: []Word{{Text: pointerTo("a")}}}
			t.Create(page)
			page.Words = append(page.Words, Word{Text: pointerTo("a")})
			t.Settles(page)
			t.Want("SELECT text FROM words", "a")
		})
		t.Each(trial.Both, "but a natural key of NULL names no row", func(t *trial.T) {
			t.Create(&Page{Words: []Word{{Count: 1}, {Count: 2}}})
			t.Want("SELECT count FROM words", "1", "2")
		})
	})
}

func TestARowWithoutAKeyIsNotRemovedWithOneThatAnotherWriterAdded(t *testing.T) {
	type Tick struct {
		SheetID uint
		Text    string `gorm:"size:8"`
	}
	type Sheet struct {
		ID    uint
		Ticks []Tick
	}
	trial.Run(t, []any{&Sheet{}, &Tick{}}, func(t *trial.T) {
		t.Each([]trial.Way{{Tracked: true}}, "conflict", func(t *trial.T) {
			sheet := &Sheet{Ticks: []Tick{{Text: "x"}}}
			t.Create(sheet)
			t.Seed(&Tick{SheetID: sheet.ID, Text: "x"})
			sheet.Ticks = []Tick{}
			t.Refuses(cascade.ErrConflict, trial.Save, sheet)
		})
	})
}
