package ordering_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Station gets its key from a hook, and cannot be without a successor.
type Station struct {
	ID     string `gorm:"primaryKey;size:8"`
	Name   string
	NextID string `gorm:"size:8;not null"`
	Next   *Station
}

func (s *Station) BeforeCreate(*gorm.DB) error {
	s.ID = "key " + s.Name
	return nil
}

// A Team points at one of its own players, by a field that cannot show a NULL.
type Team struct {
	ID        uint
	CaptainID uint
	Captain   *Member `gorm:"foreignKey:CaptainID"`
	Members   []*Member
}

// A Member's hook adds to the value, so that what is left to write is planned anew.
type Member struct {
	ID     uint
	TeamID uint `gorm:"not null"`
	Name   string
	Shirts []Shirt
}

func (m *Member) BeforeCreate(*gorm.DB) error {
	m.Shirts = append(m.Shirts, Shirt{})
	return nil
}

type Shirt struct{ ID, MemberID uint }

func TestNewRowsInACycle(t *testing.T) {
	trial.Run(t, []any{&Station{}, &Team{}, &Member{}, &Shirt{}}, func(t *trial.T) {
		t.Case("hooks supply the keys", func(t *trial.T) {
			a, b := &Station{Name: "a"}, &Station{Name: "b"}
			a.Next, b.Next = b, a
			t.Create([]*Station{a, b})
			t.Want("SELECT id, next_id FROM stations", "key a|key b", "key b|key a")
		})
		t.Case("a hook changes the value before the cycle is closed", func(t *trial.T) {
			ann := &Member{Name: "ann"}
			team := &Team{Captain: ann, Members: []*Member{ann}}
			t.Create(team)
			t.Want("SELECT name FROM teams JOIN members ON members.id = captain_id JOIN shirts ON member_id = members.id", "ann")
			t.Unchanged(team)
		})
	}, trial.WithoutForeignKeys())
}
