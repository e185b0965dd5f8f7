package lists_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Course has ordered lists of every other shape.
type Course struct {
	ID        uint
	Version   int `cascade:"version"`
	Units     []*Unit
	Goals     []Goal
	Stars     []Star
	Remarks   []Remark `gorm:"polymorphic:Subject"`
	DeletedAt gorm.DeletedAt
}

// A Unit is soft-deleted, and is the child of two relations, each with its own position.
type Unit struct {
	ID        uint
	CourseID  *uint
	Place     *int16 `cascade:"position:Course.Units"`
	ParentID  *uint
	SubPlace  int `cascade:"position:Unit.Parts"`
	Name      string
	Parts     []*Unit `gorm:"foreignKey:ParentID"`
	DeletedAt gorm.DeletedAt
}

// A Goal has no key.
type Goal struct {
	CourseID uint
	Place    int `cascade:"position"`
	Name     string
}

// A Star's position has room for 128 rows, and a default that is not zero.
type Star struct {
	ID       uint
	CourseID uint `gorm:"uniqueIndex:star_place"`
	Place    int8 `gorm:"not null;default:5;uniqueIndex:star_place" cascade:"position"`
	Name     string
}

type Remark struct {
	ID          uint
	SubjectID   uint
	SubjectType string
	Place       uint `cascade:"position"`
	Name        string
}

func TestPositionsOnOtherModels(t *testing.T) {
	const (
		units = "SELECT place, name FROM units WHERE course_id > 0 AND deleted_at IS NULL"
		parts = "SELECT p.name, u.sub_place, u.name FROM units u JOIN units p ON p.id = u.parent_id"
	)
	trial.Run(t, []any{&Course{}, &Unit{}, &Goal{}, &Star{}, &Remark{}}, func(t *trial.T) {
		t.Each(trial.Both, "each relation of a tree", func(t *trial.T) {
			t.Create(&Course{Units: []*Unit{{Name: "a", Parts: []*Unit{{Name: "p"}, {Name: "q"}}}, {Name: "b"}}})
			c := trial.Load[Course](t)
			slices.Reverse(c.Units[0].Parts)
			slices.Reverse(c.Units)
			t.Settles(c)
			t.Want(units, numbered("ba")...)
			t.Want(parts, "a|0|q", "a|1|p")
			t.Want("SELECT place FROM units WHERE parent_id > 0", "NULL", "NULL")
			t.Want("SELECT version FROM courses", "2")
			require.Equal(t, "q", trial.Load[Course](t).Units[1].Parts[0].Name)
		})
		t.Each(trial.Aggregate, "soft deletes and revivals", func(t *trial.T) {
			a, b, z := &Unit{Name: "a"}, &Unit{Name: "b"}, &Unit{Name: "z"}
			c := &Course{Units: []*Unit{a, b, z}}
			t.Create(c)
			c.Units = []*Unit{z, b}
			t.Settles(c)
			t.Want(units, numbered("zb")...)

			a.DeletedAt = gorm.DeletedAt{}
			c.Units = []*Unit{z, a, b}
			t.Settles(c)
			t.Do(trial.Delete, c)
			t.Do(trial.Restore, c)
			t.Want(units, numbered("zab")...)
		})
		t.Each(trial.Both, "rows from before the column had meaning", func(t *trial.T) {
			t.Seed(&Course{Version: 1, Units: []*Unit{{Name: "a"}, {Name: "b"}}, Remarks: []Remark{{Name: "a"}, {Name: "b"}, {Name: "c"}}})
			c := trial.Load[Course](t)
			slices.Reverse(c.Units)
			slices.Reverse(c.Remarks)
			t.Settles(c)
			t.Want("SELECT name FROM units ORDER BY place, id", "b", "a")
			t.Want("SELECT name FROM remarks ORDER BY place, id", "c", "b", "a")
		})
		t.Each(trial.Aggregate, "children without a key", func(t *trial.T) {
			c := &Course{Goals: []Goal{{Name: "a"}, {Name: "b"}, {Name: "a"}}}
			t.Create(c)
			t.Unchanged(c)
			c.Goals = []Goal{c.Goals[1], c.Goals[0], c.Goals[2], {Name: "x"}}
			t.Settles(c)
			t.Want("SELECT place, name FROM goals", numbered("baax")...)
		})
		t.Each(trial.Both, "zero does not stand for the default", func(t *trial.T) {
			c := &Course{Stars: []Star{{Name: "a"}, {Name: "b"}}}
			t.Create(c)
			t.Want("SELECT place, name FROM stars", numbered("ab")...)
			t.Unchanged(c)
		})
		t.Each(trial.Direct, "more rows than the field can count", func(t *trial.T) {
			err := t.Refuses(cascade.ErrInvalidValue, trial.Create, &Course{Stars: make([]Star, 129)})
			require.ErrorContains(t, err, "Course.Stars")
		})
		t.Each(trial.Enable, "another type's rows do not count", func(t *trial.T) {
			c := &Course{Remarks: []Remark{{Name: "a"}}}
			t.Create(c)
			t.Seed(&Remark{SubjectID: c.ID, SubjectType: "other", Place: 40})
			c.Remarks = []Remark{{Name: "b"}}
			t.Settles(c)
			t.Want("SELECT place, name FROM remarks WHERE subject_type = 'courses'", numbered("ab")...)
		})
	})
}

func TestSoftDeletedRowsKeepTheirPlacesInAUniqueIndex(t *testing.T) {
	type Slide struct {
		gorm.Model
		DeckID uint `gorm:"uniqueIndex:slide_place"`
		Place  int  `gorm:"uniqueIndex:slide_place" cascade:"position"`
		Name   string
	}
	type Deck struct {
		ID     uint
		Slides []*Slide
	}
	const slides = "SELECT place, name FROM slides WHERE deleted_at IS NULL"
	trial.Run(t, []any{&Deck{}, &Slide{}}, func(t *trial.T) {
		t.Each(trial.Aggregate, "the others are numbered around them", func(t *trial.T) {
			a, b, c := &Slide{Name: "a"}, &Slide{Name: "b"}, &Slide{Name: "c"}
			deck := &Deck{Slides: []*Slide{a, b, c}}
			t.Create(deck)
			deck.Slides = []*Slide{c, a}
			t.Settles(deck)
			t.Want(slides, "0|c", "2|a")

			deck.Slides = []*Slide{{Name: "d"}, c, a}
			t.Settles(deck)
			t.Want(slides, "0|d", "2|c", "3|a")
		})
	})
}

func TestAPositionCannotBeLeftToTheDatabase(t *testing.T) {
	type Verse struct {
		ID, PoemID uint
		Place      int `gorm:"default:null" cascade:"position"`
	}
	type Poem struct {
		ID     uint
		Verses []Verse
	}
	trial.Run(t, []any{&Poem{}, &Verse{}}, func(t *trial.T) {
		require.ErrorContains(t, t.Refuses(cascade.ErrInvalidModel, trial.Create, &Poem{Verses: []Verse{{}}}), "Verse.Place")
	})
}
