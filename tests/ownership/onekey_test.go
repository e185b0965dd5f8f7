package ownership_test

import (
	"testing"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Patient's last visit is one of the visits, by the same foreign key.
type Patient struct {
	ID        uint
	LastVisit *Visit
	Visits    []Visit
}

type Visit struct {
	ID        uint
	PatientID uint
	Reason    string
}

func TestHasOneAndHasManyOnOneKey(t *testing.T) {
	const reasons = "SELECT reason FROM visits"
	// patient stores the visits a, b and c, and loads c as the last, with or without the list.
	patient := func(t *trial.T, omit ...string) *Patient {
		t.Seed(&Patient{Visits: []Visit{{Reason: "a"}, {Reason: "b"}, {Reason: "c"}}})
		var p Patient
		t.OK(t.Loading().Omit(omit...).Preload("LastVisit", "reason = ?", "c").First(&p))
		return &p
	}
	trial.Run(t, []any{&Patient{}, &Visit{}}, func(t *trial.T) {
		t.Each(trial.Both, "untouched", func(t *trial.T) {
			t.Unchanged(patient(t))
		})
		t.Each(trial.Both, "untouched, without the list", func(t *trial.T) {
			t.Unchanged(patient(t, "Visits"))
		})
		t.Each(trial.Both, "the has-one is edited", func(t *trial.T) {
			p := patient(t)
			p.LastVisit.Reason = "edited"
			t.Settles(p)
			t.Want(reasons, "a", "b", "edited")
		})
		t.Each(trial.Both, "its copy in the list is edited", func(t *trial.T) {
			p := patient(t)
			p.Visits[2].Reason = "edited"
			t.Settles(p)
			t.Want(reasons, "a", "b", "edited")
		})
		for name, key := range map[string]uint{"with a key": 9000, "without a key": 0} {
			t.Each(trial.Both, "the has-one is replaced "+name, func(t *trial.T) {
				p := patient(t, "Visits")
				p.LastVisit = &Visit{ID: key, Reason: "d"}
				t.Save(p)
				t.Want(reasons+" WHERE reason <> 'c'", "a", "b", "d")
			})
		}
		t.Each(trial.Both, "the has-one names another row of the list", func(t *trial.T) {
			p := patient(t)
			p.LastVisit = &p.Visits[0]
			t.Save(p)
			t.Want(reasons, "a", "b", "c")
		})
		t.Each(trial.Aggregate, "the has-one is nil", func(t *trial.T) {
			p := patient(t, "Visits")
			p.LastVisit = nil
			t.With(cascade.DeleteNilHasOne()).Save(p)
			t.Want(reasons+" WHERE reason <> 'c'", "a", "b")
		})
		t.Each(trial.Aggregate, "the list drops another row", func(t *trial.T) {
			p := patient(t)
			p.Visits = p.Visits[1:]
			t.Settles(p)
			t.Want(reasons, "b", "c")
		})
		t.Each(trial.Aggregate, "the list is emptied", func(t *trial.T) {
			p := patient(t)
			p.Visits = []Visit{}
			if !t.Tracked {
				// Only a snapshot tells a row that was taken out from one that was never listed.
				t.Refuses(cascade.ErrInvalidValue, trial.Save, p)
				p.LastVisit = nil
			}
			t.Settles(p)
			t.Want(reasons)
		})
		t.Each(trial.Both, "a new root holds one row in both", func(t *trial.T) {
			p := &Patient{Visits: []Visit{{Reason: "a"}, {Reason: "b"}}}
			p.LastVisit = &p.Visits[1]
			t.Create(p)
			t.Want(reasons, "a", "b")
			t.Unchanged(p)
		})
		t.Each(trial.Both, "the root is deleted", func(t *trial.T) {
			t.Do(trial.Delete, patient(t))
			t.Want(reasons)
		})
	})
}
