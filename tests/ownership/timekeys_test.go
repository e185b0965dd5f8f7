package ownership_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// The keys of a Diary's children may be read in another spelling than they are stored in.
type Diary struct {
	ID     uint
	Days   []Day
	Alarms []Alarm
}

type Day struct {
	DiaryID uint   `gorm:"primaryKey;autoIncrement:false"`
	Date    string `gorm:"primaryKey;type:date"`
	Note    string
}

type Alarm struct {
	DiaryID uint      `gorm:"primaryKey;autoIncrement:false"`
	At      time.Time `gorm:"primaryKey"`
	Note    string
}

func TestARowWhoseKeyIsRespeltIsNotSkipped(t *testing.T) {
	// doneOrRefused allows a refusal, since the driver may hide how a key is stored.
	doneOrRefused := func(t *trial.T, d *Diary, table string, notes ...string) {
		t.Helper()
		before := t.DB.Dump()
		if t.Scoped().Save(d).Error != nil {
			require.Equal(t, before, t.DB.Dump())
			return
		}
		t.Want("SELECT note FROM "+table, notes...)
	}
	trial.Run(t, []any{&Diary{}, &Day{}, &Alarm{}}, func(t *trial.T) {
		diary := func(t *trial.T) *Diary {
			noon := time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
			t.Seed(&Diary{
				Days:   []Day{{Date: "2024-03-01", Note: "a"}, {Date: "2024-03-02", Note: "b"}},
				Alarms: []Alarm{{At: noon, Note: "a"}, {At: noon.Add(time.Hour), Note: "b"}},
			})
			if t.DB.Has(testdb.LooseTypes) {
				t.DB.SQL("UPDATE alarms SET at = strftime('%Y-%m-%dT%H:%M:%SZ', at)")
			}
			return trial.Load[Diary](t)
		}
		ways := []trial.Way{{}, {Tracked: true}}
		t.Each(ways, "an orphan with a date", func(t *trial.T) {
			d := diary(t)
			d.Days = d.Days[:1]
			doneOrRefused(t, d, "days", "a")
		})
		t.Each(ways, "an edit with a date", func(t *trial.T) {
			d := diary(t)
			d.Days[1].Note = "edited"
			doneOrRefused(t, d, "days", "a", "edited")
		})
		t.Each(ways, "an orphan with a time", func(t *trial.T) {
			d := diary(t)
			d.Alarms = d.Alarms[:1]
			doneOrRefused(t, d, "alarms", "a")
		})
		t.Each(ways, "an edit with a time", func(t *trial.T) {
			d := diary(t)
			d.Alarms[1].Note = "edited"
			doneOrRefused(t, d, "alarms", "a", "edited")
		})
		t.Each(trial.Both, "the root is deleted", func(t *trial.T) {
			t.Do(trial.Delete, diary(t))
			t.Want("SELECT note FROM days UNION ALL SELECT note FROM alarms")
		})
	})
}
