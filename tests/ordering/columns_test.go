package ordering_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestTemporaryValuesFitTheirColumn(t *testing.T) {
	type Peg struct {
		ID     uint
		RackID uint      `gorm:"not null"`
		Short  int16     `gorm:"not null;unique;check:short >= 0"`
		Wide   int64     `gorm:"not null;unique"`
		Tiny   uint8     `gorm:"not null;unique"`
		Grade  int       `gorm:"not null;unique;check:grade BETWEEN 1 AND 9"`
		Letter string    `gorm:"not null;unique;size:1"`
		Code   string    `gorm:"not null;unique;size:3;check:length(code) = 3"`
		Weight float64   `gorm:"not null;unique"`
		Due    time.Time `gorm:"not null;unique"`
		Digest []byte    `gorm:"not null;unique;size:2"`
	}
	type Rack struct {
		ID   uint
		Pegs []Peg
	}
	peg := func(i int) Peg {
		return Peg{
			Short: int16(i), Wide: int64(i), Tiny: uint8(i), Grade: 1 + i, Letter: string(rune('a' + i)), Code: fmt.Sprint(100 + i),
			Weight: float64(i) / 2, Due: time.Date(2024, 3, 1+i, 0, 0, 0, 0, time.UTC), Digest: []byte{0xff, byte(i)},
		}
	}
	columns := []struct {
		name, column string
		set          func(p *Peg, i int)
	}{
		{"the bottom of a checked range", "short", func(p *Peg, i int) { p.Short = peg(i).Short }},
		{"the top of 16 bits", "short", func(p *Peg, i int) { p.Short = math.MaxInt16 - int16(i) }},
		{"the top of 64 bits", "wide", func(p *Peg, i int) { p.Wide = math.MaxInt64 - int64(i) }},
		{"both ends of 64 bits", "wide", func(p *Peg, i int) { p.Wide = []int64{math.MinInt64, 0, math.MaxInt64}[i] }},
		{"both ends of a byte", "tiny", func(p *Peg, i int) { p.Tiny = []uint8{0, 254, 255}[i] }},
		{"the top of a checked range", "grade", func(p *Peg, i int) { p.Grade = 9 - i }},
		{"one letter", "letter", func(p *Peg, i int) { p.Letter = peg(i).Letter }},
		{"text of a checked length", "code", func(p *Peg, i int) { p.Code = peg(i).Code }},
		{"a float", "weight", func(p *Peg, i int) { p.Weight = peg(i).Weight }},
		{"a time", "due", func(p *Peg, i int) { p.Due = peg(i).Due }},
		{"bytes", "digest", func(p *Peg, i int) { p.Digest = peg(i).Digest }},
	}
	trial.Run(t, []any{&Rack{}, &Peg{}}, func(t *trial.T) {
		for _, c := range columns {
			t.Each([]trial.Way{{Previewed: true}, {Appends: true, Tracked: true}}, c.name, func(t *trial.T) {
				rack := &Rack{Pegs: []Peg{peg(0), peg(1), peg(2)}}
				for i := range rack.Pegs {
					c.set(&rack.Pegs[i], i)
				}
				t.Create(rack)
				query := "SELECT " + c.column + " FROM pegs ORDER BY id"
				was := t.DB.Rows(query)

				for i := range rack.Pegs {
					c.set(&rack.Pegs[i], (i+1)%3)
				}
				t.Settles(rack)
				t.Want(query, was[1], was[2], was[0])
			})
		}
	})
}

