package targets_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

func TestTargetsThatAreNamedMoreThanOnce(t *testing.T) {
	type Badge struct {
		ID       uint
		AuthorID uint
		Text     string
	}
	type Author struct {
		ID      uint
		Name    string `gorm:"size:8" cascade:"key"`
		Bio     string
		Version int `cascade:"version"`
		Badge   *Badge
	}
	type Essay struct {
		ID       uint
		AuthorID *uint
		Author   *Author
	}
	trial.Run(t, []any{&Author{}, &Badge{}, &Essay{}}, func(t *trial.T) {
		t.Case("the fuller copy of a new one is inserted", func(t *trial.T) {
			t.With(cascade.InsertTargets()).Create([]Essay{{Author: &Author{ID: 7}}, {Author: &Author{ID: 7, Name: "ann", Bio: "b"}}})
			t.Want("SELECT authors.id, name, bio FROM authors JOIN essays ON author_id = authors.id", "7|ann|b", "7|ann|b")
		})
		t.Case("a natural key that two rows have is refused", func(t *trial.T) {
			t.Seed(&Author{Name: "ann"}, &Author{Name: "ann"})
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Create, &Essay{Author: &Author{Name: "ann"}}), "2 stored rows")
		})
		t.Case("a stale one is not saved in full", func(t *trial.T) {
			t.Seed(&Author{ID: 7, Name: "ann", Version: 3})
			inFull := t.With(cascade.InsertTargets()).Through(t.DB.Session(&gorm.Session{FullSaveAssociations: true}))
			inFull.Refuses(cascade.ErrConflict, trial.Create, &Essay{Author: &Author{ID: 7, Name: "anne", Version: 2}})
			inFull.Create(&Essay{Author: &Author{ID: 7, Name: "anne", Version: 3}})
			t.Want("SELECT name, version FROM authors", "anne|4")
		})
	})
}
