package seam_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestCallsThatCannotTellWhichRowTheyMeanAreRefused(t *testing.T) {
	type Plank struct {
		ID        uint
		CrateCode string `gorm:"size:8"`
	}
	type Crate struct {
		Code   string `gorm:"size:8;unique"`
		Name   string
		Planks []Plank `gorm:"foreignKey:CrateCode;references:Code"`
	}
	type Slat struct{ ID, PalletID uint }
	type Pallet struct {
		ID    uint
		Name  string
		Slats []Slat
	}
	creating := func(with clause.Expression) trial.Verb {
		return func(db *gorm.DB, value any) *gorm.DB { return db.Clauses(with).Create(value) }
	}
	trial.Run(t, []any{&Crate{}, &Plank{}, &Pallet{}, &Slat{}}, func(t *trial.T) {
		t.Seed(&Crate{Code: "a", Planks: []Plank{{}}}, &Pallet{ID: 1, Slats: []Slat{{}}})
		where := func(verb trial.Verb) trial.Verb {
			return func(db *gorm.DB, value any) *gorm.DB { return verb(db.Where("code = 'a'"), value) }
		}
		for _, verb := range []trial.Verb{where(trial.Save), where(trial.Updates), where(trial.Delete), creating(clause.OnConflict{DoNothing: true})} {
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidModel, verb, &Crate{Code: "a", Name: "new", Planks: []Plank{{}}}), "primary key")
		}
		for _, with := range []clause.Expression{
			clause.Insert{Modifier: "IGNORE"},
			clause.OnConflict{OnConstraint: "pallets_pkey", DoNothing: true},
			clause.OnConflict{Columns: []clause.Column{{Name: "nothing"}}, DoNothing: true},
		} {
			t.Refuses(cascade.ErrInvalidValue, creating(with), &Pallet{ID: 1, Slats: []Slat{{}}})
		}
		onFirst := func(db *gorm.DB, value any) *gorm.DB { return db.Model(&Pallet{ID: 1}).Updates(value) }
		t.Refuses(cascade.ErrInvalidValue, onFirst, &Pallet{ID: 2, Slats: []Slat{}})
	})
}
