package ordering_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

type Photo struct {
	ID       uint
	Keywords []Keyword `gorm:"many2many:photo_keywords"`
	TopicID  *uint
	Topic    *Keyword
}

// A Keyword looks for its own row, as models do that were written without natural keys.
type Keyword struct {
	ID    uint
	Word  string
	Notes string
}

func (k *Keyword) BeforeCreate(tx *gorm.DB) error {
	return tx.Raw("SELECT id FROM keywords WHERE word = ?", k.Word).Scan(&k.ID).Error
}

func TestHookSuppliesTheKeyOfAStoredTarget(t *testing.T) {
	const linked = "SELECT word FROM photo_keywords JOIN keywords ON id = keyword_id"
	// A preview runs no hook, so it cannot know.
	ways := trial.Only(trial.Enable, func(w trial.Way) bool { return !w.Previewed })
	trial.Run(t, []any{&Keyword{}, &Photo{}}, func(t *trial.T) {
		sea := func(t *trial.T) *Keyword {
			k := &Keyword{Word: "sea", Notes: "stored"}
			t.Seed(k)
			return k
		}
		t.Each(ways, "beside a new one", func(t *trial.T) {
			stored := sea(t)
			p := &Photo{Keywords: []Keyword{{Word: "sky", Notes: "new"}, {Word: "sea"}}}
			var changes cascade.Changes
			t.With(cascade.Report(&changes)).Create(p)
			t.Want("SELECT word, notes FROM keywords", "sea|stored", "sky|new")
			t.Want(linked, "sea", "sky")
			require.Equal(t, stored.ID, p.Keywords[1].ID)
			require.Len(t, changes, 4, "a photo, a keyword and two links:\n%v", changes)
			t.Unchanged(p)
		})
		t.Each(ways, "that is linked already", func(t *trial.T) {
			p := &Photo{Keywords: []Keyword{*sea(t)}}
			t.Create(p)
			p.Keywords = []Keyword{{Word: "sea"}}
			t.Settles(p)
			t.Want(linked, "sea")
		})
		t.Each(ways, "that the list also names by key", func(t *trial.T) {
			t.Create(&Photo{Keywords: []Keyword{{ID: sea(t).ID}, {Word: "sea"}}})
			t.Want(linked, "sea")
		})
		t.Each(ways, "for two roots", func(t *trial.T) {
			sea(t)
			t.Create([]*Photo{{Keywords: []Keyword{{Word: "sea"}}}, {Keywords: []Keyword{{Word: "sea"}}}})
			t.Want(linked, "sea", "sea")
			t.Want("SELECT notes FROM keywords", "stored")
		})
		t.Each(append(ways, trial.Way{}), "of a belongs-to", func(t *trial.T) {
			sea(t)
			t.With(cascade.InsertTargets()).Create(&Photo{Topic: &Keyword{Word: "sea"}})
			t.Want("SELECT notes FROM keywords LEFT JOIN photos ON topic_id = keywords.id WHERE photos.id > 0", "stored")
			require.Equal(t, 1, t.DB.Count("keywords"))
		})
	})
}
