package seam_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestAnUpdateByConditionsSaysWhichVersionItSaw(t *testing.T) {
	type Memo struct {
		ID      uint
		Text    string
		Version int `cascade:"version"`
	}
	updates := map[string]func(db *gorm.DB, version int) *gorm.DB{
		"in a map": func(db *gorm.DB, version int) *gorm.DB {
			return db.Model(&Memo{ID: 1}).Updates(map[string]any{"text": "new", "version": version})
		},
		"in decoded JSON": func(db *gorm.DB, version int) *gorm.DB {
			return db.Model(&Memo{ID: 1}).Updates(map[string]any{"text": "new", "version": float64(version)})
		},
		"in a struct, outside its Select": func(db *gorm.DB, version int) *gorm.DB {
			return db.Model(&Memo{}).Where("id = 1").Select("Text").Updates(Memo{Text: "new", Version: version})
		},
		"in a model without a key": func(db *gorm.DB, version int) *gorm.DB {
			return db.Model(&Memo{Version: version}).Where("id = 1").Update("text", "new")
		},
	}
	trial.Run(t, []any{&Memo{}}, func(t *trial.T) {
		for name, update := range updates {
			t.Case(name, func(t *trial.T) {
				t.Seed(&Memo{ID: 1, Text: "old", Version: 3})
				t.Fails(cascade.ErrConflict, func(opts ...cascade.Option) error { return update(t.Scoped(opts...), 2).Error })
				t.OK(update(t.Scoped(), 3))
				t.Want("SELECT text, version FROM memos", "new|4")
			})
		}
	})
}
