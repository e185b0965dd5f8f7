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

func TestAForeignKeyWithoutANullBorrowsAFreeRow(t *testing.T) {
	type Product struct{ ID uint }
	type Item struct {
		ID        uint
		BasketID  uint `gorm:"not null;uniqueIndex:item_product"`
		ProductID uint `gorm:"not null;uniqueIndex:item_product"`
		Product   *Product
	}
	type Receipt struct {
		ID       uint
		BasketID uint `gorm:"not null;unique"`
		Text     string
	}
	type Basket struct {
		ID      uint
		Items   []Item
		Receipt *Receipt
	}
	trial.Run(t, []any{&Product{}, &Basket{}, &Item{}, &Receipt{}}, func(t *trial.T) {
		t.Each(trial.Both, "of a belongs-to", func(t *trial.T) {
			t.Seed(&Product{ID: 100}, &Product{ID: 5000}, &Product{ID: 900000})
			basket := &Basket{Items: []Item{{ProductID: 100}, {ProductID: 5000}}}
			t.Create(basket)
			basket.Items[0].ProductID, basket.Items[1].ProductID = 5000, 100
			t.Settles(basket)
			t.Want("SELECT product_id FROM items ORDER BY id", "5000", "100")
		})
		t.Each(trial.Both, "of a parent, behind many that are taken", func(t *trial.T) {
			baskets := make([]*Basket, 200)
			for i := range baskets {
				baskets[i] = &Basket{ID: uint(1000 * (i + 1)), Receipt: &Receipt{Text: fmt.Sprint(i)}}
			}
			t.Create(baskets)
			t.Seed(&Basket{ID: 900000})
			baskets[0].Receipt, baskets[1].Receipt = baskets[1].Receipt, baskets[0].Receipt
			t.Settles(baskets[:2])
			t.Want("SELECT basket_id, text FROM receipts WHERE basket_id NOT BETWEEN 3000 AND 200000", "1000|1", "2000|0")
		})
		t.Case("none is free", func(t *trial.T) {
			baskets := []*Basket{{Receipt: &Receipt{Text: "a"}}, {Receipt: &Receipt{Text: "b"}}}
			t.Create(baskets)
			baskets[0].Receipt, baskets[1].Receipt = baskets[1].Receipt, baskets[0].Receipt
			t.Refuses(nil, trial.Save, baskets)
		})
	})
}

func TestAParentIsReplacedByOneWithItsReferencedValue(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode *string `gorm:"size:8"`
		Title     string
	}
	type Shelf struct {
		ID     uint
		RoomID uint
		Code   string `gorm:"size:8;not null;unique"`
		Wood   string
		Books  []Book `gorm:"foreignKey:ShelfCode;references:Code"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		const query = "SELECT wood, title FROM shelves JOIN books ON shelf_code = code"
		stored := func(t *trial.T) *Room {
			room := &Room{Shelves: []Shelf{{Code: "a", Wood: "pine", Books: []Book{{Title: "x"}, {Title: "y"}}}}}
			t.Create(room)
			return room
		}
		t.Each(trial.Aggregate, "with new children", func(t *trial.T) {
			room := stored(t)
			room.Shelves = []Shelf{{Code: "a", Wood: "oak", Books: []Book{{Title: "z"}}}}
			t.Settles(room)
			t.Want(query, "oak|z")
		})
		t.Each(trial.Aggregate, "with one of its children", func(t *trial.T) {
			room := stored(t)
			room.Shelves = []Shelf{{Code: "a", Wood: "oak", Books: room.Shelves[0].Books[:1]}}
			t.Settles(room)
			t.Want(query, "oak|x")
			t.Want("SELECT title FROM books", "x")
		})
	})
}

// The child can neither be without a parent nor wait for the new one, and must not go with the old.
func TestAChildIsNotLostWithTheParentThatASuccessorReplaces(t *testing.T) {
	type Book struct {
		ID        uint
		ShelfCode string `gorm:"size:8;not null"`
	}
	type Shelf struct {
		ID     uint
		RoomID uint
		Code   string `gorm:"size:8;not null;unique"`
		Books  []Book `gorm:"foreignKey:ShelfCode;references:Code;constraint:OnDelete:CASCADE"`
	}
	type Room struct {
		ID      uint
		Shelves []Shelf
	}
	trial.Run(t, []any{&Room{}, &Shelf{}, &Book{}}, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "refused", func(t *trial.T) {
			room := &Room{Shelves: []Shelf{{Code: "a", Books: []Book{{}}}}}
			t.Create(room)
			room.Shelves = []Shelf{{Code: "a", Books: room.Shelves[0].Books}}
			t.Refuses(nil, trial.Save, room)
		})
	})
}
