package lists_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestSyncRefusesARootThatIsListedWithAndWithoutItsKey(t *testing.T) {
	type Stop struct {
		ID   uint
		Code string `gorm:"size:8" cascade:"key"`
	}
	trial.Run(t, []any{&Stop{}}, func(t *trial.T) {
		t.Seed(&Stop{ID: 1, Code: "a"})
		err := t.Fails(cascade.ErrInvalidValue, syncing(t, []*Stop{{ID: 1, Code: "a"}, {Code: "a"}}, "1 = 1"))
		require.ErrorContains(t, err, "list each root once")
	})
}

func TestEitherViewOfAJoinTableSetsTheOrder(t *testing.T) {
	type Dish struct {
		ID   uint
		Name string
	}
	type Course struct {
		MenuID uint `gorm:"primaryKey"`
		DishID uint `gorm:"primaryKey"`
		Place  int  `cascade:"position"`
	}
	type Menu struct {
		ID      uint
		Dishes  []Dish `gorm:"many2many:courses"`
		Courses []Course
	}
	trial.Run(t, []any{&Dish{}, &Menu{}, &Course{}}, func(t *trial.T) {
		require.NoError(t, t.DB.SetupJoinTable(&Menu{}, "Dishes", &Course{}))
		load := func(t *trial.T) *Menu {
			t.Seed(&Dish{ID: 1, Name: "soup"}, &Dish{ID: 2, Name: "pie"})
			t.Create(&Menu{ID: 1, Dishes: []Dish{{ID: 1}, {ID: 2}}})
			return trial.Load[Menu](t, 1)
		}
		t.Each(trial.Aggregate, "the join rows", func(t *trial.T) {
			menu := load(t)
			slices.Reverse(menu.Courses)
			t.Settles(menu)
			t.Want("SELECT dish_id FROM courses ORDER BY place", "2", "1")
		})
		t.Each(trial.Aggregate, "the targets", func(t *trial.T) {
			menu := load(t)
			slices.Reverse(menu.Dishes)
			t.Settles(menu)
			t.Want("SELECT dish_id FROM courses ORDER BY place", "2", "1")
		})
		t.Case("a join row's target is verified", func(t *trial.T) {
			t.With(cascade.VerifyTargets()).Refuses(cascade.ErrUnsavedReference, trial.Create, &Menu{Courses: []Course{{DishID: 9}}})
		})
	})
}