// The column may be NULL, but not in a row that is in use.
func TestTemporaryValuesPassACheckAgainstNull(t *testing.T) {
	type Car struct {
		ID       uint
		GarageID uint `gorm:"not null;uniqueIndex:car_bay"`
		Away     bool `gorm:"not null"`
		Bay      *int `gorm:"uniqueIndex:car_bay;check:away OR bay IS NOT NULL"`
	}
	type Garage struct {
		ID   uint
		Cars []Car
	}
	trial.Run(t, []any{&Garage{}, &Car{}}, func(t *trial.T) {
		for name, bays := range map[string][]int{"shift": {2, 3, 4, 5}, "swap": {2, 1, 4, 3}} {
			t.Each(trial.Both, name, func(t *trial.T) {
				garage := &Garage{}
				for i := range bays {
					bay := i + 1
					garage.Cars = append(garage.Cars, Car{Bay: &bay})
				}
				t.Create(garage)
				var want []string
				for i, bay := range bays {
					*garage.Cars[i].Bay, want = bay, append(want, fmt.Sprint(bay))
				}
				t.Settles(garage)
				t.Want("SELECT bay FROM cars ORDER BY id", want...)
			})
		}
	})
}

func TestUniqueForeignKeysAreTraded(t *testing.T) {
	type Nurse struct {
		ID   uint
		Name string
	}
	type Duty struct {
		ID      uint
		WardID  uint `gorm:"not null"`
		Day     int  `gorm:"not null;uniqueIndex:duty_day"`
		NurseID uint `gorm:"not null;uniqueIndex:duty_day"`
		Nurse   *Nurse
	}
	type Phone struct {
		ID     uint
		WardID *uint `gorm:"unique"`
		Name   string
	}
	type Ward struct {
		ID     uint
		Phone  *Phone
		Duties []Duty
	}
	trial.Run(t, []any{&Nurse{}, &Ward{}, &Duty{}, &Phone{}}, func(t *trial.T) {
		// No made-up nurse would pass the foreign key, so the day has to make room.
		t.Each(trial.Both, "belongs-to targets", func(t *trial.T) {
			ann, bob := &Nurse{Name: "ann"}, &Nurse{Name: "bob"}
			t.Seed(ann, bob)
			ward := &Ward{Duties: []Duty{{Day: 1, Nurse: ann}, {Day: 1, Nurse: bob}}}
			t.Create(ward)
			ward.Duties[0].Nurse, ward.Duties[1].Nurse = bob, ann
			t.Settles(ward)
			t.Want("SELECT day, name FROM duties JOIN nurses ON nurses.id = nurse_id ORDER BY duties.id", "1|bob", "1|ann")
		})
		t.Case("a day that the value leaves out", func(t *trial.T) {
			t.Seed(&Nurse{ID: 9001}, &Nurse{ID: 9002})
			ward := &Ward{Duties: []Duty{{Day: 3, NurseID: 9001}, {Day: 3, NurseID: 9002}}}
			t.Create(ward)
			t.Do(trial.Updates, &Ward{ID: ward.ID, Duties: []Duty{{ID: ward.Duties[0].ID, NurseID: 9002}, {ID: ward.Duties[1].ID, NurseID: 9001}}})
			t.Want("SELECT day, nurse_id FROM duties ORDER BY id", "3|9002", "3|9001")
		})
		t.Each(trial.Both, "has-one children", func(t *trial.T) {
			wards := []*Ward{{Phone: &Phone{Name: "red"}}, {Phone: &Phone{Name: "blue"}}}
			t.Create(wards)
			wards[0].Phone, wards[1].Phone = wards[1].Phone, wards[0].Phone
			t.Settles(wards)
			t.Want("SELECT name FROM phones ORDER BY ward_id", "blue", "red")
			require.Equal(t, wards[0].ID, *wards[0].Phone.WardID)
		})
	})
}

func TestASwapBorrowsAValueThatACheckNames(t *testing.T) {
	type Seat struct {
		ID     uint
		CrewID uint   `gorm:"not null;uniqueIndex:seat_role"`
		Role   string `gorm:"size:8;not null;uniqueIndex:seat_role;check:role IN ('pilot', 'second', 'guest')"`
	}
	type Crew struct {
		ID    uint
		Seats []Seat
	}
	trial.Run(t, []any{&Crew{}, &Seat{}}, func(t *trial.T) {
		crew := &Crew{Seats: []Seat{{Role: "pilot"}, {Role: "second"}}}
		t.Create(crew)
		crew.Seats[0].Role, crew.Seats[1].Role = "second", "pilot"
		t.Settles(crew)
		t.Want("SELECT role FROM seats ORDER BY id", "second", "pilot")
	})
}

