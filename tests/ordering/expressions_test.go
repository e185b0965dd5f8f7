package ordering_test

import (
	"testing"
	"time"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestSwapsUnderIndexesOnExpressions(t *testing.T) {
	type Folder struct {
		ID       uint
		DeskID   uint   `gorm:"not null;uniqueIndex:folder"`
		ParentID *uint  `gorm:"uniqueIndex:folder,expression:coalesce(parent_id\\,0)"`
		Name     string `gorm:"not null;uniqueIndex:folder"`
	}
	type Booking struct {
		ID     uint
		DeskID uint      `gorm:"not null;uniqueIndex:booking"`
		Starts time.Time `gorm:"type:timestamp;not null;uniqueIndex:booking,expression:date(starts)"`
	}
	type Desk struct {
		ID       uint
		Name     string
		Folders  []Folder
		Bookings []Booking
	}
	trial.Run(t, []any{&Desk{}, &Folder{}, &Booking{}}, func(t *trial.T) {
		t.Each(trial.Both, "that stands in for NULL", func(t *trial.T) {
			desk := &Desk{Folders: []Folder{{Name: "in"}, {Name: "out"}}}
			t.Create(desk)
			desk.Folders[0].Name, desk.Folders[1].Name = "out", "in"
			t.Settles(desk)
			t.Want("SELECT name FROM folders ORDER BY id", "out", "in")
		})
		t.Each(trial.Direct, "that takes the day", func(t *trial.T) {
			at := func(day, hour int) time.Time { return time.Date(2020, time.May, day, hour, 0, 0, 0, time.UTC) }
			desk := &Desk{Bookings: []Booking{{ID: 1, Starts: at(1, 8)}, {ID: 2, Starts: at(2, 9)}}}
			t.Create(desk)
			desk.Bookings[0].Starts, desk.Bookings[1].Starts = at(2, 8), at(1, 9)
			t.Settles(desk)
			t.Want("SELECT id FROM bookings ORDER BY starts", "2", "1")
		})
	}, testdb.Needs(testdb.PartialIndexes))
}

func TestASwapUnderAnIndexOnAGeneratedColumn(t *testing.T) {
	type Handle struct {
		ID        uint
		ProfileID uint
		Name      string `gorm:"size:16;not null"`
		Folded    string `gorm:"->;type:varchar(16) GENERATED ALWAYS AS (lower(name)) STORED;uniqueIndex"`
	}
	type Profile struct {
		ID      uint
		Name    string
		Handles []Handle
	}
	trial.Run(t, []any{&Profile{}, &Handle{}}, func(t *trial.T) {
		t.Each(trial.Direct, "swap", func(t *trial.T) {
			profile := &Profile{Handles: []Handle{{Name: "ann"}, {Name: "bo"}}}
			t.Create(profile)
			profile.Handles[0].Name, profile.Handles[1].Name = "Bo", "Ann"
			t.Settles(profile)
			t.Want("SELECT folded FROM handles ORDER BY id", "bo", "ann")
		})
	})
}

func TestARowLeavesAPartialIndexAndPointsAtItsSuccessor(t *testing.T) {
	type Draft struct {
		ID     uint
		MemoID uint   `gorm:"not null;uniqueIndex:current_draft,where:state = 'current'"`
		State  string `gorm:"not null"`
		NextID *uint
		Next   *Draft
	}
	type Memo struct {
		ID     uint
		Name   string
		Drafts []*Draft
	}
	trial.Run(t, []any{&Memo{}, &Draft{}}, func(t *trial.T) {
		t.Each(trial.Both, "by its own new value", func(t *trial.T) {
			first, next := &Draft{State: "current"}, &Draft{State: "current"}
			memo := &Memo{Drafts: []*Draft{first}}
			t.Create(memo)
			first.State, first.Next, memo.Drafts = "old", next, []*Draft{first, next}
			t.Settles(memo)
			t.Want("SELECT a.state, b.state FROM drafts a JOIN drafts b ON b.id = a.next_id", "old|current")
		})
	}, testdb.Needs(testdb.PartialIndexes))
}

func TestAFlagMovesUnderAColumnThatIsNullWithoutIt(t *testing.T) {
	type Phone struct {
		ID        uint
		ContactID uint  `gorm:"not null"`
		Main      bool  `gorm:"not null"`
		MainOf    *uint `gorm:"->;type:bigint GENERATED ALWAYS AS (CASE WHEN main THEN contact_id END) STORED;uniqueIndex"`
	}
	type Contact struct {
		ID     uint
		Name   string
		Phones []Phone
	}
	trial.Run(t, []any{&Contact{}, &Phone{}}, func(t *trial.T) {
		t.Each(trial.Direct, "there and back", func(t *trial.T) {
			contact := &Contact{Phones: []Phone{{ID: 1}, {ID: 2, Main: true}}}
			t.Create(contact)
			for _, main := range []string{"1", "2"} {
				contact.Phones[0].Main, contact.Phones[1].Main = main == "1", main == "2"
				t.Settles(contact)
				t.Want("SELECT id FROM phones WHERE main", main)
			}
		})
	})
}
