package ordering_test

import (
	"context"
	"database/sql/driver"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

var colourNames = []string{"red", "green", "blue"}

// strictColour refuses a name that it does not know.
type strictColour int

func (c strictColour) Value() (driver.Value, error) { return colourNames[c], nil }

func (c *strictColour) Scan(name any) error {
	at := slices.Index(colourNames, fmt.Sprintf("%s", name))
	if at < 0 {
		return fmt.Errorf("no colour is called %s", name)
	}
	*c = strictColour(at)
	return nil
}

// lenientColour takes a name that it does not know for the first.
type lenientColour int

func (c lenientColour) Value() (driver.Value, error) { return colourNames[c], nil }

func (c *lenientColour) Scan(name any) error {
	*c = lenientColour(max(0, slices.Index(colourNames, fmt.Sprintf("%s", name))))
	return nil
}

// colourSerializer is strictColour for a field of type int.
type colourSerializer struct{}

func (colourSerializer) Scan(ctx context.Context, field *schema.Field, row reflect.Value, name any) error {
	var c strictColour
	err := c.Scan(name)
	field.ReflectValueOf(ctx, row).SetInt(int64(c))
	return err
}

func (colourSerializer) Value(_ context.Context, _ *schema.Field, _ reflect.Value, c any) (any, error) {
	return colourNames[c.(int)], nil
}

func init() { schema.RegisterSerializer("colour", colourSerializer{}) }

func TestTemporaryValuesFollowTheColumnRatherThanTheField(t *testing.T) {
	type Flag struct {
		ID      uint
		MastID  uint          `gorm:"not null"`
		Strict  strictColour  `gorm:"not null;unique;type:varchar(8)"`
		Lenient lenientColour `gorm:"not null;unique;type:varchar(8)"`
		Coded   int           `gorm:"not null;unique;type:varchar(8);serializer:colour"`
		Day     string        `gorm:"not null;unique;type:date"`
		Price   string        `gorm:"not null;unique;type:decimal(4,2)"`
		Rate    float64       `gorm:"not null;unique;type:decimal(4,2)"`
		Noon    time.Time     `gorm:"not null;unique;type:date"`
		Moment  time.Time     `gorm:"not null;unique;precision:3"`
		Narrow  int64         `gorm:"not null;unique;type:int4"`
		Tens    int           `gorm:"not null;unique;check:tens % 10 = 0"`
		Odd     int           `gorm:"not null;unique;check:odd % 2 = 1"`
	}
	type Mast struct {
		ID    uint
		Flags []Flag
	}
	setters := map[string]func(f *Flag, i int){
		"strict":  func(f *Flag, i int) { f.Strict = strictColour(i) },
		"lenient": func(f *Flag, i int) { f.Lenient = lenientColour(i) },
		"coded":   func(f *Flag, i int) { f.Coded = i },
		"day":     func(f *Flag, i int) { f.Day = fmt.Sprint("2024-03-1", i) },
		"price":   func(f *Flag, i int) { f.Price = fmt.Sprint(i+1, ".5") },
		"rate":    func(f *Flag, i int) { f.Rate = float64(i) + 1.0/3 },
		"noon":    func(f *Flag, i int) { f.Noon = time.Date(2024, 3, 1+i, 12, 0, 0, 0, time.UTC) },
		"moment":  func(f *Flag, i int) { f.Moment = time.Date(2024, 3, 1, 12, 0, i, 123987654, time.UTC) },
		"narrow":  func(f *Flag, i int) { f.Narrow = math.MaxInt32 - int64(i) },
		"tens":    func(f *Flag, i int) { f.Tens = 10 + 10*i },
		"odd":     func(f *Flag, i int) { f.Odd = 1 + 2*i },
	}
	trial.Run(t, []any{&Mast{}, &Flag{}}, func(t *trial.T) {
		for column, set := range setters {
			t.Each([]trial.Way{{Previewed: true}, {Appends: true, Tracked: true}}, column, func(t *trial.T) {
				mast := &Mast{Flags: make([]Flag, 3)}
				for i := range mast.Flags {
					for _, set := range setters {
						set(&mast.Flags[i], i)
					}
				}
				t.Create(mast)
				query := "SELECT " + column + " FROM flags ORDER BY id"
				was := t.DB.Rows(query)

				for i := range mast.Flags {
					set(&mast.Flags[i], (i+1)%3)
				}
				t.Save(mast)
				t.Want(query, was[1], was[2], was[0])
			})
		}
	})
}

func TestLongerRotationsFindValuesThatTheirTypesTake(t *testing.T) {
	type Slot struct {
		ID, PlanID uint
		Clock      string  `gorm:"not null;unique;type:time(0)"`
		Small      int     `gorm:"not null;unique;type:integer"`
		Half       float64 `gorm:"not null;unique;type:decimal(6,2)"`
		Stamp      string  `gorm:"not null;unique;type:timestamp(0)"`
		Five       int     `gorm:"not null;unique;check:five % 5 = 0 AND five <= 100"`
	}
	type Plan struct {
		ID    uint
		Slots []Slot
	}
	setters := map[string]func(*Slot, int){
		"clock": func(s *Slot, i int) { s.Clock = fmt.Sprintf("%02d:30:00", 8+i) },
		"small": func(s *Slot, i int) { s.Small = math.MaxInt32 - i },
		"half":  func(s *Slot, i int) { s.Half = float64(i) + 0.125 },
		"stamp": func(s *Slot, i int) { s.Stamp = fmt.Sprintf("2024-01-01 %02d:30:00", 8+i) },
		"five":  func(s *Slot, i int) { s.Five = 100 - 5*i },
	}
	trial.Run(t, []any{&Plan{}, &Slot{}}, func(t *trial.T) {
		for column, set := range setters {
			t.Each(comparing, column, func(t *trial.T) {
				plan := &Plan{Slots: make([]Slot, 7)}
				for i := range plan.Slots {
					for _, set := range setters {
						set(&plan.Slots[i], i)
					}
				}
				t.Create(plan)
				query := "SELECT " + column + " FROM slots ORDER BY id"
				was := t.DB.Rows(query)
				for i := range plan.Slots {
					set(&plan.Slots[i], (i+1)%7)
				}
				t.Save(plan)
				t.Want(query, append(was[1:], was[0])...)
			})
		}
	})
}
