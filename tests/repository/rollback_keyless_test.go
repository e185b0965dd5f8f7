package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Survey struct {
	ID       int
	Name     string
	Readings []Reading
}

// Reading has no key, and a column that a DELETE cannot match on.
type Reading struct {
	SurveyID int
	Place    string
	Level    float64
}

const storedReadings = "SELECT place, level FROM readings WHERE survey_id = ? ORDER BY place, level"

func TestKeylessChildrenAreWrittenOnceWhateverBecomesOfTheTransaction(t *testing.T) {
	edits := map[string]struct {
		readings []Reading
		want     []string
	}{
		"added":        {[]Reading{{Place: "a", Level: 1.5}, {Place: "b", Level: 2.5}}, []string{"a|1.5", "b|2.5"}},
		"added again":  {[]Reading{{Place: "a", Level: 1.5}, {Place: "a", Level: 1.5}}, []string{"a|1.5", "a|1.5"}},
		"added before": {[]Reading{{Place: "a", Level: 1.5}, {Place: "a", Level: 0.5}}, []string{"a|0.5", "a|1.5"}},
		"edited":       {[]Reading{{Place: "a", Level: 2.5}}, []string{"a|2.5"}},
		"removed":      {[]Reading{}, nil},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Survey{}, &Reading{})
		for edit, e := range edits {
			for name, play := range histories {
				subtest(t, db, edit+"/"+name, func(t *testing.T, db *testdb.DB) {
					repo := cascade.NewRepository[Survey](db.DB)
					survey := &Survey{Readings: []Reading{{Place: "a", Level: 1.5}}}
					save(t, db, repo, survey)

					survey.Readings = append([]Reading{}, e.readings...)
					play(t, db.DB, saver(t, repo, survey))

					assert.Equal(t, e.want, db.Rows(storedReadings, survey.ID))
				})
			}
		}
	})
}

func TestKeylessChildShowsThatASaveWasCommitted(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Survey{}, &Reading{})
		repo, survey := cascade.NewRepository[Survey](db.DB), &Survey{}
		save(t, db, repo, survey)
		survey.Name, survey.Readings = "ours", []Reading{{Place: "a", Level: 1.5}}
		commit(t, db.DB, func(tx *gorm.DB) { require.NoError(t, repo.WithTx(tx).Save(t.Context(), survey)) })
		db.SQL("UPDATE surveys SET name = 'theirs'")

		assert.Empty(t, save(t, db, repo, survey).Writes())
		assert.Equal(t, []string{"a|1.5"}, db.Rows(storedReadings, survey.ID))
	})
}