func TestHasOnesWithoutANullAreTradedWhereNoForeignKeyForbids(t *testing.T) {
	type Locker struct {
		ID       uint
		PlayerID uint `gorm:"not null;unique"`
		Name     string
	}
	type Player struct {
		ID     uint
		Locker *Locker
	}
	trial.Run(t, []any{&Player{}, &Locker{}}, func(t *trial.T) {
		t.Each(trial.Direct, "swap", func(t *trial.T) {
			players := []*Player{{Locker: &Locker{Name: "a"}}, {Locker: &Locker{Name: "b"}}}
			t.Create(players)
			players[0].Locker, players[1].Locker = players[1].Locker, players[0].Locker
			t.Settles(players)
			t.Want("SELECT name FROM lockers ORDER BY player_id", "b", "a")
		})
	}, trial.WithoutForeignKeys())
}

func TestValuesThatChildrenFollowAreTraded(t *testing.T) {
	type Town struct {
		ID          uint
		CountryCode string `gorm:"size:8"`
		Name        string
	}
	type Country struct {
		ID    uint
		Code  string `gorm:"size:8;not null;unique"`
		Towns []Town `gorm:"foreignKey:CountryCode;references:Code;constraint:OnUpdate:CASCADE"`
	}
	trial.Run(t, []any{&Country{}, &Town{}}, func(t *trial.T) {
		t.Each(trial.Direct, "swap", func(t *trial.T) {
			countries := []*Country{{Code: "a", Towns: []Town{{Name: "1"}}}, {Code: "b", Towns: []Town{{Name: "2"}}}}
			t.Create(countries)
			countries[0].Code, countries[1].Code = "b", "a"
			t.Settles(countries)
			t.Want("SELECT country_code FROM towns ORDER BY name", "b", "a")
		})
		t.Each(trial.Direct, "swap, with a new child", func(t *trial.T) {
			countries := []*Country{{Code: "a"}, {Code: "b"}}
			t.Create(countries)
			countries[0].Code, countries[1].Code, countries[1].Towns = "b", "a", []Town{{Name: "new"}}
			t.Settles(countries)
			t.Want("SELECT country_code FROM towns", "a")
		})
		t.Each([]trial.Way{{}}, "a successor takes the value and the children", func(t *trial.T) {
			old := &Country{Code: "a", Towns: []Town{{Name: "1"}}}
			t.Create(old)
			t.Settles([]*Country{{ID: old.ID, Code: "z"}, {Code: "a", Towns: old.Towns}})
			t.Want("SELECT country_code FROM towns", "a")
		})
	})
}

func TestAFullColumnLeavesTheSwapToAnother(t *testing.T) {
	type Seat struct {
		ID     uint
		HallID uint `gorm:"not null;uniqueIndex:seat_place"`
		X      int  `gorm:"not null;uniqueIndex:seat_place"`
		Y      int  `gorm:"not null;uniqueIndex:seat_place;check:y BETWEEN 0 AND 1"`
	}
	type Hall struct {
		ID    uint
		Seats []Seat
	}
	trial.Run(t, []any{&Hall{}, &Seat{}}, func(t *trial.T) {
		hall := &Hall{Seats: []Seat{{Y: 0}, {Y: 1}}}
		t.Create(hall)
		hall.Seats[0].Y, hall.Seats[1].Y = 1, 0
		t.Settles(hall)
		t.Want("SELECT x, y FROM seats ORDER BY id", "0|1", "0|0")
	})
}
